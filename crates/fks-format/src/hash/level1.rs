//! The level-1 function: from a key to a 64-bit *digest*, which is then scaled to a bucket.

use super::nh32::Nh32;
use super::nh64::{self, Cached, Stream};
use super::parameters::generate;
use crate::vector::{Compiled, Cpu, Kernel, MAX_WIDTH, Portable, Signature, Vectors};

/// A family of level-1 functions. The two differ only for keys of 9 to [`MAX_WIDTH`] bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    /// NH on 64-bit words. Its bound holds for any number of keys. Format 1 has no other.
    Nh64 = 0,
    /// NH on 32-bit words, which is faster.
    Nh32 = 1,
}

impl Family {
    /// The most keys for which the bound of [`Nh32`](Self::Nh32) makes a good draw likely.
    pub const NH32_MAX_KEYS: u64 = 1 << 31;
}

/// One level-1 function. Scaled to any range, its digests are universal.
#[derive(Clone)]
pub struct Digester {
    nh32: Nh32,
    nh64: Cached,
    family: Family,
}

impl Digester {
    /// Function number `draw` of the file with this seed.
    pub fn new(family: Family, seed: u64, draw: u8) -> Self {
        let stream = Stream(generate(seed, draw.into()));
        Self {
            nh32: Nh32::new(stream),
            nh64: Cached::new(stream),
            family,
        }
    }

    /// The digest of `key`.
    #[inline]
    pub fn digest(&self, key: &[u8]) -> u64 {
        match self.family {
            Family::Nh32 if key.len() <= MAX_WIDTH => self.nh32::<MAX_WIDTH>(Portable, key),
            _ => self.nh64(key),
        }
    }

    /// A faster way to the same digests, for `cpu` and for keys of usually up to `width` bytes.
    /// With a width of 8 or 16 it suits keys of just that length, and uses no vectors.
    pub fn compile(&self, cpu: Cpu, width: usize) -> Compiled<Hashing> {
        match (self.family, width) {
            (_, 8) => cpu.compile::<_, ByWords<8>>(),
            (_, 16) => cpu.compile::<_, ByWords<16>>(),
            (Family::Nh32, ..=32) => cpu.compile::<_, ByNh32<32>>(),
            (Family::Nh32, ..=64) => cpu.compile::<_, ByNh32<64>>(),
            (Family::Nh32, _) => cpu.compile::<_, ByNh32<MAX_WIDTH>>(),
            (Family::Nh64, _) => cpu.compile::<_, ByNh64>(),
        }
    }

    /// The digest of `key`, if the family is [`Family::Nh64`] or the key has at most 8 bytes.
    #[inline(always)]
    pub fn nh64(&self, key: &[u8]) -> u64 {
        nh64::digest(&self.nh64, key)
    }

    /// The digest of `key`, if the family is [`Family::Nh32`] and the key has at most `WIDTH`
    /// bytes.
    #[inline(always)]
    pub fn nh32<const WIDTH: usize>(&self, vectors: impl Vectors, key: &[u8]) -> u64 {
        self.nh32.digest::<WIDTH>(vectors, key)
    }
}

/// The signature of the kernels that give a key's digest.
pub struct Hashing;

impl Signature for Hashing {
    type Source<'a> = &'a Digester;
    type Place = ();
    type Output<'a> = u64;
}

struct ByNh32<const WIDTH: usize>;

impl<'a, const WIDTH: usize> Kernel<'a, Hashing> for ByNh32<WIDTH> {
    #[inline(always)]
    fn run(vectors: impl Vectors, digester: &'a Digester, (): (), key: &[u8]) -> u64 {
        if key.len() <= WIDTH {
            digester.nh32::<WIDTH>(vectors, key)
        } else if key.len() <= MAX_WIDTH {
            digester.nh32::<MAX_WIDTH>(vectors, key)
        } else {
            digest_of_unusual_key(digester, key)
        }
    }
}

#[inline(never)]
fn digest_of_unusual_key(digester: &Digester, key: &[u8]) -> u64 {
    digester.digest(key)
}

struct ByWords<const LEN: usize>;

impl<'a, const LEN: usize> Kernel<'a, Hashing> for ByWords<LEN> {
    #[inline(always)]
    fn run(_: impl Vectors, digester: &'a Digester, (): (), key: &[u8]) -> u64 {
        match digester.family {
            _ if key.len() != LEN => digest_of_unusual_key(digester, key),
            Family::Nh32 => digester.nh32::<LEN>(Portable, key),
            Family::Nh64 => digester.nh64(key),
        }
    }
}

struct ByNh64;

impl<'a> Kernel<'a, Hashing> for ByNh64 {
    #[inline(always)]
    fn run(_: impl Vectors, digester: &'a Digester, (): (), key: &[u8]) -> u64 {
        digester.nh64(key)
    }
}
