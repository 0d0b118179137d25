//! What an instruction set must provide.

/// The longest key that is handled in vectors.
pub const MAX_WIDTH: usize = 128;

/// For each word of a key, the random numbers to add to its low half and to its high half.
pub type Salt = [[u32; 2]; MAX_WIDTH / 8];

/// An instruction set. A value of such a type exists only if the CPU has the instructions.
///
/// `WIDTH` is 32, 64 or 128, and the work is the same for all keys of up to that many bytes, so no
/// branch depends on their length. A longer key gives a useless result or a panic. No byte outside
/// the key is ever read.
pub trait Vectors: Copy {
    /// Pads `key` with zeros to whole words, and returns a sum with the number of words in it. The
    /// first word counts as it is. Each other counts as the product of its two salted halves.
    fn sum<const WIDTH: usize>(self, key: &[u8], salt: &Salt) -> (u64, usize);

    /// Whether `stored` starts with `key`.
    fn starts_with<const WIDTH: usize>(self, stored: &[u8; WIDTH], key: &[u8]) -> bool;
}

/// `WIDTH` bytes, of which the first `len` are all ones and the others zero.
#[allow(dead_code, reason = "only some targets have vectors")]
#[inline(always)]
pub(super) fn byte_mask<const WIDTH: usize>(len: usize) -> &'static [u8] {
    const EDGE: &[[u8; MAX_WIDTH]; 2] = &[[0xff; MAX_WIDTH], [0; MAX_WIDTH]];
    &EDGE.as_flattened()[MAX_WIDTH - len..][..WIDTH]
}
