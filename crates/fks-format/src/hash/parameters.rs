//! Expands a file's seed into hash parameters, and the small steps that all families share.

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// Output number `index` of the SplitMix64 generator started at `seed`.
#[inline]
pub const fn generate(seed: u64, index: u64) -> u64 {
    let z = seed.wrapping_add(index.wrapping_add(1).wrapping_mul(GOLDEN));
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// Maps a 64-bit hash onto `0..range`, keeping the order.
#[inline(always)]
pub fn scale(hash: u64, range: u64) -> u64 {
    scale_exactly(hash, range).0
}

/// The same, with the fraction that rounding down drops.
#[inline(always)]
pub fn scale_exactly(hash: u64, range: u64) -> (u64, u64) {
    let product = u128::from(hash) * u128::from(range);
    ((product >> 64) as u64, product as u64)
}

/// Eight bits that depend on all of a digest. Its top bits would not do: a bucket's keys share
/// them.
#[inline(always)]
pub fn fingerprint(digest: u64) -> u8 {
    (digest.wrapping_mul(GOLDEN) >> 56) as u8
}

/// The last step of every digest: mixes `hash`, then multiplies by an odd number and adds.
#[inline(always)]
pub(super) fn finish(hash: u64, multiplier: u64, addend: u64) -> u64 {
    // With linear steps alone, evenly spaced keys would get evenly spaced digests, and bucket sizes
    // would swing widely from draw to draw. This one-to-one step breaks the pattern and keeps the
    // bound. Its shift is short so that it also works on keys that differ only in their top bits.
    let mixed = hash ^ (hash >> 3);
    mixed.wrapping_mul(multiplier).wrapping_add(addend)
}
