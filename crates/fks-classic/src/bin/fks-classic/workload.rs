//! The keys to store, and absent keys to search for.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// A named algorithm, because `StdRng` may change and the documented counts with it.
pub type Generator = Xoshiro256PlusPlus;

pub struct Workload {
    /// Sorted, distinct and not empty.
    pub keys: Vec<Vec<u8>>,
    pub absent: Vec<Vec<u8>>,
    /// The length of the longest key, absent ones included.
    pub max_len: usize,
    /// How many tables to average over: few keys need more draws to show an expectation.
    pub draws: usize,
    pub seed: u64,
}

impl Workload {
    pub fn new(keys: Vec<Vec<u8>>, seed: u64) -> Self {
        let rng = &mut Generator::seed_from_u64(!seed);
        let mean_len = keys.iter().map(Vec::len).sum::<usize>() / keys.len();
        // A few huge keys must not turn into thousands of huge absent ones.
        let at_least = (100_000 / (mean_len + 1)).clamp(1, 500);
        let count = keys.len().clamp(at_least, 200_000);
        let absent: Vec<_> = (0..count).map(|_| near_miss(&keys, rng)).collect();
        Self {
            max_len: keys.iter().chain(&absent).map(Vec::len).max().unwrap_or(0),
            draws: 500_000usize.div_ceil(keys.len()).min(20),
            keys,
            absent,
            seed,
        }
    }

    /// Each experiment starts the generator anew, so that none depends on which others ran.
    pub fn generator(&self) -> Generator {
        Generator::seed_from_u64(self.seed)
    }
}

/// A stored key with a byte changed; or with bytes added, where the keys lie too densely for that.
fn near_miss(keys: &[Vec<u8>], rng: &mut Generator) -> Vec<u8> {
    let mut key = keys[rng.random_range(0..keys.len())].clone();
    let mut tries = 0;
    while keys.binary_search(&key).is_ok() {
        tries += 1;
        if key.is_empty() || tries > 16 {
            key.push(rng.random());
        } else {
            let at = rng.random_range(0..key.len());
            key[at] = rng.random();
        }
    }
    key
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn absent_keys_are_found_even_when_every_short_key_is_stored() {
        let bytes = (0..=255).map(|byte| vec![byte]);
        let workload = Workload::new([vec![]].into_iter().chain(bytes).collect(), 1);
        assert_eq!(workload.absent.len(), 500);
        assert!(workload.absent.iter().all(|key| key.len() == 2));
    }
}
