//! The lookup: level 1 to a block, level 2 to a record, one comparison.
//!
//! The three steps are separate so that a batch can wait for memory between them. They branch on
//! loaded bytes only where the outcome is the same for nearly all keys, which lets the CPU run on
//! into the next lookup while this one waits.

use fks_format::block::{self, BUCKETS, Head, Layout, MAX_INLINE_KEY, STUB_SHIFT, STUB_TAG};
use fks_format::hash::{Digester, scale};
use fks_format::heap::{self, WideTable};
use fks_format::words;

use crate::prefetch::prefetch;
use crate::table::View;

/// How many addresses after its head a lone lookup prefetches in a block.
pub(crate) const PREFETCHES: usize = 4;

/// Where level 1 sends a key.
#[derive(Clone, Copy, Default)]
pub(crate) struct Probe {
    pub digest: u64,
    /// The offset of the block's head.
    pub head: usize,
    /// The bucket's number within the block.
    pub lane: usize,
}

/// Compares a stored key with the one sought. It is a parameter so that calls can be counted.
pub(crate) trait Compare: Copy {
    fn equal(self, stored: &[u8], key: &[u8]) -> bool;
}

#[derive(Clone, Copy)]
pub(crate) struct Plain;

impl Compare for Plain {
    #[inline(always)]
    fn equal(self, stored: &[u8], key: &[u8]) -> bool {
        words::equal(key, stored)
    }
}

impl Compare for &core::cell::Cell<u32> {
    fn equal(self, stored: &[u8], key: &[u8]) -> bool {
        self.set(self.get() + 1);
        Plain.equal(stored, key)
    }
}

impl<'a> View<'a> {
    /// The value of `key`.
    #[inline(always)]
    pub fn get(self, key: &[u8], compare: impl Compare) -> Option<&'a [u8]> {
        let probe = self.level1(key);
        // The record is nearly always in this block, so its cache miss can overlap the head's.
        for number in 1..=PREFETCHES {
            prefetch(self.file, probe.head + number * self.shape.prefetch_step);
        }
        let record = self.level2(probe)?;
        self.value(probe, record, key, compare)
    }

    /// Finds the key's bucket, by arithmetic alone.
    #[inline(always)]
    pub fn level1(self, key: &[u8]) -> Probe {
        let header = &self.shape.header;
        let digest = self.shape.level1.digest(key);
        let bucket = scale(digest, header.keys);
        Probe {
            digest,
            head: header.spacing.head(bucket / BUCKETS as u64) as usize,
            lane: bucket as usize % BUCKETS,
        }
    }

    /// The offset of the only record in the block that could be the key's.
    ///
    /// An empty slot leads to another key's record, which the comparison rejects. Every slot of an
    /// empty or a wide block leads back to the head.
    #[inline(always)]
    pub fn level2(self, probe: Probe) -> Option<usize> {
        let head = Head::at(self.file, probe.head)?;
        let bucket = head.bucket(probe.lane);
        let slot = self
            .shape
            .level2
            .slot(bucket.function, probe.digest, bucket.slots);
        let distance = head.distance(self.shape.header.layout, bucket.first.wrapping_add(slot));
        Some(probe.head.wrapping_add_signed(distance))
    }

    /// The value of the record at offset `at`, if its key is `key`.
    #[inline(always)]
    pub fn value(
        self,
        probe: Probe,
        at: usize,
        key: &[u8],
        compare: impl Compare,
    ) -> Option<&'a [u8]> {
        let record = self.file.get(at..)?;
        match self.shape.header.layout {
            Layout::Fixed { key_len, value_len } => {
                if key.len() != usize::from(key_len) {
                    return None;
                }
                if at != probe.head {
                    let record = record.get(..key.len() + usize::from(value_len))?;
                    let (stored, value) = record.split_at(key.len());
                    return compare.equal(stored, key).then_some(value);
                }
            }
            Layout::Variable { value_len } => {
                let (&tag, record) = record.split_first()?;
                if usize::from(tag) == key.len() + 1 && key.len() <= MAX_INLINE_KEY {
                    let (stored, rest) = record.split_at_checked(key.len())?;
                    return if compare.equal(stored, key) {
                        inline_value(rest, value_len)
                    } else {
                        None
                    };
                }
                if tag == STUB_TAG {
                    return self.heap_value(self.stub_target(probe, at)?, key, compare);
                }
                if at != probe.head {
                    return None;
                }
            }
        }
        self.wide_value(probe.head, probe.lane, key, compare)
    }

    /// Where in the heap the stub at `at` points, if there is one with the key's fingerprint.
    #[inline(always)]
    pub fn stub_target(self, probe: Probe, at: usize) -> Option<u64> {
        let stub = words::try_word(self.file, at)?;
        (stub as u16 == block::stub(probe.digest, 0) as u16).then_some(stub >> STUB_SHIFT)
    }

    #[inline]
    fn heap_value(self, offset: u64, key: &[u8], compare: impl Compare) -> Option<&'a [u8]> {
        // The key's end, where the value starts, is often in the next cache line.
        prefetch(self.file, (offset as usize).wrapping_add(key.len() + 4));
        let (stored, value) = heap::record(self.file, offset)?;
        compare.equal(stored, key).then_some(value)
    }

    /// Level 2 for the rare block whose tables are in the heap.
    #[cold]
    #[inline(never)]
    fn wide_value(
        self,
        head: usize,
        lane: usize,
        key: &[u8],
        compare: impl Compare,
    ) -> Option<&'a [u8]> {
        let table = WideTable::at(self.file, Head::at(self.file, head)?.wide()?)?;
        let (function, slots) = table.bucket(lane)?;
        match u64::from_le_bytes(*slots.get(self.wide_slot(function, key, slots.len()))?) {
            0 => None,
            offset => self.heap_value(offset, key, compare),
        }
    }

    /// The slot of `key` among the `slots` of a bucket in a wide block.
    pub fn wide_slot(self, function: u8, key: &[u8], slots: usize) -> usize {
        let digest = Digester::wide(self.shape.header.seed, function).digest(key);
        scale(digest, slots as u64) as usize
    }
}

/// The value in `rest`, the bytes after a key in the variable layout.
#[inline(always)]
pub(crate) fn inline_value(rest: &[u8], value_len: Option<u8>) -> Option<&[u8]> {
    let (len, rest) = match value_len {
        Some(len) => (len, rest),
        None => rest.split_first().map(|(&len, rest)| (len, rest))?,
    };
    rest.get(..usize::from(len))
}
