//! Blocks: the level-1 entries, level-2 tables and records of eight buckets, side by side.
//!
//! A block starts with its *head*: for each bucket its first slot and its function, then the
//! number of slots, in most layouts a [filter](crate::filter), then the slots. A slot is the
//! signed distance from the head to a record.

use core::ops::Range;

use crate::hash::{Level2, scale};
use crate::words;

/// The offset of the first block, right after the file's header.
pub const BLOCKS_START: u64 = 128;
/// Buckets in a block.
pub const BUCKETS: usize = 8;
/// Where a head holds its number of slots. Zero there marks an empty or a wide block.
pub const SLOT_COUNT_AT: usize = 2 * BUCKETS;
/// The length of a head's level-1 entries and number of slots.
pub const ENTRIES_LEN: usize = SLOT_COUNT_AT + 1;
/// Where a head holds its filter, if it has one.
pub const FILTER: Range<usize> = ENTRIES_LEN..ENTRIES_LEN + 8;
/// Where the head of a wide block holds the offset of its table; zero for an empty block.
pub const WIDE_AT: usize = 32;
/// The length of the head of an empty or a wide block.
pub const ESCAPE_LEN: usize = WIDE_AT + 8;
/// The length of a *window*: enough bytes to hold any head or any record in a block, whatever
/// numbers are stored there. One bounds check for the window covers all reads inside it.
pub const WINDOW_LEN: usize = FILTER.end + 2 * 256;
/// Room after the last block, so that a whole window follows every head and every record.
pub const TAIL_LEN: usize = 1024;
/// The pitch that starts every head on a cache line. Only the fixed layout may have another.
pub const LINE_PITCH: u16 = 64;
/// The length of a stub: a record that only says where in the heap the real one is.
pub const STUB_LEN: usize = 8;
/// The stride is a fixed-point number with this many bits of fraction.
pub const STRIDE_BITS: u32 = 8;

/// How the records in a file's blocks are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// Key, then value, with no lengths. A slot is one byte and counts whole records.
    Fixed {
        /// The length of every key.
        key_len: u8,
        /// The length of every value.
        value_len: u8,
        /// Whether heads have a filter. Not in format 1.
        filtered: bool,
    },
    /// Tag, key, the value's length unless all have one, value. A slot is two bytes and counts
    /// bytes.
    Variable {
        /// The length of every value, if all have the same.
        value_len: Option<u8>,
    },
    /// Every record is in the heap, and blocks hold only stubs. A slot is one byte and counts whole
    /// stubs. Not in format 1.
    Stubs,
}

impl Layout {
    /// Whether heads have a filter.
    #[inline(always)]
    pub fn has_filter(self) -> bool {
        !matches!(
            self,
            Self::Fixed {
                filtered: false,
                ..
            }
        )
    }

    /// Where a head's slots start.
    #[inline(always)]
    pub fn slots_at(self) -> usize {
        if self.has_filter() {
            FILTER.end
        } else {
            ENTRIES_LEN
        }
    }

    /// The bytes in a slot.
    #[inline(always)]
    pub fn slot_len(self) -> usize {
        match self {
            Self::Fixed { .. } | Self::Stubs => 1,
            Self::Variable { .. } => 2,
        }
    }

    /// The bytes that one step of a slot's distance stands for.
    #[inline(always)]
    pub fn unit(self) -> usize {
        match self {
            Self::Fixed {
                key_len, value_len, ..
            } => usize::from(key_len) + usize::from(value_len),
            Self::Variable { .. } => 1,
            Self::Stubs => STUB_LEN,
        }
    }

    /// The length of every value, if the layout gives all the same.
    #[inline(always)]
    pub fn value_len(self) -> Option<u8> {
        match self {
            Self::Fixed { value_len, .. } => Some(value_len),
            Self::Variable { value_len } => value_len,
            Self::Stubs => None,
        }
    }

    /// The bytes in an inline record besides its key and value.
    pub fn framing(self) -> usize {
        match self {
            Self::Fixed { .. } | Self::Stubs => 0,
            Self::Variable { value_len } => 1 + usize::from(value_len.is_none()),
        }
    }
}

/// Where each block starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Spacing {
    /// Heads start at multiples of this many bytes.
    pub pitch: u16,
    /// The mean distance between heads, in 256ths of the pitch.
    pub stride: u32,
}

impl Spacing {
    /// The offset in the file of the head of `block`.
    #[inline(always)]
    pub fn head(self, block: u64) -> u64 {
        BLOCKS_START + head_distance(block, self.stride.into(), self.pitch.into())
    }

    /// The offset after the blocks, and their tail, in a file of `keys` keys.
    pub fn end(self, keys: u64) -> u64 {
        self.head(count(keys)) + TAIL_LEN as u64
    }
}

/// The bytes from the first head to that of `block`.
#[inline(always)]
pub fn head_distance(block: u64, stride: u64, pitch: u64) -> u64 {
    ((block * stride) >> STRIDE_BITS) * pitch
}

/// The number of blocks in a file of `keys` keys.
pub fn count(keys: u64) -> u64 {
    keys.div_ceil(BUCKETS as u64).max(1)
}

/// A window: the bytes of the file that start at a head or a record.
pub type Window = [u8; WINDOW_LEN];

/// A block's head. No number in it can lead outside it, so its methods need no checks.
#[derive(Clone, Copy)]
pub struct Head<'a>(pub &'a Window);

/// A bucket's level-1 entry.
#[derive(Debug, Clone, Copy)]
pub struct Bucket {
    /// The number of its first slot in the block.
    pub first: u8,
    /// The size of its level-2 table: the square of its number of keys.
    pub slots: u8,
    /// The number of its level-2 function.
    pub function: u8,
}

impl Head<'_> {
    /// The entry of the block's bucket number `lane`.
    #[inline(always)]
    pub fn bucket(self, lane: usize) -> Bucket {
        let at = 2 * (lane % BUCKETS);
        Bucket {
            first: self.0[at],
            function: self.0[at + 1],
            slots: self.0[at + 2].wrapping_sub(self.0[at]),
        }
    }

    /// The number of the slot to which level 2 sends `digest`, in bucket `lane`. It counts from the
    /// block's first slot.
    #[inline(always)]
    pub fn slot(self, lane: usize, functions: &Level2, digest: u64) -> u8 {
        // Only the result is cut to a byte, which saves a lookup one instruction.
        let at = 2 * (lane % BUCKETS);
        let (first, end) = (u64::from(self.0[at]), u64::from(self.0[at + 2]));
        let hash = functions.hash(self.0[at + 1], digest);
        first.wrapping_add(scale(hash, end.wrapping_sub(first))) as u8
    }

    /// Whether the head's filter has all the bits of `mask`.
    #[inline(always)]
    pub fn admits(self, mask: u64) -> bool {
        words::word(self.0, FILTER.start) & mask == mask
    }

    /// The slots of all its buckets together.
    #[inline(always)]
    pub fn slot_count(self) -> u8 {
        self.0[SLOT_COUNT_AT]
    }

    /// The distance in bytes from the head to the record in slot `slot`.
    #[inline(always)]
    pub fn distance(self, layout: Layout, slot: u8) -> isize {
        let (slots, slot) = (&self.0[layout.slots_at()..], usize::from(slot));
        match layout.slot_len() {
            1 => isize::from(slots[slot] as i8) * layout.unit() as isize,
            _ => i16::from_le_bytes(slots.as_chunks().0[slot]).into(),
        }
    }

    /// The offset of the block's table in the heap, if it is a wide block.
    #[inline(always)]
    pub fn wide(self) -> Option<u64> {
        if self.slot_count() != 0 {
            return None;
        }
        Some(words::word(self.0, WIDE_AT)).filter(|&offset| offset != 0)
    }
}

/// The length of a head with `slots` slots.
///
/// An empty bucket sends lookups to the first slot of the next one, so an empty last bucket needs
/// one spare slot.
pub fn head_len(layout: Layout, slots: usize, last_bucket_empty: bool) -> usize {
    match slots {
        0 => ESCAPE_LEN,
        _ => layout.slots_at() + (slots + usize::from(last_bucket_empty)) * layout.slot_len(),
    }
}
