//! Chooses the layout and the size of a block, from the sizes of the records.
//!
//! All arithmetic is in integers, so that every CPU chooses alike.

use fks_format::alignment::{Alignment, Lengths};
use fks_format::block::{BUCKETS, FILTER, LINE_PITCH, Layout, STRIDE_BITS, Spacing};
use fks_format::record::STUB_LEN;
use fks_format::vector::MAX_WIDTH;
use fks_format::{ValueType, Version, number};

use crate::spill::census::{Census, KEY_WIDTHS, MAX_INLINE};

/// The longest record of the fixed layout. A head is padded to a whole number of records, and for
/// longer records that padding costs more than storing their lengths.
const MAX_FIXED: usize = 64;
/// The shortest record of the fixed layout whose blocks have enough slack for a filter.
const MIN_FILTERED: usize = 32;
const CACHE_LINE: u64 = LINE_PITCH as u64;
/// Sizes below are in units of 1/`ONE` byte.
const ONE: u64 = 1 << STRIDE_BITS;

/// How one file is laid out.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub layout: Layout,
    pub spacing: Spacing,
    /// A record whose key and value are shorter than this goes in a block, if there is room.
    pub inline_below: usize,
    /// Every value is widened to at least this length: the width of integers.
    pub min_value_len: usize,
    pub payload_len: u64,
    /// As in the header.
    pub usual_key_len: u8,
    /// What the file promises about its values, if it was asked to align them.
    pub alignment: Option<Alignment>,
}

impl Plan {
    /// Values start at multiples of this.
    #[inline]
    pub fn align(&self) -> usize {
        self.alignment.map_or(1, |alignment| alignment.align)
    }

    /// The bytes to leave free before offset `at`, so that a value there is aligned.
    #[inline]
    pub fn padding(&self, at: usize) -> usize {
        at.wrapping_neg() & (self.align() - 1)
    }
}

impl Census {
    pub fn plan(&self, value_type: ValueType, version: Version, align: Option<usize>) -> Plan {
        let min_value_len = self.integer_width(value_type, align);
        let value_lengths = match min_value_len {
            0 => self.value_lengths,
            width => Lengths::all(width),
        };
        let alignment = align.map(|align| value_lengths.aligned(align));
        let (align, longest_value) = (align.unwrap_or(1), self.longest_value.max(min_value_len));
        let value_bytes = self.value_bytes.max(self.values() * min_value_len as u64);
        let shared = |longest: usize, count: u64, total| {
            u8::try_from(longest)
                .ok()
                .filter(|&len| count * u64::from(len) == total)
        };
        let lengths = (
            shared(self.longest_key, self.keys, self.key_bytes),
            shared(longest_value, self.values(), value_bytes),
        );
        let (layout, inline_below, spacing) = match lengths {
            (Some(key_len), Some(value_len))
                // Fixed records lie on a grid, which leaves no room for padding.
                if self.further == 0 && (1..=MAX_FIXED).contains(&(self.longest_key + longest_value))
                    && (self.longest_key | longest_value).is_multiple_of(align) =>
            {
                let width = self.longest_key + longest_value;
                let filtered = version > Version::V1 && width >= MIN_FILTERED;
                let layout = Layout::Fixed {
                    key_len,
                    value_len,
                    filtered,
                };
                (layout, usize::MAX, fixed_spacing(layout))
            }
            _ if version > Version::V1 && self.inline_below(min_value_len) == 0 => (
                Layout::Stubs,
                0,
                variable_spacing(Layout::Stubs, STUB_LEN as u64 * ONE),
            ),
            (_, value_len) => {
                let layout = Layout::Variable { value_len };
                let inline_below = self.inline_below(min_value_len);
                // From one aligned value to the next is a whole record, rounded up.
                let room = |len: usize| (len + layout.framing()).next_multiple_of(align);
                let (inline, bytes) = self.shorter_than(inline_below, min_value_len, room);
                let bytes = bytes + (self.keys - inline) * STUB_LEN.max(align) as u64;
                (
                    layout,
                    inline_below,
                    variable_spacing(layout, bytes * ONE / self.keys.max(1)),
                )
            }
        };
        Plan {
            layout,
            spacing,
            inline_below,
            min_value_len,
            payload_len: self.key_bytes + value_bytes,
            usual_key_len: if version > Version::V1 {
                self.usual_key_len()
            } else {
                0
            },
            alignment,
        }
    }

    /// The length to which integer values are widened; 0 if there are none.
    pub fn integer_width(&self, value_type: ValueType, align: Option<usize>) -> usize {
        match align {
            _ if !number::is_widened(value_type) || self.keys == 0 => 0,
            // Aligned integers are there to be cast, so they need the same width in every shard.
            Some(_) => 8,
            None => self.longest_value,
        }
    }

    /// The least vector width that holds all keys but one in fifty; or the length of all keys, if
    /// that is one or two words.
    fn usual_key_len(&self) -> u8 {
        if matches!(self.longest_key, 8 | 16)
            && self.key_bytes == self.keys * self.longest_key as u64
        {
            return self.longest_key as u8;
        }
        let mut widths = KEY_WIDTHS.into_iter().zip(self.longer_keys);
        let enough = widths.find(|&(_, longer)| longer <= self.keys / 50);
        enough.map_or(MAX_WIDTH as u8, |(width, _)| width)
    }

    /// The number of the records shorter than `limit`, and the sum of the `room` for each one's
    /// length.
    fn shorter_than(
        &self,
        limit: usize,
        min_value_len: usize,
        room: impl Fn(usize) -> usize,
    ) -> (u64, u64) {
        let lengths = (min_value_len..limit).zip(self.lengths);
        lengths.fold((0, 0), |(records, bytes), (len, count)| {
            (records + count, bytes + count * room(len) as u64)
        })
    }

    fn inline_below(&self, min_value_len: usize) -> usize {
        let (small, bytes) = self.shorter_than(MAX_INLINE + 1, min_value_len, |len| len);
        if small * 2 <= self.keys {
            // Mostly large records: with all of them in the heap, blocks are short and every
            // lookup branches the same way.
            return 0;
        }
        // A record several times the usual size would crowd its neighbours out of their block.
        (4 * bytes / small).clamp(32, MAX_INLINE as u64) as usize + 1
    }
}

/// The mean length of a head: it has 16 slots, and a spare one in 37% of blocks.
fn mean_head(layout: Layout) -> u64 {
    layout.slots_at() as u64 * ONE + (16 * ONE + 3 * ONE / 8) * layout.slot_len() as u64
}

fn fixed_spacing(layout: Layout) -> Spacing {
    let width = layout.unit() as u64;
    let records = BUCKETS as u64 * width * ONE;
    // The bytes of a filter are taken from the slack.
    let filter = if layout.has_filter() {
        FILTER.len() as u64 * ONE
    } else {
        0
    };
    let needed = records + mean_head(layout) - filter + width * ONE / 2;
    // The slack is from a twelfth to an eighth: as much as keeps the overhead under 8 bytes a key,
    // which it can for records of up to 22 bytes.
    let frugal = records + BUCKETS as u64 * (8 * ONE - ONE / 4);
    let len = frugal
        .clamp(needed + needed / 12, needed + needed / 8)
        .max(96 * ONE);
    // Heads must lie on the grid of records; where cache lines do too, they start on those.
    let aligned = CACHE_LINE.is_multiple_of(width) && len >= 2 * CACHE_LINE * ONE;
    spacing(len, if aligned { CACHE_LINE } else { width })
}

fn variable_spacing(layout: Layout, mean_record: u64) -> Spacing {
    let needed = BUCKETS as u64 * mean_record + mean_head(layout);
    // A tenth of slack keeps most records in their own block, and the rest close by.
    let len = needed + needed / 10;
    // In less than two cache lines too many heads would not fit.
    spacing(len.max(2 * CACHE_LINE * ONE), CACHE_LINE)
}

fn spacing(block_len: u64, pitch: u64) -> Spacing {
    Spacing {
        pitch: pitch as u16,
        stride: (block_len / pitch) as u32,
    }
}
