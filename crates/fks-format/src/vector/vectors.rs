//! What an instruction set must provide.

/// The narrowest vector.
pub const MIN_WIDTH: usize = 32;
/// The longest key that is handled in vectors.
pub const MAX_WIDTH: usize = 128;

/// The *salts*: for each word of a key, the random numbers to add to its low half and to its high
/// half.
pub type Salt = [[u32; 2]; MAX_WIDTH / 8];

/// An instruction set. A value of such a type exists only if the CPU has the instructions.
///
/// `WIDTH` is 32, 64 or 128, and vectors do the same work for all keys of up to that many bytes, so
/// no branch depends on their length. A longer key gives a useless result or a panic. No byte
/// outside the key is ever read.
pub trait Vectors: Copy {
    /// Pads `key` with zeros to whole words, and returns their sum and their number. The first word
    /// is added as it is. Each later word adds the product of its two halves, after their salts are
    /// added to them.
    fn sum<const WIDTH: usize>(self, key: &[u8], salt: &Salt) -> (u64, usize);

    /// Whether `stored`, which is at least as long as `key`, starts with it.
    fn equal<const WIDTH: usize>(self, key: &[u8], stored: &[u8]) -> bool;
}

/// How many bytes of a stored key [`Vectors::equal`] may need in the CPU's cache, even if the key
/// is shorter. A masked load does not read the bytes that it leaves out, but it waits for their
/// lines.
#[inline(always)]
pub fn reach(width: usize) -> usize {
    (width / 2).max(MIN_WIDTH).min(width)
}
