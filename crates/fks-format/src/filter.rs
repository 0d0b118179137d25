//! A block's filter: a 64-bit Bloom filter that ends most misses at the block's first cache line.

use crate::hash::{generate, scale_exactly};

const INDEX_BITS: u32 = 9;
const BITS_PER_KEY: u32 = 4;

/// One read from this table takes fewer instructions than setting the bits.
const MASKS: &[u64; 1 << INDEX_BITS] = &{
    let mut masks = [0; 1 << INDEX_BITS];
    let mut number = 0;
    while number < masks.len() {
        let (random, mut bit) = (generate(0, number as u64), 0);
        while bit < BITS_PER_KEY {
            masks[number] |= 1 << ((random >> (6 * bit)) % 64);
            bit += 1;
        }
        number += 1;
    }
    masks
};

/// The bits that a key with this digest sets, in a file of `keys` keys.
#[inline(always)]
pub fn mask(digest: u64, keys: u64) -> u64 {
    mask_of_fraction(scale_exactly(digest, keys).1)
}

/// The same bits, from the fraction that is rounded away when the digest is scaled to a bucket. The
/// fraction is unrelated to the bucket, and a lookup has already computed it.
#[inline(always)]
pub fn mask_of_fraction(fraction: u64) -> u64 {
    MASKS[(fraction >> (64 - INDEX_BITS)) as usize]
}
