//! The level-2 functions: from a key to a slot of its bucket.

use super::nh64::{self, Stream};
use super::parameters::{generate, scale};

/// How many level-2 functions a file has. Each bucket uses the first that separates its keys.
pub const FUNCTIONS: usize = 16;

// A file's seed generates the seeds of all its functions, and these are their output numbers. Level
// 1 uses the numbers below 256.
const LEVEL2_STREAM: u64 = 256;
const WIDE_STREAMS: u64 = 512;

/// The level-2 functions of a file: multiply-add-scale from a digest to a slot.
#[derive(Clone)]
pub struct Level2 {
    multipliers: [u64; FUNCTIONS],
    addends: [u64; FUNCTIONS],
}

impl Level2 {
    /// The functions of the file with this seed.
    pub fn new(seed: u64) -> Self {
        let stream = generate(seed, LEVEL2_STREAM);
        Self {
            multipliers: core::array::from_fn(|j| generate(stream, 2 * j as u64) | 1),
            addends: core::array::from_fn(|j| generate(stream, 2 * j as u64 + 1)),
        }
    }

    /// The slot of `digest` among `slots`, under function number `function`.
    #[inline(always)]
    pub fn slot(&self, function: u8, digest: u64, slots: u8) -> u8 {
        let j = usize::from(function) % FUNCTIONS;
        let hash = self.multipliers[j].wrapping_mul(digest);
        scale(hash.wrapping_add(self.addends[j]), slots.into()) as u8
    }
}

/// The slot of `key` among the `slots` of a bucket in a wide block, under function number
/// `function`. It reads the key itself, so it also separates keys that share a digest.
pub fn wide_slot(seed: u64, function: u8, key: &[u8], slots: usize) -> usize {
    let stream = Stream(generate(seed, WIDE_STREAMS + u64::from(function)));
    scale(nh64::digest(&stream, key), slots as u64) as usize
}
