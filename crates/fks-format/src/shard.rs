//! Which shard holds a key.

use crate::key::Key;

/// The most shards in a data set.
pub const MAX_SHARDS: u32 = 1 << 14;

/// The seed of Spark's `xxhash64`, so that a cluster can route rows without calling our code.
const ROUTING_SEED: u64 = 42;

/// The place of one file in a sharded data set.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Shard {
    /// Names the data set: the same in all its shards.
    pub dataset: u64,
    /// This shard's number, from 0.
    pub number: u32,
    /// How many shards the data set has.
    pub count: u32,
}

impl Shard {
    /// Shard `number` of the `count` in `dataset`.
    pub fn new(dataset: u64, number: u32, count: u32) -> Self {
        Self {
            dataset,
            number,
            count,
        }
    }
}

/// The number of the shard that holds `key`, among `count` shards.
///
/// It depends on nothing else, and is unrelated to the hash functions inside a shard.
#[inline]
pub fn shard_of(key: impl Key, count: u32) -> u32 {
    let hash = xxhash_rust::xxh64::xxh64(key.key_bytes().as_ref(), ROUTING_SEED);
    (((hash >> 32) * u64::from(count)) >> 32) as u32
}
