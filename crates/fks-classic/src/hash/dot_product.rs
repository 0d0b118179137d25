use std::iter::successors;

use rand::{Rng, RngExt};

use super::field::{Field, MERSENNE_61, reduce};
use super::function::HashFunction;
use crate::error::Error;
use crate::key::{Key, KeyForm};

/// The dot product of r coefficients with the key's r digits, modulo the prime p, then modulo m.
///
/// An integer's digits are those in base p, the least significant first. A string is cut into
/// the longest pieces whose numbers (see [`Key`]) are below p; when p is too small even for one
/// byte, the whole string is read as an integer. No piece is zero, so padding with zeros keeps
/// strings of different lengths apart.
#[derive(Debug, Clone)]
pub struct DotProduct {
    field: Field,
    coefficients: Vec<u64>,
    piece_len: usize,
}

impl DotProduct {
    /// The function with the prime `p` and one coefficient for each digit.
    pub fn new(p: u64, coefficients: Vec<u64>) -> Result<Self, Error> {
        Ok(Self {
            field: Field::holding(p, &coefficients)?,
            coefficients,
            piece_len: piece_len(p),
        })
    }

    /// A random function modulo [`MERSENNE_61`], for every `u64` and every string of up to
    /// `max_len` bytes.
    pub fn draw(max_len: usize, rng: &mut impl Rng) -> Self {
        let piece_len = piece_len(MERSENNE_61);
        // A u64 has two digits.
        let digits = max_len.div_ceil(piece_len).max(2);
        Self {
            field: Field::MERSENNE,
            coefficients: (0..digits)
                .map(|_| rng.random_range(0..MERSENNE_61))
                .collect(),
            piece_len,
        }
    }

    /// The dot product modulo p; `None` if the key has more than r digits.
    pub(crate) fn digest<K: Key + ?Sized>(&self, key: &K) -> Option<u64> {
        match key.form() {
            KeyForm::Bytes(bytes) if self.piece_len > 0 => {
                let pieces = bytes.chunks(self.piece_len);
                self.dot(pieces.filter_map(|piece| piece.form().number()))
            }
            form => {
                let p = self.field.p;
                let rests = successors(Some(form.number()?), |&n| (n >= p).then(|| n / p));
                self.dot(rests.map(|rest| rest % p))
            }
        }
    }

    fn dot(&self, digits: impl Iterator<Item = u64>) -> Option<u64> {
        digits.enumerate().try_fold(0, |sum, (i, digit)| {
            Some(self.field.mul_add(*self.coefficients.get(i)?, digit, sum))
        })
    }
}

/// How many bytes always make a number below `p`.
fn piece_len(p: u64) -> usize {
    let fits = |&len: &usize| [0xFF; 8][..len].form().number().is_some_and(|n| n < p);
    (1..=8).take_while(fits).count()
}

impl HashFunction for DotProduct {
    fn hash<K: Key + ?Sized>(&self, key: &K, slots: usize) -> Option<usize> {
        Some(reduce(self.digest(key)?, slots))
    }
}

/// Extends a function on integers to long strings, by taking a [`DotProduct`] first.
///
/// The wrapped function's universe must hold everything below [`MERSENNE_61`], as that of any
/// drawn function does.
#[derive(Debug, Clone)]
pub struct Digested<H> {
    digest: DotProduct,
    function: H,
}

impl<H> Digested<H> {
    /// `function` after a random dot product, for every `u64` and every string of up to
    /// `max_len` bytes.
    pub fn draw(max_len: usize, function: H, rng: &mut impl Rng) -> Self {
        Self {
            digest: DotProduct::draw(max_len, rng),
            function,
        }
    }
}

impl<H: HashFunction> HashFunction for Digested<H> {
    fn hash<K: Key + ?Sized>(&self, key: &K, slots: usize) -> Option<usize> {
        self.function.hash(&self.digest.digest(key)?, slots)
    }

    fn table_size(&self, at_least: usize) -> usize {
        self.function.table_size(at_least)
    }
}
