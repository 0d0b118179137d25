//! The digest that reads a key as 32-bit halves of words, which vector instructions multiply many
//! at a time. It takes keys of up to [`MAX_WIDTH`] bytes.
//!
//! The key is padded with zeros. A word of zeros adds nothing to the digest, so each instruction
//! set may pad as far as suits it. A key of one word gets the same digest as from `nh64`.

use super::nh64::{ADDENDS, FOLD_HIGH, FOLD_LOW, MULTIPLIER, Parameters, Stream};
use super::parameters::{finish, generate};
use crate::vector::{MAX_WIDTH, Salt, Vectors};
use crate::words::SHORT;

const WORDS: usize = MAX_WIDTH / 8;
/// Where in the stream this family's own parameters start, past any that `nh64` can use.
const OWN: u64 = 1 << 32;

#[derive(Clone)]
pub(super) struct Nh32 {
    salt: Salt,
    /// Spreads the sum over all 64 bits.
    spread: u64,
    /// What to add after that, for each number of words summed. It cancels the products that those
    /// words would give if they were zeros.
    offsets: [u64; WORDS + 1],
    multiplier: u64,
    /// The last addend, for each key length.
    addends: [u64; MAX_WIDTH + 1],
}

impl Nh32 {
    pub fn new(stream: Stream) -> Self {
        let own = |number: usize| generate(stream.0, OWN + number as u64);
        let salt: Salt = core::array::from_fn(|j| [own(j) as u32, (own(j) >> 32) as u32]);
        let spread = stream.get(FOLD_LOW);
        let mut offsets = [stream.get(FOLD_HIGH); WORDS + 1];
        // The first word is not multiplied, so it has no product to cancel.
        for (j, [p, q]) in salt.into_iter().enumerate().skip(1) {
            let product = u64::from(p) * u64::from(q);
            offsets[j + 1] = offsets[j].wrapping_sub(product.wrapping_mul(spread));
        }
        let addend = |len| match len {
            ..=SHORT => stream.get(ADDENDS + len),
            _ => own(WORDS + len),
        };
        Self {
            salt,
            spread,
            offsets,
            multiplier: stream.get(MULTIPLIER),
            addends: core::array::from_fn(addend),
        }
    }

    /// The digest of a key of at most `WIDTH` bytes.
    #[inline(always)]
    pub fn digest<const WIDTH: usize>(&self, vectors: impl Vectors, key: &[u8]) -> u64 {
        let (sum, words) = vectors.sum::<WIDTH>(key, &self.salt);
        let hash = sum
            .wrapping_mul(self.spread)
            .wrapping_add(self.offsets[words]);
        finish(hash, self.multiplier, self.addends[key.len()])
    }
}
