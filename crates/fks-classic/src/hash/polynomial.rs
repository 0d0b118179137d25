use rand::{Rng, RngExt};

use super::field::{Field, MERSENNE_61, reduce};
use super::function::HashFunction;
use crate::error::Error;
use crate::key::Key;

/// A polynomial in the key modulo the prime p, then modulo m, for keys below p.
///
/// With k random coefficients, the values modulo p at any k keys are uniform and independent,
/// because exactly one such polynomial passes through k given points.
#[derive(Debug, Clone)]
pub struct Polynomial {
    field: Field,
    coefficients: Vec<u64>,
}

impl Polynomial {
    /// The function with the prime `p` and these coefficients, the constant term first.
    pub fn new(p: u64, coefficients: Vec<u64>) -> Result<Self, Error> {
        Ok(Self {
            field: Field::holding(p, &coefficients)?,
            coefficients,
        })
    }

    /// A function from the `k`-wise independent family modulo [`MERSENNE_61`].
    pub fn draw(k: usize, rng: &mut impl Rng) -> Self {
        Self {
            field: Field::MERSENNE,
            coefficients: (0..k).map(|_| rng.random_range(0..MERSENNE_61)).collect(),
        }
    }
}

impl HashFunction for Polynomial {
    fn hash<K: Key + ?Sized>(&self, key: &K, slots: usize) -> Option<usize> {
        let key = self.field.element(key)?;
        let highest_first = self.coefficients.iter().rev();
        let value = highest_first.fold(0, |sum, &c| self.field.mul_add(sum, key, c));
        Some(reduce(value, slots))
    }
}
