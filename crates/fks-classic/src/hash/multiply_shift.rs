use rand::Rng;

use super::function::HashFunction;
use crate::error::Error;
use crate::key::Key;

/// The multiplication method on w-bit words, ⌊(Ak mod 2<sup>w</sup>) · m / 2<sup>w</sup>⌋.
///
/// For m = 2<sup>r</sup> that is the top r bits of the product's low word.
#[derive(Debug, Clone, Copy)]
pub struct MultiplyShift {
    word_bits: u32,
    multiplier: u64,
}

impl MultiplyShift {
    /// The customary fixed function: A is 2<sup>64</sup> divided by the golden ratio.
    pub const GOLDEN_RATIO: Self = Self {
        word_bits: 64,
        multiplier: 0x9E37_79B9_7F4A_7C15,
    };

    /// The function with w = `word_bits`, from 1 to 64, and an odd `multiplier` of that width.
    pub fn new(word_bits: u32, multiplier: u64) -> Result<Self, Error> {
        if !(1..=64).contains(&word_bits) {
            return Err(Error::Parameter("a word must have 1 to 64 bits"));
        }
        if multiplier.is_multiple_of(2) || multiplier > largest_word(word_bits) {
            return Err(Error::Parameter(
                "the multiplier must be odd and fit in a word",
            ));
        }
        Ok(Self {
            word_bits,
            multiplier,
        })
    }

    /// A random function on 64-bit words.
    pub fn draw(rng: &mut impl Rng) -> Self {
        Self {
            word_bits: 64,
            multiplier: rng.next_u64() | 1,
        }
    }
}

fn largest_word(bits: u32) -> u64 {
    u64::MAX >> (64 - bits)
}

impl HashFunction for MultiplyShift {
    fn hash<K: Key + ?Sized>(&self, key: &K, slots: usize) -> Option<usize> {
        let largest = largest_word(self.word_bits);
        let key = key.form().number().filter(|&number| number <= largest)?;
        let low_word = self.multiplier.wrapping_mul(key) & largest;
        Some(((u128::from(low_word) * slots as u128) >> self.word_bits) as usize)
    }
}
