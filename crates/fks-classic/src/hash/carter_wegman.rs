use rand::{Rng, RngExt};

use super::field::{Field, MERSENNE_61, reduce};
use super::function::HashFunction;
use crate::error::Error;
use crate::key::Key;

/// The Carter–Wegman function ((ak + b) mod p) mod m, for keys below the prime p.
#[derive(Debug, Clone, Copy)]
pub struct CarterWegman {
    field: Field,
    a: u64,
    b: u64,
}

impl CarterWegman {
    /// The function with the prime `p`, 0 < `a` < `p` and `b` < `p`.
    pub fn new(p: u64, a: u64, b: u64) -> Result<Self, Error> {
        let field = Field::holding(p, &[a, b])?;
        if a == 0 {
            return Err(Error::Parameter("a must not be zero"));
        }
        Ok(Self { field, a, b })
    }

    /// A random function modulo [`MERSENNE_61`].
    pub fn draw(rng: &mut impl Rng) -> Self {
        Self {
            field: Field::MERSENNE,
            a: rng.random_range(1..MERSENNE_61),
            b: rng.random_range(0..MERSENNE_61),
        }
    }
}

impl HashFunction for CarterWegman {
    fn hash<K: Key + ?Sized>(&self, key: &K, slots: usize) -> Option<usize> {
        let key = self.field.element(key)?;
        Some(reduce(self.field.mul_add(self.a, key, self.b), slots))
    }
}
