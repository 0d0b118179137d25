//! The digest that reads a key as 64-bit words. It takes keys of any length.

use super::parameters::{finish, generate};
use crate::words::{self, MEDIUM, SHORT, word};

// The numbers of the parameters.
pub(super) const FOLD_LOW: usize = 0;
pub(super) const FOLD_HIGH: usize = 1;
pub(super) const MULTIPLIER: usize = 2;
pub(super) const ADDENDS: usize = 3;
const PAIRS: usize = ADDENDS + MEDIUM + 2;
/// Enough parameters for keys of up to 256 bytes.
const CACHED: usize = PAIRS + 2 * 16;

/// The parameters of one function.
pub(super) trait Parameters {
    fn get(&self, number: usize) -> u64;
}

/// Generates each parameter when it is needed, which suits a function that hashes a single key.
#[derive(Clone, Copy)]
pub(super) struct Stream(pub u64);

impl Parameters for Stream {
    #[inline(always)]
    fn get(&self, number: usize) -> u64 {
        let must_be_odd = number == FOLD_LOW || number == MULTIPLIER;
        generate(self.0, number as u64) | u64::from(must_be_odd)
    }
}

/// Keeps the first parameters ready.
#[derive(Clone)]
pub(super) struct Cached {
    first: [u64; CACHED],
    stream: Stream,
}

impl Cached {
    pub fn new(stream: Stream) -> Self {
        let first = core::array::from_fn(|number| stream.get(number));
        Self { first, stream }
    }
}

impl Parameters for Cached {
    #[inline(always)]
    fn get(&self, number: usize) -> u64 {
        match self.first.get(number) {
            Some(&parameter) => parameter,
            None => self.stream.get(number),
        }
    }
}

/// The digest of `key`.
#[inline(always)]
pub(super) fn digest(parameters: &impl Parameters, key: &[u8]) -> u64 {
    let end = |hash, class: usize| {
        finish(
            hash,
            parameters.get(MULTIPLIER),
            parameters.get(ADDENDS + class),
        )
    };
    let (low, high) = (parameters.get(FOLD_LOW), parameters.get(FOLD_HIGH));
    // Multiply-shift, from 128 bits to 64.
    let fold = |value: u128| (join(low, high).wrapping_mul(value) >> 64) as u64;
    if key.len() <= SHORT {
        // A word needs no folding: any one-to-one function will do.
        end(
            words::short(key).wrapping_mul(low).wrapping_add(high),
            key.len(),
        )
    } else if key.len() <= MEDIUM {
        let [a, b, c, d] = words::medium(key);
        end(
            fold(join(a, b).wrapping_add(product(parameters, 0, c, d))),
            key.len(),
        )
    } else if key.len() <= 8 * (CACHED - PAIRS) {
        end(fold(long_sum(parameters, key)), MEDIUM + 1)
    } else {
        end(fold(very_long_sum(parameters, key)), MEDIUM + 1)
    }
}

/// The NH sum of a key of over 16 bytes, plus its length.
#[inline(always)]
fn long_sum(parameters: &impl Parameters, key: &[u8]) -> u128 {
    let term = |number, pair: &[u8]| product(parameters, number, word(pair, 0), word(pair, 8));
    // The last pair overlaps the one before it rather than being padded.
    let (pairs, _) = key[..key.len() - 1].as_chunks::<16>();
    let mut sum = term(pairs.len(), &key[key.len() - 16..]).wrapping_add(key.len() as u128);
    for (number, pair) in pairs.iter().enumerate() {
        sum = sum.wrapping_add(term(number, pair));
    }
    sum
}

/// Keeps the code that generates parameters out of the copies for shorter keys.
#[inline(never)]
fn very_long_sum(parameters: &impl Parameters, key: &[u8]) -> u128 {
    long_sum(parameters, key)
}

/// The NH product for pair `number` of a key's words.
#[inline(always)]
fn product(parameters: &impl Parameters, number: usize, x: u64, y: u64) -> u128 {
    let at = PAIRS + 2 * number;
    let (p, q) = (parameters.get(at), parameters.get(at + 1));
    u128::from(x.wrapping_add(p)) * u128::from(y.wrapping_add(q))
}

#[inline(always)]
fn join(low: u64, high: u64) -> u128 {
    u128::from(low) | u128::from(high) << 64
}
