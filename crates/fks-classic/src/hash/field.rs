use crate::error::Error;
use crate::key::Key;

/// The prime 2<sup>61</sup> − 1, modulo which no division is needed.
pub const MERSENNE_61: u64 = (1 << 61) - 1;

/// The integers modulo a prime.
#[derive(Debug, Clone, Copy)]
pub(super) struct Field {
    pub p: u64,
}

impl Field {
    pub const MERSENNE: Self = Self { p: MERSENNE_61 };

    /// The field modulo `p`, which must hold all the `coefficients`.
    pub fn holding(p: u64, coefficients: &[u64]) -> Result<Self, Error> {
        if !primal_check::miller_rabin(p) {
            return Err(Error::NotPrime(p));
        }
        if coefficients.is_empty() || coefficients.iter().any(|&c| c >= p) {
            return Err(Error::Parameter(
                "give at least one coefficient, and each below p",
            ));
        }
        Ok(Self { p })
    }

    pub fn element<K: Key + ?Sized>(self, key: &K) -> Option<u64> {
        key.form().number().filter(|&number| number < self.p)
    }

    /// (ax + b) mod p, for a, x and b below p.
    pub fn mul_add(self, a: u64, x: u64, b: u64) -> u64 {
        let wide = u128::from(a) * u128::from(x) + u128::from(b);
        if self.p != MERSENNE_61 {
            return (wide % u128::from(self.p)) as u64;
        }
        // 2^61 ≡ 1, and wide ≤ p(p − 1) keeps the sum of the halves under 2p.
        let folded = (wide as u64 & MERSENNE_61) + (wide >> 61) as u64;
        folded.checked_sub(MERSENNE_61).unwrap_or(folded)
    }
}

/// `value` mod `slots`.
pub(super) fn reduce(value: u64, slots: usize) -> usize {
    (value % slots as u64) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folding_agrees_with_division() {
        let p = MERSENNE_61;
        let edges = [0, 1, 2, 1 << 31, p / 3, 1 << 60, p - 2, p - 1];
        for a in edges {
            for x in edges {
                for b in edges {
                    let exact = (u128::from(a) * u128::from(x) + u128::from(b)) % u128::from(p);
                    assert_eq!(u128::from(Field::MERSENNE.mul_add(a, x, b)), exact);
                }
            }
        }
    }
}
