//! The universal hash families of both levels. `docs/design.md` proves their bounds.

use crate::words::{self, MEDIUM, SHORT, word};

/// How many level-2 functions a bucket in a block can choose from.
pub const FUNCTIONS: usize = 16;

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

// Which stream of a file's seed feeds what. Level-1 draws take the streams below 256.
const LEVEL2_STREAM: u64 = 256;
const WIDE_STREAMS: u64 = 512;

// Where in its stream a digest function finds its parameters.
const FOLD_LOW: usize = 0;
const FOLD_HIGH: usize = 1;
const MULTIPLIER: usize = 2;
const ADDENDS: usize = 3;
const NH_KEYS: usize = ADDENDS + MEDIUM + 2;
/// Parameters past these, which only keys of over 256 bytes need, are generated on demand.
const CACHED_PAIRS: usize = 16;
const CACHED: usize = NH_KEYS + 2 * CACHED_PAIRS;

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
    ((u128::from(hash) * u128::from(range)) >> 64) as u64
}

#[inline(always)]
fn join(low: u64, high: u64) -> u128 {
    u128::from(low) | u128::from(high) << 64
}

#[inline(always)]
fn nh(x: u64, y: u64, p: u64, q: u64) -> u128 {
    u128::from(x.wrapping_add(p)) * u128::from(y.wrapping_add(q))
}

/// One function from keys of any length to 64-bit digests. Scaled to any range, it is universal.
#[derive(Clone)]
pub struct Digester {
    stream: u64,
    cached: [u64; CACHED],
}

impl Digester {
    /// The level-1 function of a file.
    pub fn level1(seed: u64, draw: u8) -> Self {
        Self::new(generate(seed, draw.into()))
    }

    /// A level-2 function of a wide block. It reads the key itself, so it also separates keys that
    /// share their level-1 digest.
    pub fn wide(seed: u64, draw: u8) -> Self {
        Self::new(generate(seed, WIDE_STREAMS + u64::from(draw)))
    }

    fn new(stream: u64) -> Self {
        let mut cached = core::array::from_fn(|index| generate(stream, index as u64));
        cached[FOLD_LOW] |= 1;
        cached[MULTIPLIER] |= 1;
        Self { stream, cached }
    }

    /// The digest of `key`.
    #[inline(always)]
    pub fn digest(&self, key: &[u8]) -> u64 {
        if key.len() <= SHORT {
            // A word needs no folding: any bijection will do.
            let spread = words::short(key).wrapping_mul(self.cached[FOLD_LOW]);
            self.finish(spread.wrapping_add(self.cached[FOLD_HIGH]), key.len())
        } else if key.len() <= MEDIUM {
            let [a, b, c, d] = words::medium(key);
            self.finish(
                self.fold(join(a, b).wrapping_add(self.nh(0, c, d))),
                key.len(),
            )
        } else {
            self.digest_long(key)
        }
    }

    #[inline]
    fn digest_long(&self, key: &[u8]) -> u64 {
        // The last pair overlaps the one before it rather than being padded.
        let (pairs, _) = key[..key.len() - 1].as_chunks::<16>();
        let last = &key[key.len() - 16..];
        let sum = if pairs.len() < CACHED_PAIRS {
            let mut sum = self.nh(pairs.len(), word(last, 0), word(last, 8));
            let (parameters, _) = self.cached[NH_KEYS..].as_chunks();
            for (pair, &[p, q]) in pairs.iter().zip(parameters) {
                sum = sum.wrapping_add(nh(word(pair, 0), word(pair, 8), p, q));
            }
            sum
        } else {
            self.nh_of_many(pairs, last)
        };
        self.finish(self.fold(sum.wrapping_add(key.len() as u128)), MEDIUM + 1)
    }

    #[inline(never)]
    fn nh_of_many(&self, pairs: &[[u8; 16]], last: &[u8]) -> u128 {
        let pairs = pairs.iter().map(|pair| &pair[..]).chain([last]).enumerate();
        pairs.fold(0, |sum, (number, pair)| {
            sum.wrapping_add(self.nh(number, word(pair, 0), word(pair, 8)))
        })
    }

    /// The NH product for pair `number` of a key.
    #[inline(always)]
    fn nh(&self, number: usize, x: u64, y: u64) -> u128 {
        let at = NH_KEYS + 2 * number;
        let (p, q) = if number < CACHED_PAIRS {
            (self.cached[at], self.cached[at + 1])
        } else {
            let at = at as u64;
            (generate(self.stream, at), generate(self.stream, at + 1))
        };
        nh(x, y, p, q)
    }

    /// Multiply-shift from 128 bits to 64.
    #[inline(always)]
    fn fold(&self, value: u128) -> u64 {
        (join(self.cached[FOLD_LOW], self.cached[FOLD_HIGH]).wrapping_mul(value) >> 64) as u64
    }

    /// Multiply-add, with an addend for each class of lengths.
    #[inline(always)]
    fn finish(&self, hash: u64, class: usize) -> u64 {
        // Linear steps alone lay evenly spaced keys on a lattice, with bucket sizes far from
        // Poisson. This bijection breaks the pattern and keeps the bound. Its shift is short
        // so that it also works on keys that differ only in their top bits.
        let mixed = hash ^ (hash >> 3);
        mixed
            .wrapping_mul(self.cached[MULTIPLIER])
            .wrapping_add(self.cached[ADDENDS + class])
    }
}

/// Eight bits that depend on all of a digest, whose top bits a bucket's keys share.
#[inline(always)]
pub fn fingerprint(digest: u64) -> u8 {
    (digest.wrapping_mul(GOLDEN) >> 56) as u8
}

/// The level-2 functions of a file: multiply-add-shift from a digest to a slot.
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
