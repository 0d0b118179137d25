//! Reads byte strings as 64-bit words, for hashing and for comparing.
//!
//! Overlapping loads cover a string without a loop over its bytes. Among strings of one length,
//! equal words mean equal strings.

/// The longest string that is one word.
pub const SHORT: usize = 8;
/// The longest string that is four words.
pub const MEDIUM: usize = 32;

/// The little-endian word at `at`, which must lie within `bytes`.
#[inline(always)]
pub fn word(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(bytemuck::pod_read_unaligned(&bytes[at..at + 8]))
}

/// The little-endian word at `at`, if it lies within `bytes`.
#[inline(always)]
pub fn try_word(bytes: &[u8], at: usize) -> Option<u64> {
    Some(u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// At most [`SHORT`] bytes as a little-endian integer.
#[inline(always)]
pub fn short(bytes: &[u8]) -> u64 {
    let len = bytes.len();
    if let Some(all) = bytes.first_chunk() {
        u64::from_le_bytes(*all)
    } else if let (Some(low), Some(high)) = (bytes.first_chunk(), bytes.last_chunk()) {
        u64::from(u32::from_le_bytes(*low)) | u64::from(u32::from_le_bytes(*high)) << (8 * len - 32)
    } else if len > 0 {
        let byte = |at: usize| u64::from(bytes[at]) << (8 * at);
        byte(0) | byte(len / 2) | byte(len - 1)
    } else {
        0
    }
}

/// More than [`SHORT`] and at most [`MEDIUM`] bytes as four words, with no branch on the length.
#[inline(always)]
pub fn medium(bytes: &[u8]) -> [u64; 4] {
    let last = bytes.len() - 8;
    let (third, fourth) = (last.min(8), last.saturating_sub(8));
    [
        word(bytes, 0),
        word(bytes, last),
        word(bytes, third),
        word(bytes, fourth),
    ]
}

/// Copies `from` to `to`, which is as long. From one to four `PIECE`s it has no branch on the
/// length, which `memcpy` would often mispredict.
#[inline(always)]
pub fn copy<const PIECE: usize>(from: &[u8], to: &mut [u8]) {
    if !(PIECE..=4 * PIECE).contains(&from.len()) {
        return to.copy_from_slice(from);
    }
    let last = from.len() - PIECE;
    for at in [0, last.min(PIECE), last.saturating_sub(PIECE), last] {
        to[at..at + PIECE].copy_from_slice(&from[at..at + PIECE]);
    }
}

/// Whether two strings are equal.
#[inline(always)]
pub fn equal(a: &[u8], b: &[u8]) -> bool {
    if a.len() != b.len() {
        false
    } else if a.len() <= SHORT {
        match a.len() {
            8 => word(a, 0) == word(b, 0),
            4.. => a.first_chunk::<4>() == b.first_chunk() && a.last_chunk::<4>() == b.last_chunk(),
            _ => short(a) == short(b),
        }
    } else if a.len() <= MEDIUM {
        // The last word goes first, since keys more often share their start.
        let (a, b) = (medium(a), medium(b));
        a[1] == b[1] && a[0] == b[0] && a[2] == b[2] && a[3] == b[3]
    } else {
        a == b
    }
}
