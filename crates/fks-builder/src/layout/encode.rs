//! Turns placed segments into the bytes of blocks and heap.

use fks_format::block::{self, BUCKETS, ENTRIES_LEN, FILTER, Layout, SLOT_COUNT_AT, WIDE_AT};
use fks_format::hash::Level2;
use fks_format::heap::{self, WIDE_FUNCTIONS_AT, WIDE_SLOTS_AT};
use fks_format::record::{self, STUB_SHIFT};
use fks_format::words::word;
use fks_format::{ValueType, filter, list, number};

use crate::compress::dictionaries::Dictionaries;
use crate::context::Context;
use crate::error::Result;
use crate::layout::item::Item;
use crate::layout::jobs::Job;
use crate::layout::level2::{self, Level1Entries};
use crate::layout::place::{SEGMENT_BLOCKS, Segment};
use crate::layout::plan::Plan;
use crate::spill::parcel::{Body, Parcel};
use crate::spill::store::Extent;

const IN_REACH: &str = "a record was placed within its slot's reach";

/// One job's part of the file. Offsets into the heap count from the start of this part's heap
/// until [`relocate`](Self::relocate) is called.
#[derive(Default)]
pub(crate) struct Part {
    pub keys: u64,
    pub blocks: Vec<u8>,
    /// The heap without the large records.
    pub heap: Vec<u8>,
    /// Each large record, still in the store, with the offset in `heap` at which it goes.
    pub large: Vec<(usize, Extent)>,
    large_len: u64,
    /// The words in `blocks` that hold a heap offset, and how far it is shifted.
    block_pointers: Vec<(usize, u32)>,
    /// The words in `heap` that hold a heap offset.
    heap_pointers: Vec<usize>,
}

/// What stays the same for all jobs of one file.
pub(crate) struct Encoder<'a> {
    pub context: &'a Context,
    pub dictionaries: &'a Dictionaries,
    pub plan: Plan,
    pub keys: u64,
    pub functions: Level2,
}

impl Encoder<'_> {
    /// Makes `part` the bytes of `job`. `parcels` is scratch space.
    pub fn encode(&self, job: &Job, parcels: &mut Vec<u8>, part: &mut Part) -> Result<()> {
        parcels.clear();
        part.clear();
        for &extent in &job.parcels {
            self.context.store.read(extent, parcels)?;
            self.context.store.discard(extent);
        }
        let (mut rest, mut segment) = (&parcels[..], Segment::new(self.plan, self.keys));
        for first in job.blocks.clone().step_by(SEGMENT_BLOCKS as usize) {
            segment.place(
                &self.functions,
                first..job.blocks.end.min(first + SEGMENT_BLOCKS),
                &mut rest,
            );
            let start = part.blocks.len();
            part.blocks.resize(start + segment.len, 0);
            part.keys += segment.items.len() as u64;
            for block in &segment.blocks {
                let items = &segment.items[block.items.clone()];
                if self.plan.layout.has_filter() {
                    let masks = items
                        .iter()
                        .map(|item| filter::mask(item.parcel.digest(), self.keys));
                    let at = start + block.head + FILTER.start;
                    add_to_word(&mut part.blocks, at, masks.fold(0, |all, mask| all | mask));
                }
                match &block.entries {
                    Some(entries) => {
                        self.head(
                            &mut part.blocks[start + block.head..],
                            block.head,
                            entries,
                            items,
                        );
                        for item in items {
                            self.record(part, start + item.at as usize, item)?;
                        }
                    }
                    None => self.wide_block(part, start + block.head, items)?,
                }
            }
            // The next segment may start another job, whose offsets count from an aligned one.
            part.pad_heap(&self.plan, 0);
        }
        assert!(
            rest.is_empty(),
            "every parcel of a job belongs to one of its blocks"
        );
        Ok(())
    }

    /// Writes the head that lies at offset `at` of its segment.
    fn head(&self, head: &mut [u8], at: usize, entries: &Level1Entries, items: &[Item<'_>]) {
        // An empty block is all zeros.
        let Some(lowest) = items.iter().min_by_key(|item| item.slot) else {
            return;
        };
        let layout = self.plan.layout;
        let count = entries[SLOT_COUNT_AT];
        let len = block::head_len(layout, count.into(), entries[SLOT_COUNT_AT - 2] == count);
        head[..ENTRIES_LEN].copy_from_slice(entries);
        let distance = |item: &Item<'_>| item.at as i32 - at as i32;
        let slots = &mut head[layout.slots_at()..len];
        match layout {
            Layout::Fixed { .. } | Layout::Stubs => {
                let unit = layout.unit() as i32;
                fill(slots, lowest, items, |item| {
                    i8::try_from(distance(item) / unit)
                        .expect(IN_REACH)
                        .to_le_bytes()
                });
            }
            Layout::Variable { .. } => fill(slots, lowest, items, |item| {
                i16::try_from(distance(item)).expect(IN_REACH).to_le_bytes()
            }),
        }
    }

    /// Writes a record, or its stub, at offset `at` of the part's blocks.
    #[inline]
    fn record(&self, part: &mut Part, at: usize, item: &Item<'_>) -> Result<()> {
        let (false, Body::Carried { key, value }) = (item.is_stub, item.parcel.body()) else {
            let offset = self.heap_record(part, item.parcel)?;
            part.point(at, record::stub(item.parcel.digest(), offset), STUB_SHIFT);
            return Ok(());
        };
        let out = &mut part.blocks[at..][..item.len.into()];
        record::write(self.plan.layout, key, value, out);
        // An integer may be shorter than the file's width. Zeros are there already.
        if value.len() < self.plan.min_value_len
            && let filler @ 1.. = self.filler(item.parcel)?
        {
            out[self.plan.layout.framing() + key.len() + value.len()..].fill(filler);
        }
        Ok(())
    }

    /// The byte that widens a parcel's value, if that is an integer.
    #[inline]
    fn filler(&self, parcel: Parcel<'_>) -> Result<u8> {
        if self.context.options.value_type != ValueType::I64 {
            return Ok(0);
        }
        let mut stored = Vec::new();
        Ok(number::sign_byte(match parcel.body() {
            Body::Carried { value, .. } => value,
            Body::Apart { value, .. } => {
                self.context.store.read(value, &mut stored)?;
                &stored
            }
        }))
    }

    /// Appends a record to the heap and returns its offset.
    fn heap_record(&self, part: &mut Part, parcel: Parcel<'_>) -> Result<u64> {
        let (key_len, value_len) = parcel.lengths();
        let widening = self.plan.min_value_len.saturating_sub(value_len);
        let first_len = parcel.len_before_list().unwrap_or(value_len + widening);
        let lengths = (key_len as u32, first_len as u32);
        let mut before_value = key_len;
        heap::write_lengths(lengths.0, lengths.1, |bytes| before_value += bytes.len());
        part.pad_heap(&self.plan, before_value);
        let offset = part.heap_len();
        heap::write_lengths(lengths.0, lengths.1, |bytes| part.heap.extend(bytes));
        match parcel.body() {
            Body::Carried { key, value } => {
                part.heap.extend(key);
                part.heap.extend(value);
            }
            Body::Apart { key, .. } => {
                part.large.push((
                    part.heap.len(),
                    Extent {
                        len: key_len + value_len,
                        ..key
                    },
                ));
                part.large_len += (key_len + value_len) as u64;
            }
        }
        // Only then is the value known to be short: `filler` reads all of it, and would any list.
        if widening > 0 {
            part.heap
                .resize(part.heap.len() + widening, self.filler(parcel)?);
        }
        if self.context.options.keeps_all() && parcel.len_before_list().is_none() {
            part.heap.push(list::EMPTY);
        }
        Ok(offset)
    }

    /// Writes a block's tables and records to the heap, and at offset `head` a pointer to them.
    #[cold]
    fn wide_block(&self, part: &mut Part, head: usize, items: &[Item<'_>]) -> Result<()> {
        part.point(head + WIDE_AT, part.heap_len(), 0);
        let buckets: [&[Item<'_>]; BUCKETS] = std::array::from_fn(|lane| {
            let before = |lane: usize| items.partition_point(|item| usize::from(item.lane) < lane);
            &items[before(lane)..before(lane + 1)]
        });
        let table = part.heap.len();
        let slots: usize = buckets.iter().map(|bucket| bucket.len().pow(2)).sum();
        part.heap.resize(table + WIDE_SLOTS_AT + 8 * slots, 0);
        let mut first = 0;
        for (lane, bucket) in buckets.into_iter().enumerate() {
            let (function, slots) = level2::draw_wide(
                self.context.seed,
                &self.context.store,
                self.dictionaries,
                bucket,
            )?;
            part.heap[table + WIDE_FUNCTIONS_AT + lane] = function;
            for (item, slot) in bucket.iter().zip(slots) {
                let at = table + WIDE_SLOTS_AT + 8 * (first + slot);
                let offset = self.heap_record(part, item.parcel)?;
                add_to_word(&mut part.heap, at, offset);
                part.heap_pointers.push(at);
            }
            first += bucket.len().pow(2);
            add_to_word(&mut part.heap, table + 8 * (lane + 1), first as u64);
        }
        Ok(())
    }
}

/// Fills a head's slots. The empty ones lead to the record of the `lowest` occupied one.
#[inline]
fn fill<const N: usize>(
    slots: &mut [u8],
    lowest: &Item<'_>,
    items: &[Item<'_>],
    encode: impl Fn(&Item<'_>) -> [u8; N],
) {
    let (slots, _) = slots.as_chunks_mut();
    slots.fill(encode(lowest));
    for item in items {
        slots[usize::from(item.slot)] = encode(item);
    }
}

fn add_to_word(bytes: &mut [u8], at: usize, more: u64) {
    let sum = word(bytes, at).wrapping_add(more);
    bytes[at..at + 8].copy_from_slice(&sum.to_le_bytes());
}

impl Part {
    fn clear(&mut self) {
        (self.keys, self.large_len) = (0, 0);
        self.blocks.clear();
        self.heap.clear();
        self.large.clear();
        self.block_pointers.clear();
        self.heap_pointers.clear();
    }

    fn heap_len(&self) -> u64 {
        self.heap.len() as u64 + self.large_len
    }

    /// Appends zeros to the heap until the offset `ahead` bytes past its end is aligned.
    #[inline]
    fn pad_heap(&mut self, plan: &Plan, ahead: usize) {
        let padding = plan.padding((self.heap_len() as usize).wrapping_add(ahead));
        self.heap.resize(self.heap.len() + padding, 0);
    }

    /// Writes at offset `at` of the blocks a word that holds a heap offset, shifted by `shift`.
    fn point(&mut self, at: usize, word: u64, shift: u32) {
        add_to_word(&mut self.blocks, at, word);
        self.block_pointers.push((at, shift));
    }

    /// Makes the heap offsets right for a heap part that starts at offset `base` of the file.
    pub fn relocate(&mut self, base: u64) {
        for &(at, shift) in &self.block_pointers {
            add_to_word(&mut self.blocks, at, base << shift);
        }
        for &at in &self.heap_pointers {
            add_to_word(&mut self.heap, at, base);
        }
    }
}
