//! Walks the records of a file, block by block.

use core::ops::Range;

use fks_format::block::{self, BUCKETS, Head};
use fks_format::heap::{self, WideTable};
use fks_format::list::List;
use fks_format::prefetch::{CACHE_LINE, prefetch};
use fks_format::record::{self, Record};
use fks_format::{FormatError, bad_structure};

use crate::file::shape::View;

/// How many bytes ahead of the current block a walk prefetches.
const LOOKAHEAD: usize = 2048;

const BAD_LIST: &str = "a key of this block has a list of values that cannot be read";

/// A record that a walk lists.
pub(crate) struct Listed<'a> {
    pub key: &'a [u8],
    pub value: &'a [u8],
    /// Its offset in the file.
    pub at: usize,
    pub place: Place,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    Inline,
    BehindStub,
    WideBlock,
}

/// The records of a range of blocks.
///
/// In a damaged file many slots may lead to one large table or record. The header's totals cap the
/// slots visited and the records and bytes given, so the caller's work stays linear in the file.
pub(crate) struct Walk<'a> {
    view: View<'a>,
    blocks: Range<u64>,
    head_at: usize,
    slots: Slots<'a>,
    /// The further values of the latest record.
    list: List<'a>,
    keys_left: u64,
    values_left: u64,
    slots_left: u64,
    payload_left: u64,
}

/// The slots of the current block that are still to be visited.
enum Slots<'a> {
    /// A bit for each slot of a run that has a record, the run's first slot, and the slots after it.
    Head(Head<'a>, u64, usize, Range<usize>),
    Wide(core::slice::Iter<'a, [u8; 8]>),
}

impl<'a> Walk<'a> {
    pub fn new(view: View<'a>, blocks: Range<u64>) -> Self {
        let header = &view.shape.header;
        Self {
            view,
            blocks,
            head_at: 0,
            slots: Slots::Wide([].iter()),
            list: List::default(),
            keys_left: header.keys,
            values_left: view.shape.values(),
            slots_left: header.slots,
            payload_left: header.payload_len,
        }
    }

    pub fn whole(view: View<'a>) -> Self {
        Self::new(view, 0..block::count(view.shape.header.keys))
    }

    /// The next record, or `None` after the last.
    #[inline(always)]
    pub fn next_record(&mut self) -> Result<Option<Listed<'a>>, FormatError> {
        let record = loop {
            if let Some(record) = self.next_in_block() {
                break record.ok_or(self.damage("a slot of this block leads to no record"))?;
            }
            match self.blocks.next() {
                Some(block) => self.enter(block)?,
                None => return Ok(None),
            }
        };
        self.count(1, record.key.len() + record.value.len())?;
        if let Some(lists) = self.view.shape.lists {
            let list = lists.after(self.view.file, record.value);
            self.list = list.ok_or(self.damage(BAD_LIST))?;
        }
        Ok(Some(record))
    }

    /// The block of the latest record.
    #[cfg(feature = "std")]
    #[inline]
    pub fn block(&self) -> u64 {
        self.blocks.start - 1
    }

    /// The next of the latest record's further values, or `None` after the last.
    #[inline(always)]
    pub fn next_further(&mut self) -> Result<Option<&'a [u8]>, FormatError> {
        if self.list.left() == 0 {
            return Ok(None);
        }
        let value = self.list.next().ok_or(self.damage(BAD_LIST))?;
        self.count(0, value.len())?;
        Ok(Some(value))
    }

    /// The keys, values, slots and stored bytes that the header counts and the walk has not met.
    #[cfg(feature = "std")]
    pub fn left(&self) -> [u64; 4] {
        [
            self.keys_left,
            self.values_left,
            self.slots_left,
            self.payload_left,
        ]
    }

    /// Takes one value, and these keys and bytes, from what is left.
    #[inline(always)]
    fn count(&mut self, keys: u64, bytes: usize) -> Result<(), FormatError> {
        let left = || {
            Some((
                self.keys_left.checked_sub(keys)?,
                self.values_left.checked_sub(1)?,
                self.payload_left.checked_sub(bytes as u64)?,
            ))
        };
        (self.keys_left, self.values_left, self.payload_left) =
            left().ok_or(self.damage("there are more records than the header counts"))?;
        Ok(())
    }

    fn enter(&mut self, block: u64) -> Result<(), FormatError> {
        let tables = self.view.tables(block)?;
        self.head_at = tables.at;
        // Records are met in the order of their slots, in which the CPU sees no pattern to follow.
        let next = self.view.shape.header.spacing.head(block + 1) as usize;
        for at in (tables.at..next.min(tables.at + LOOKAHEAD)).step_by(CACHE_LINE) {
            prefetch(self.view.file, at + LOOKAHEAD);
        }
        let count;
        (count, self.slots) = match tables.wide {
            Some(table) => (table.slots().len(), Slots::Wide(table.slots().iter())),
            None => {
                let count = tables.head.slot_count();
                (
                    count.into(),
                    Slots::Head(tables.head, 0, 0, 0..count.into()),
                )
            }
        };
        let left = self.slots_left.checked_sub(count as u64);
        self.slots_left = left.ok_or(self.damage("there are more slots than the header counts"))?;
        Ok(())
    }

    /// The outer `None` ends the block; the inner one means that the file is damaged.
    #[inline(always)]
    fn next_in_block(&mut self) -> Option<Option<Listed<'a>>> {
        match &mut self.slots {
            Slots::Head(head, occupied, first, later) => {
                let distance =
                    |slot: usize| head.distance(self.view.shape.header.layout, slot as u8);
                // Half of the slots are empty, so a branch on each would often be mispredicted.
                while *occupied == 0 {
                    *first = later.next()?;
                    later.start = later.end.min(*first + 64);
                    // Empty slots repeat slot 0, whose record is given once.
                    let bit = |slot| u64::from(distance(slot) != distance(0)) << (slot - *first);
                    *occupied =
                        (*first..later.start).map(bit).sum::<u64>() | u64::from(*first == 0);
                }
                let slot = *first + occupied.trailing_zeros() as usize;
                *occupied &= *occupied - 1;
                Some(
                    self.view
                        .block_record(self.head_at.wrapping_add_signed(distance(slot))),
                )
            }
            Slots::Wide(slots) => {
                let offset = slots
                    .map(|slot| u64::from_le_bytes(*slot))
                    .find(|&offset| offset != 0)?;
                Some(self.view.heap_record(offset, Place::WideBlock))
            }
        }
    }

    #[inline]
    fn damage(&self, problem: &'static str) -> FormatError {
        bad_structure(self.head_at, problem)
    }
}

/// The tables of one block.
pub(crate) struct BlockTables<'a> {
    /// The offset of the head.
    pub at: usize,
    pub head: Head<'a>,
    pub wide: Option<WideTable<'a>>,
}

impl<'a> View<'a> {
    pub fn tables(self, block: u64) -> Result<BlockTables<'a>, FormatError> {
        let at = self.shape.header.spacing.head(block) as usize;
        let outside = || bad_structure(at, "this block's tables lie outside the file");
        let head = Head(
            self.file
                .get(at..)
                .and_then(<[u8]>::first_chunk)
                .ok_or_else(outside)?,
        );
        let wide = head
            .wide()
            .map(|offset| WideTable::at(self.file, offset).ok_or_else(outside));
        Ok(BlockTables {
            at,
            head,
            wide: wide.transpose()?,
        })
    }

    #[inline(always)]
    pub fn block_record(self, at: usize) -> Option<Listed<'a>> {
        match record::read(self.shape.header.layout, self.file.get(at..)?)? {
            Record::Stub(offset) => self.heap_record(offset, Place::BehindStub),
            Record::Inline(key, value) => Some(Listed {
                key,
                value,
                at,
                place: Place::Inline,
            }),
        }
    }

    #[inline]
    pub fn heap_record(self, offset: u64, place: Place) -> Option<Listed<'a>> {
        let (key, value) = heap::record(self.file, offset)?;
        Some(Listed {
            key,
            value,
            at: offset as usize,
            place,
        })
    }
}

impl BlockTables<'_> {
    /// The number of keys and the function of each bucket.
    pub fn buckets(&self) -> Result<[(u64, u8); BUCKETS], FormatError> {
        let bad = || bad_structure(self.at, "this block's level-1 entries make no tables");
        let mut buckets = [(0, 0); BUCKETS];
        let mut total = 0;
        for (lane, bucket) in buckets.iter_mut().enumerate() {
            let (function, slots) = match self.wide {
                Some(table) => table
                    .bucket(lane)
                    .map(|(function, slots)| (function, slots.len()))
                    .ok_or_else(bad)?,
                None => (
                    self.head.bucket(lane).function,
                    self.head.bucket(lane).slots.into(),
                ),
            };
            let size = slots.isqrt();
            if size * size != slots {
                return Err(bad());
            }
            *bucket = (size as u64, function);
            total += slots;
        }
        let stated = self
            .wide
            .map_or(self.head.slot_count().into(), |table| table.slots().len());
        if total == stated {
            Ok(buckets)
        } else {
            Err(bad())
        }
    }
}
