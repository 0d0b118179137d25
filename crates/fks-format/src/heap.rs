//! The heap after the blocks: records too large for a block, the tables of wide blocks, and
//! [sections](crate::section).

use crate::block::BUCKETS;
use crate::words::try_word;

/// A record starts with one 32-bit word of lengths; this value says that two more follow.
const LONG_FORM: u32 = u32::MAX;
/// The bytes before the key of a record that does not need the long form.
pub const SHORT_LENGTHS: usize = 4;
const KEY_BITS: u32 = 12;
const KEY_MASK: u32 = (1 << KEY_BITS) - 1;

/// Where a wide table holds its buckets' functions, after their first slots and the slot count.
pub const WIDE_FUNCTIONS_AT: usize = 8 * (BUCKETS + 1);
/// Where a wide table's slots start.
pub const WIDE_SLOTS_AT: usize = WIDE_FUNCTIONS_AT + BUCKETS;

/// Gives `write` the bytes that go before a record's key and value.
pub fn write_lengths(key_len: u32, value_len: u32, mut write: impl FnMut(&[u8])) {
    if key_len < KEY_MASK && value_len < 1 << (32 - KEY_BITS) {
        write(&(key_len | value_len << KEY_BITS).to_le_bytes());
    } else {
        for word in [LONG_FORM, key_len, value_len] {
            write(&word.to_le_bytes());
        }
    }
}

/// For the record at `offset`: its key's length, its value's length, and the file from its key on.
#[inline(always)]
pub fn lengths(file: &[u8], offset: u64) -> Option<(usize, usize, &[u8])> {
    let mut rest = file.get(usize::try_from(offset).ok()?..)?;
    let mut next = || {
        let word;
        (word, rest) = rest.split_first_chunk()?;
        Some(u32::from_le_bytes(*word))
    };
    let (key_len, value_len) = match next()? {
        LONG_FORM => (next()?, next()?),
        both => (both & KEY_MASK, both >> KEY_BITS),
    };
    Some((key_len as usize, value_len as usize, rest))
}

/// The key and value of the record at `offset`, if it lies within `file`.
#[inline]
pub fn record(file: &[u8], offset: u64) -> Option<(&[u8], &[u8])> {
    let (key_len, value_len, rest) = lengths(file, offset)?;
    let (key, rest) = rest.split_at_checked(key_len)?;
    Some((key, rest.get(..value_len)?))
}

/// The tables of a block whose head could not hold them, with 64-bit fields.
#[derive(Clone, Copy)]
pub struct WideTable<'a> {
    entries: &'a [u8; WIDE_SLOTS_AT],
    slots: &'a [[u8; 8]],
}

impl<'a> WideTable<'a> {
    /// The table at `offset`, if it lies within `file`.
    pub fn at(file: &'a [u8], offset: u64) -> Option<Self> {
        let rest = file.get(usize::try_from(offset).ok()?..)?;
        let (entries, rest) = rest.split_first_chunk()?;
        let count = usize::try_from(try_word(entries, 8 * BUCKETS)?).ok()?;
        let slots = rest.as_chunks().0.get(..count)?;
        Some(Self { entries, slots })
    }

    /// The function and the slots of bucket number `lane`.
    pub fn bucket(self, lane: usize) -> Option<(u8, &'a [[u8; 8]])> {
        let first = |lane: usize| usize::try_from(try_word(self.entries, 8 * lane)?).ok();
        let slots = self.slots.get(first(lane)?..first(lane + 1)?)?;
        Some((*self.entries.get(WIDE_FUNCTIONS_AT + lane)?, slots))
    }

    /// The slots of all buckets: each a record's little-endian offset, or zero.
    pub fn slots(self) -> &'a [[u8; 8]] {
        self.slots
    }
}
