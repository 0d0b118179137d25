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
    /// The multipliers, then the addends, then padding. The padding lets a lookup use any byte as a
    /// function's number without checking it.
    parameters: [u64; FUNCTIONS + 256],
}

impl Level2 {
    /// The functions of the file with this seed.
    pub fn new(seed: u64) -> Self {
        let (stream, mut parameters) = (generate(seed, LEVEL2_STREAM), [0; FUNCTIONS + 256]);
        for j in 0..FUNCTIONS {
            parameters[j] = generate(stream, 2 * j as u64) | 1;
            parameters[FUNCTIONS + j] = generate(stream, 2 * j as u64 + 1);
        }
        Self { parameters }
    }

    /// The slot of `digest` among `slots`, under function number `function`.
    #[inline(always)]
    pub fn slot(&self, function: u8, digest: u64, slots: u8) -> u8 {
        scale(self.hash(function, digest), slots.into()) as u8
    }

    /// The hash of `digest` under function number `function`, before it is scaled to a slot.
    #[inline(always)]
    pub fn hash(&self, function: u8, digest: u64) -> u64 {
        let j = usize::from(function);
        self.parameters[j]
            .wrapping_mul(digest)
            .wrapping_add(self.parameters[FUNCTIONS + j])
    }
}

/// The slot of `key` among the `slots` of a bucket in a wide block, under function number
/// `function`. It reads the key itself, so it also separates keys that share a digest.
pub fn wide_slot(seed: u64, function: u8, key: &[u8], slots: usize) -> usize {
    let stream = Stream(generate(seed, WIDE_STREAMS + u64::from(function)));
    scale(nh64::digest(&stream, key), slots as u64) as usize
}
