//! Plain integer instructions, for every CPU.

use super::vectors::{Salt, Vectors};
use crate::words::{self, SHORT, word};

/// The instruction set that every CPU has.
#[derive(Clone, Copy)]
pub struct Portable;

impl Vectors for Portable {
    #[inline(always)]
    fn sum<const WIDTH: usize>(self, key: &[u8], salt: &Salt) -> (u64, usize) {
        let len = key.len();
        if len <= SHORT {
            return (words::short(key), 1);
        }
        let last = (len - 1) / 8;
        let last_word = word(key, len - 8) >> (len.wrapping_neg() % 8 * 8);
        let mut sum = word(key, 0).wrapping_add(product(last_word, salt[last]));
        let (middle, _) = key[8..8 * last].as_chunks();
        for (bytes, &salt) in middle.iter().zip(&salt[1..]) {
            sum = sum.wrapping_add(product(u64::from_le_bytes(*bytes), salt));
        }
        (sum, last + 1)
    }

    #[inline(always)]
    fn equal<const WIDTH: usize>(self, key: &[u8], stored: &[u8]) -> bool {
        words::equal(key, &stored[..key.len()])
    }
}

#[inline(always)]
fn product(word: u64, [p, q]: [u32; 2]) -> u64 {
    let (low, high) = (word as u32, (word >> 32) as u32);
    u64::from(low.wrapping_add(p)) * u64::from(high.wrapping_add(q))
}
