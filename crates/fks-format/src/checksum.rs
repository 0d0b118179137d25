//! The checksums at the end of a file: one CRC-32 for each mebibyte of blocks, then of heap.

use core::ops::Range;

pub use crc32fast::{Hasher, hash as crc32};

/// A region is cut into pieces at the file offsets that are multiples of this.
pub const PIECE_LEN: u64 = 1 << 20;
/// The bytes in one checksum.
pub const SUM_LEN: usize = 4;

/// The number of pieces in `region`.
pub fn piece_count(region: &Range<u64>) -> u64 {
    if region.is_empty() {
        return 0;
    }
    region.end.div_ceil(PIECE_LEN) - region.start / PIECE_LEN
}

/// Piece `number` of `region`.
pub fn piece(region: &Range<u64>, number: u64) -> Range<u64> {
    let start = (region.start / PIECE_LEN + number) * PIECE_LEN;
    start.max(region.start)..(start + PIECE_LEN).min(region.end)
}
