//! The gather stage: in a multimap, joins all parcels of a key into one.
//!
//! Up to here a key's records lie side by side, as ordinary parcels in order of position. The
//! values of the others are now appended to the first, as a [list](fks_format::list).

use fks_format::{ValueType, list, number};

use crate::context::Context;
use crate::error::{Error, Result};
use crate::sort::partition::ChunkWriter;
use crate::sort::sorter::Sorted;
use crate::spill::census::Census;
use crate::spill::parcel::{self, Body, MAX_APART_LEN, MAX_CARRIED, Parcel, parcels};
use crate::spill::store::{Extent, Store};

/// A long record goes to the store whenever this much of it is ready.
const PIECE_LEN: usize = 256 << 10;

/// The parcels of `sorted`, one for each key.
pub(crate) fn gather(context: &Context, sorted: Sorted) -> Result<Sorted> {
    let (value_type, align) = (context.options.value_type, context.options.align);
    let mut gatherer = Gatherer {
        context,
        form: ValueForm {
            width: sorted.census.integer_width(value_type, align),
            is_signed: value_type == ValueType::I64,
            align: align.unwrap_or(1),
        },
        first: Vec::new(),
        further: Further::default(),
        record: Vec::new(),
        writer: ChunkWriter::default(),
        census: Census::default(),
    };
    // These are of the plain keys, and the parcels may hold coded ones.
    let longer_keys = sorted.census.longer_keys;
    sorted.drain(context, |parcel| gatherer.add(parcel))?;
    gatherer.close()?;
    gatherer.census.longer_keys = longer_keys;
    Ok(Sorted {
        chunks: gatherer.writer.finish(context)?.chunks,
        census: gatherer.census,
    })
}

/// How a file holds its values.
#[derive(Clone, Copy)]
struct ValueForm {
    /// The length to which integers are widened; 0 for other values.
    width: usize,
    is_signed: bool,
    align: usize,
}

impl ValueForm {
    fn len_of(self, parcel: Parcel<'_>) -> usize {
        parcel.lengths().1.max(self.width)
    }
}

struct Gatherer<'a> {
    context: &'a Context,
    form: ValueForm,
    /// The first parcel of the current key; empty before any has come.
    first: Vec<u8>,
    further: Further,
    /// Room to write a record in.
    record: Vec<u8>,
    writer: ChunkWriter,
    census: Census,
}

/// The current key's parcels after the first, and the size of their list.
#[derive(Default)]
struct Further {
    /// All but the latest, of which a chunk at most is in memory.
    stored: Vec<Extent>,
    latest: Vec<u8>,
    count: u64,
    /// Whether a value is empty or not as long as the first.
    needs_lengths: bool,
    lengths_len: u64,
    /// From the start of the first of these values to the end of the last.
    values_len: u64,
}

impl Gatherer<'_> {
    fn add(&mut self, parcel: Parcel<'_>) -> Result<()> {
        let (context, further) = (self.context, &mut self.further);
        if self.first.is_empty() || !Parcel(&self.first).has_key_of(parcel, &context.store)? {
            self.close()?;
            self.first.clear();
            self.first.extend_from_slice(parcel.0);
            return Ok(());
        }
        if further.latest.len() + parcel.0.len() > context.budget.chunk_len {
            let chunk = context.store.put_chunk(0, &further.latest)?;
            further.stored.push(chunk);
            further.latest.clear();
        }
        further.latest.extend_from_slice(parcel.0);
        let len = self.form.len_of(parcel);
        further.count += 1;
        further.needs_lengths |= len == 0 || len != self.form.len_of(Parcel(&self.first));
        list::write_varint(len as u64, |_| further.lengths_len += 1);
        further.values_len =
            further.values_len.next_multiple_of(self.form.align as u64) + len as u64;
        self.census.count_further(len);
        Ok(())
    }

    /// Writes the parcel of the current key.
    fn close(&mut self) -> Result<()> {
        if self.first.is_empty() {
            return Ok(());
        }
        let (context, form, further) = (self.context, self.form, &mut self.further);
        let first = Parcel(&self.first);
        if further.count == 0 {
            self.census
                .count(first.lengths(), context.options.value_type);
            return self.writer.push(context, [first.0]);
        }
        let (key_len, first_len) = (first.lengths().0, form.len_of(first));
        self.census.count_in_heap((key_len, first_len));

        let lengths_len = u64::from(further.needs_lengths) * further.lengths_len;
        let numbers = [further.count, lengths_len];
        let mut len = first_len as u64 + lengths_len;
        numbers
            .iter()
            .for_each(|&number| list::write_varint(number, |_| len += 1));
        let len = len.next_multiple_of(form.align as u64) + further.values_len;
        let len = usize::try_from(len).ok().filter(|_| len <= MAX_APART_LEN);
        let len = len.ok_or(Error::Usage(
            "the values of one key must take less than 1 TiB",
        ))?;
        let apart = (key_len + len > MAX_CARRIED).then(|| context.store.reserve(key_len + len));

        self.record.clear();
        self.record.extend_from_slice(&first.key(&context.store)?);
        let mut out = RecordWriter {
            context,
            form,
            ready: &mut self.record,
            apart,
            stored: 0,
            key_len,
        };
        out.value(first)?;
        numbers.iter().try_for_each(|&number| out.varint(number))?;
        if further.needs_lengths {
            further.each(&context.store, |parcel| {
                out.varint(form.len_of(parcel) as u64)
            })?;
        }
        further.each(&context.store, |parcel| out.value(parcel))?;
        further.clear(&context.store);

        let (digest, first_len, shard) = (first.digest(), first_len as u64, first.shard());
        match apart {
            None => {
                let prefix = parcel::prefix(digest, first_len, shard, key_len as u16, len as u16);
                self.writer
                    .push(context, [&parcel::with_list(prefix), &self.record])
            }
            Some(at) => {
                out.store()?;
                let pointer = parcel::pointer(digest, first_len, shard, at, (key_len, len));
                self.writer.push(context, [&parcel::with_list(pointer)])
            }
        }
    }
}

impl Further {
    fn each(&self, store: &Store, mut each: impl FnMut(Parcel<'_>) -> Result<()>) -> Result<()> {
        let mut bytes = Vec::new();
        for &chunk in &self.stored {
            bytes.clear();
            store.read(chunk, &mut bytes)?;
            parcels(&bytes).try_for_each(&mut each)?;
        }
        parcels(&self.latest).try_for_each(each)
    }

    fn clear(&mut self, store: &Store) {
        self.stored.iter().for_each(|&chunk| store.free(0, chunk));
        self.latest.clear();
        *self = Self {
            latest: std::mem::take(&mut self.latest),
            ..Self::default()
        };
    }
}

/// Writes a key's first value and its list after the key.
struct RecordWriter<'a> {
    context: &'a Context,
    form: ValueForm,
    /// The bytes that are not stored yet.
    ready: &'a mut Vec<u8>,
    /// Where the record goes in the store, unless it travels in its parcel.
    apart: Option<u64>,
    /// How much of it is there.
    stored: usize,
    key_len: usize,
}

impl RecordWriter<'_> {
    fn varint(&mut self, number: u64) -> Result<()> {
        self.make_room()?;
        list::write_varint(number, |byte| self.ready.push(byte));
        Ok(())
    }

    fn value(&mut self, parcel: Parcel<'_>) -> Result<()> {
        // The first value will be aligned, so offsets can count from there.
        let offset = self.stored + self.ready.len() - self.key_len;
        let padding = offset.wrapping_neg() & (self.form.align - 1);
        self.ready.resize(self.ready.len() + padding, 0);
        match parcel.body() {
            Body::Carried { value, .. } => {
                self.make_room()?;
                self.ready.extend_from_slice(value);
            }
            Body::Apart { value, .. } => {
                for part in value.parts() {
                    self.make_room()?;
                    self.context.store.read(part, self.ready)?;
                }
            }
        }
        let widening = self.form.len_of(parcel) - parcel.lengths().1;
        let filler = u8::from(self.form.is_signed) * number::sign_byte(self.ready);
        self.ready.resize(self.ready.len() + widening, filler);
        Ok(())
    }

    #[inline]
    fn make_room(&mut self) -> Result<()> {
        if self.ready.len() < PIECE_LEN {
            return Ok(());
        }
        self.context.check_cancelled()?;
        self.store()
    }

    fn store(&mut self) -> Result<()> {
        let at = self.apart.expect("only a record apart is stored");
        self.context
            .store
            .write(at + self.stored as u64, self.ready)?;
        self.stored += self.ready.len();
        self.ready.clear();
        Ok(())
    }
}
