//! The section `alignment`: where the values of a file start, and how long they are.
//!
//! Lookups do not need it. It lets a reader decide once whether every value can be cast to a type.

use core::ops::Range;

use crate::checksum::{SUM_LEN, crc32};
use crate::error::{FormatError, bad_checksum, bad_structure};

/// The largest alignment. Heads and sections start at multiples of it.
pub const MAX_ALIGN: usize = 64;

/// The section as stored: the four fields of an [`Alignment`], then their CRC-32.
type Raw = [[u8; 4]; 5];

const LEN: usize = size_of::<Raw>();

/// What holds for all values of an index that was built with `--align`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Alignment {
    /// Every value starts at a file offset that is a multiple of this: a power of two up to 64.
    pub align: usize,
    /// The length of the shortest value, or 0 if there is none.
    pub shortest: usize,
    /// The length of the longest value, or 0 if there is none.
    pub longest: usize,
    /// Every length is a multiple of this. It is 0 if no value has any bytes.
    pub divisor: usize,
}

/// The shortest, the longest and the common divisor of some values' lengths.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Lengths {
    shortest: usize,
    longest: usize,
    divisor: usize,
}

impl Lengths {
    /// The summary of no values at all.
    pub const NONE: Self = Self {
        shortest: usize::MAX,
        longest: 0,
        divisor: 0,
    };

    /// The summary of values that all have `len` bytes.
    #[inline]
    pub fn all(len: usize) -> Self {
        Self {
            shortest: len,
            longest: len,
            divisor: len,
        }
    }

    /// The summary that `alignment` states for a file with at least one value.
    pub fn of(alignment: Alignment) -> Self {
        let Alignment {
            shortest,
            longest,
            divisor,
            ..
        } = alignment;
        Self {
            shortest,
            longest,
            divisor,
        }
    }

    /// Adds the summary of more values to this one.
    #[inline]
    pub fn add(&mut self, more: Self) {
        self.shortest = self.shortest.min(more.shortest);
        self.longest = self.longest.max(more.longest);
        // Nearly all data sets settle on one of these two cases, which need no division.
        if self.divisor != 1 && self.divisor != more.divisor {
            let mut other = more.divisor;
            while other != 0 {
                (self.divisor, other) = (other, self.divisor % other);
            }
        }
    }

    /// What holds for these values if each starts at a multiple of `align`.
    pub fn aligned(self, align: usize) -> Alignment {
        Alignment {
            align,
            shortest: self.shortest.min(self.longest),
            longest: self.longest,
            divisor: self.divisor,
        }
    }
}

/// Whether values can be aligned to `align` bytes.
pub fn is_valid(align: usize) -> bool {
    align.is_power_of_two() && align <= MAX_ALIGN
}

/// Whether a value of `len` bytes at file offset `at` is as `alignment` says.
pub fn admits(alignment: Alignment, at: usize, len: usize) -> bool {
    at.is_multiple_of(alignment.align)
        && (alignment.shortest..=alignment.longest).contains(&len)
        && len.is_multiple_of(alignment.divisor)
}

/// The section as stored.
pub fn encode(alignment: Alignment) -> [u8; LEN] {
    let Alignment {
        align,
        shortest,
        longest,
        divisor,
    } = alignment;
    let fields = [align, shortest, longest, divisor].map(|field| (field as u32).to_le_bytes());
    let mut section = [0; LEN];
    let (start, sum) = section.split_at_mut(LEN - SUM_LEN);
    start.copy_from_slice(fields.as_flattened());
    sum.copy_from_slice(&crc32(start).to_le_bytes());
    section
}

/// Reads the section that takes the bytes `range` of `file`.
pub fn read(file: &[u8], range: Range<usize>) -> Result<Alignment, FormatError> {
    let bad = bad_structure(range.start, "the alignment is malformed");
    let Ok([fields @ .., sum]) = bytemuck::try_pod_read_unaligned::<Raw>(&file[range.clone()])
    else {
        return Err(bad);
    };
    if sum != crc32(fields.as_flattened()).to_le_bytes() {
        return Err(bad_checksum("alignment", range));
    }
    let [align, shortest, longest, divisor] =
        fields.map(|field| u32::from_le_bytes(field) as usize);
    let alignment = Alignment {
        align,
        shortest,
        longest,
        divisor,
    };
    if is_valid(align) && admits(alignment, 0, shortest) && admits(alignment, 0, longest) {
        Ok(alignment)
    } else {
        Err(bad)
    }
}
