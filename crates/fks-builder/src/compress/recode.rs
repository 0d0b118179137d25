//! Passes every record of a file through its dictionaries, keeping their order.

use fks_format::dictionary::{MAX_CODED_KEY_LEN, PLAIN_MARK};

use crate::compress::coder::{Coder, Pending, trimmed_len};
use crate::compress::dictionaries::Dictionaries;
use crate::context::Context;
use crate::error::Result;
use crate::parallel::in_order;
use crate::sort::partition::ChunkWriter;
use crate::sort::sorter::Sorted;
use crate::spill::census::Census;
use crate::spill::parcel::{self, Body, MAX_CARRIED, Parcel};
use crate::spill::store::{Extent, POOLS};

/// The parcels that one thread takes at a time, in bytes.
const TASK_LEN: usize = 512 << 10;
/// A longer value is coded part by part, so that it need not fit in memory.
const MAX_WHOLE_LEN: usize = 256 << 10;

/// The records of `sorted` in their stored form. `advance` is given the number of records done.
pub(crate) fn recode(
    context: &Context,
    dictionaries: &Dictionaries,
    sorted: &Sorted,
    mut advance: impl FnMut(u64) -> Result<()> + Send,
) -> Result<Sorted> {
    let per_task = (TASK_LEN / context.budget.chunk_len).max(1);
    let tasks: Vec<_> = sorted.chunks.chunks(per_task).collect();
    let work = |(bytes, scratch): &mut (Vec<u8>, Scratch), number: usize| {
        let pool = number * POOLS / tasks.len();
        scratch.writer.pool = pool;
        let mut recoder = Recoder {
            context,
            dictionaries,
            scratch,
            census: Census::default(),
        };
        for &chunk in tasks[number] {
            bytes.clear();
            context.store.read(chunk, bytes)?;
            context.store.free(pool, chunk);
            recoder.add_all(bytes)?;
        }
        let chunks = recoder.scratch.writer.finish(context)?.chunks;
        let census = recoder.census;
        Ok(Sorted { chunks, census })
    };
    let mut coded = Sorted::default();
    // Even a few records are worth threads if they are long.
    let payload_len = sorted.census.key_bytes + sorted.census.value_bytes;
    let threads = context.threads_for(sorted.census.keys.max(payload_len / 64));
    in_order(threads, tasks.len(), work, |_, part| {
        advance(part.census.keys)?;
        coded.append(part);
        Ok(())
    })?;
    // Readers choose their vectors for the keys that they hash, which are the plain ones.
    coded.census.longer_keys = sorted.census.longer_keys;
    Ok(coded)
}

/// What a thread reuses.
#[derive(Default)]
struct Scratch {
    writer: ChunkWriter,
    /// A record that was stored apart.
    plain: Vec<u8>,
    /// A record's stored key and value.
    stored: Vec<u8>,
}

struct Recoder<'a> {
    context: &'a Context,
    dictionaries: &'a Dictionaries,
    scratch: &'a mut Scratch,
    census: Census,
}

impl Recoder<'_> {
    /// Adds the parcels that fill `bytes`.
    fn add_all(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let parcel = Parcel::first(bytes);
            let (key_len, value_len) = parcel.lengths();
            match parcel.body() {
                Body::Carried { .. } => {
                    let record = &bytes[parcel.0.len() - key_len - value_len..];
                    self.add(parcel, record)?;
                }
                Body::Apart { key, value } => {
                    self.context.check_cancelled()?;
                    let mut plain = std::mem::take(&mut self.scratch.plain);
                    plain.clear();
                    self.context.store.read(key, &mut plain)?;
                    if value_len <= MAX_WHOLE_LEN {
                        self.context.store.read(value, &mut plain)?;
                        self.add(parcel, &plain)?;
                    } else {
                        self.add_long(parcel, &plain, value)?;
                    }
                    self.scratch.plain = plain;
                }
            }
            bytes = &bytes[parcel.0.len()..];
        }
        Ok(())
    }

    /// Adds `parcel`, whose key and value are at the start of `record`.
    fn add(&mut self, parcel: Parcel<'_>, record: &[u8]) -> Result<()> {
        let (key_len, value_len) = parcel.lengths();
        let stored_key_len = self.store_key(record, key_len);
        let Scratch { writer, stored, .. } = self.scratch;
        match &self.dictionaries.values {
            Some(coder) => coder.store(&record[key_len..], value_len, stored),
            None => stored.extend_from_slice(&record[key_len..][..value_len]),
        }
        let lengths = (stored_key_len, stored.len() - stored_key_len);
        if stored.len() > MAX_CARRIED {
            let at = self.context.store.put(&[stored])?;
            return self.add_apart(parcel, at, lengths);
        }
        self.census.count(lengths, self.context.options.value_type);
        let (digest, position, shard) = (parcel.digest(), parcel.position(), parcel.shard());
        let prefix = parcel::prefix(digest, position, shard, lengths.0 as u16, lengths.1 as u16);
        writer.push(self.context, [&prefix, stored])
    }

    /// Adds `parcel`, whose stored key and value lie in the store from `at` on.
    fn add_apart(&mut self, parcel: Parcel<'_>, at: u64, lengths: (usize, usize)) -> Result<()> {
        self.census.count(lengths, self.context.options.value_type);
        let (digest, position, shard) = (parcel.digest(), parcel.position(), parcel.shard());
        let pointer = parcel::pointer(digest, position, shard, at, lengths);
        self.scratch.writer.push(self.context, [&pointer])
    }

    /// Starts a stored record with the first `len` bytes of `text`, and returns their stored
    /// length.
    fn store_key(&mut self, text: &[u8], len: usize) -> usize {
        let stored = &mut self.scratch.stored;
        stored.clear();
        match &self.dictionaries.keys {
            Some(coder) if len <= MAX_CODED_KEY_LEN => coder.store(text, len, stored),
            coder => {
                stored.extend_from_slice(&text[..len]);
                stored.extend(coder.as_ref().map(|_| PLAIN_MARK));
            }
        }
        stored.len()
    }

    /// Adds `parcel`, whose `value` stays in the store. Even coded, it is too long for a block.
    #[cold]
    fn add_long(&mut self, parcel: Parcel<'_>, key: &[u8], value: Extent) -> Result<()> {
        let (store, coder) = (&self.context.store, self.dictionaries.values.as_ref());
        let key_len = self.store_key(key, key.len());
        let at = store.reserve(key_len + value.len + 1);
        store.write(at, &self.scratch.stored)?;
        let value_at = at + key_len as u64;
        let coded_len = coder.map(|coder| self.code_long(coder, value, value_at));
        let value_len = match coded_len.transpose()? {
            Some(Some(len)) => len,
            Some(None) => {
                self.copy_long(value, value_at)?;
                store.write(value_at + value.len as u64, &[PLAIN_MARK])?;
                value.len + 1
            }
            None => {
                self.copy_long(value, value_at)?;
                value.len
            }
        };
        self.add_apart(parcel, at, (key_len, value_len))
    }

    /// Writes the codes of `value` to the store at `at` and returns their length, unless they are
    /// longer than the value.
    fn code_long(&self, coder: &Coder, value: Extent, at: u64) -> Result<Option<usize>> {
        let (mut plain, mut row, mut pending) = (Vec::new(), Vec::new(), Pending::default());
        let mut len = 0;
        for part in value.parts() {
            self.context.check_cancelled()?;
            plain.clear();
            self.context.store.read(part, &mut plain)?;
            coder.code(&plain, plain.len(), &mut pending, &mut row);
            // Trailing zeros are held back until the next part, since they are left out if they end
            // the row.
            let ready = trimmed_len(&row);
            if len + row.len() >= value.len {
                return Ok(None);
            }
            self.context.store.write(at + len as u64, &row[..ready])?;
            len += row.drain(..ready).len();
        }
        row.push(pending.last_byte());
        let ready = trimmed_len(&row);
        self.context.store.write(at + len as u64, &row[..ready])?;
        Ok(Some(len + ready))
    }

    fn copy_long(&self, value: Extent, at: u64) -> Result<()> {
        let mut bytes = Vec::new();
        for part in value.parts() {
            self.context.check_cancelled()?;
            bytes.clear();
            self.context.store.read(part, &mut bytes)?;
            self.context
                .store
                .write(at + (part.at - value.at), &bytes)?;
        }
        Ok(())
    }
}
