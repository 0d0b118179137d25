//! AVX2, which can load some 4-byte elements of a vector and leave the others zero.

#![allow(unsafe_code)]

use core::arch::x86_64::*;

use super::portable::Portable;
use super::vectors::{Salt, Vectors};

#[derive(Clone, Copy)]
pub(super) struct Avx2(());

impl Avx2 {
    /// # Safety
    ///
    /// The CPU must have AVX2.
    #[inline(always)]
    pub unsafe fn new() -> Self {
        Self(())
    }

    /// Bytes `start..start + 32` of `key`, with zeros past its end. `tail` is its last four bytes.
    #[inline(always)]
    fn load(self, key: &[u8], tail: [u8; 4], start: usize) -> __m256i {
        let (tail_at, first) = (8 * (key.len().min(1 << 20) as i32 - 4), 8 * start as i32);
        let positions: [i32; 8] = core::array::from_fn(|i| first + 32 * i as i32);
        // SAFETY: `self` shows that the CPU has AVX2. The masked load reads only the elements whose
        // `past_tail` is negative. Those start before the key's last four bytes, so they end inside
        // it.
        unsafe {
            // For each element, by how many bits it starts after `tail` does.
            let past_tail = _mm256_sub_epi32(bytemuck::cast(positions), _mm256_set1_epi32(tail_at));
            let whole = _mm256_maskload_epi32(key.as_ptr().wrapping_add(start).cast(), past_tail);
            // A shift that is negative or over 31 gives zero, so this fills just one element.
            let rest = _mm256_srlv_epi32(_mm256_set1_epi32(i32::from_le_bytes(tail)), past_tail);
            _mm256_or_si256(whole, rest)
        }
    }

    /// The product of the salted halves of each word.
    #[inline(always)]
    pub fn products(self, words: __m256i, salt: &[[u32; 2]]) -> __m256i {
        // SAFETY: `self` shows that the CPU has AVX2.
        unsafe {
            let salted = _mm256_add_epi32(words, vector(bytemuck::cast_slice(salt)));
            _mm256_mul_epu32(salted, _mm256_srli_epi64::<32>(salted))
        }
    }

    /// The sum of four words.
    #[inline(always)]
    pub fn total(self, words: __m256i) -> u64 {
        // SAFETY: `self` shows that the CPU has AVX2.
        unsafe {
            let high = _mm256_extracti128_si256::<1>(words);
            let two = _mm_add_epi64(_mm256_castsi256_si128(words), high);
            _mm_cvtsi128_si64(_mm_add_epi64(two, _mm_unpackhi_epi64(two, two))) as u64
        }
    }
}

/// The first 32 of `bytes`.
#[inline(always)]
fn vector(bytes: &[u8]) -> __m256i {
    bytemuck::pod_read_unaligned(&bytes[..32])
}

impl Vectors for Avx2 {
    #[inline(always)]
    fn sum<const WIDTH: usize>(self, key: &[u8], salt: &Salt) -> (u64, usize) {
        let Some(&tail) = key.last_chunk() else {
            return Portable.sum::<WIDTH>(key, salt);
        };
        let first = self.load(key, tail, 0);
        // SAFETY: `self` shows that the CPU has AVX2.
        unsafe {
            let mut sums = _mm256_blend_epi32::<0b11>(self.products(first, salt), first);
            for piece in 1..WIDTH / 32 {
                let words = self.load(key, tail, 32 * piece);
                sums = _mm256_add_epi64(sums, self.products(words, &salt[4 * piece..]));
            }
            (self.total(sums), WIDTH / 8)
        }
    }

    #[inline(always)]
    fn equal<const WIDTH: usize>(self, key: &[u8], stored: &[u8]) -> bool {
        let stored = &stored[..key.len()];
        let (Some(&tail), Some(&stored_tail)) = (key.last_chunk(), stored.last_chunk()) else {
            return Portable.equal::<WIDTH>(key, stored);
        };
        // SAFETY: `self` shows that the CPU has AVX2.
        unsafe {
            let mut differences = _mm256_setzero_si256();
            if WIDTH == 32 || key.len() < 32 {
                differences =
                    _mm256_xor_si256(self.load(key, tail, 0), self.load(stored, stored_tail, 0));
            } else {
                // A piece that would pass the end overlaps the one before it instead.
                for piece in 0..WIDTH / 32 {
                    let at = (32 * piece).min(key.len() - 32);
                    let bits = _mm256_xor_si256(vector(&key[at..]), vector(&stored[at..]));
                    differences = _mm256_or_si256(differences, bits);
                }
            }
            _mm256_testz_si256(differences, differences) == 1
        }
    }
}
