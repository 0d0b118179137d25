//! AVX-512, which can load any bytes of a vector and leave the others zero.

#![allow(unsafe_code)]

use core::arch::x86_64::*;

use super::avx2::Avx2;
use super::vectors::{Salt, Vectors};

#[derive(Clone, Copy)]
pub(super) struct Avx512(Avx2);

impl Avx512 {
    /// # Safety
    ///
    /// The CPU must have AVX2, BMI2, and AVX-512 F, BW and VL.
    #[inline(always)]
    pub unsafe fn new() -> Self {
        // SAFETY: the caller's promise includes AVX2.
        Self(unsafe { Avx2::new() })
    }

    /// The first 32 of `bytes`, with zeros past their end.
    #[inline(always)]
    fn load_32(self, bytes: &[u8]) -> __m256i {
        // SAFETY: `self` shows that the CPU has these instructions. The mask has at most
        // `bytes.len()` low bits set, and the load reads only the bytes that it selects.
        unsafe {
            let mask = _bzhi_u32(u32::MAX, bytes.len() as u32);
            _mm256_maskz_loadu_epi8(mask, bytes.as_ptr().cast())
        }
    }

    /// The same for bytes `start..start + 64`.
    #[inline(always)]
    fn load_64(self, bytes: &[u8], start: usize) -> __m512i {
        let (len, from) = (
            bytes.len().saturating_sub(start),
            bytes.as_ptr().wrapping_add(start),
        );
        // SAFETY: `self` shows that the CPU has these instructions. The mask has at most `len` low
        // bits set, and the load reads only the bytes that it selects.
        unsafe { _mm512_maskz_loadu_epi8(_bzhi_u64(u64::MAX, len as u32), from.cast()) }
    }

    /// The product of the salted halves of each word.
    #[inline(always)]
    fn products(self, words: __m512i, salt: &[[u32; 2]]) -> __m512i {
        // SAFETY: `self` shows that the CPU has these instructions. The load is of the eight pairs
        // that the slicing has checked.
        unsafe {
            let salted = _mm512_add_epi32(words, _mm512_loadu_si512(salt[..8].as_ptr().cast()));
            _mm512_mul_epu32(salted, _mm512_srli_epi64::<32>(salted))
        }
    }
}

impl Vectors for Avx512 {
    #[inline(always)]
    fn sum<const WIDTH: usize>(self, key: &[u8], salt: &Salt) -> (u64, usize) {
        // SAFETY: `self` shows that the CPU has these instructions.
        let sums = unsafe {
            if WIDTH == 32 {
                let words = self.load_32(key);
                _mm256_mask_mov_epi64(self.0.products(words, salt), 1, words)
            } else {
                let first = self.load_64(key, 0);
                let mut sums = _mm512_mask_mov_epi64(self.products(first, salt), 1, first);
                for piece in 1..WIDTH / 64 {
                    let words = self.load_64(key, 64 * piece);
                    sums = _mm512_add_epi64(sums, self.products(words, &salt[8 * piece..]));
                }
                _mm256_add_epi64(
                    _mm512_castsi512_si256(sums),
                    _mm512_extracti64x4_epi64::<1>(sums),
                )
            }
        };
        (self.0.total(sums), WIDTH / 8)
    }

    #[inline(always)]
    fn equal<const WIDTH: usize>(self, key: &[u8], stored: &[u8]) -> bool {
        const { assert!(matches!(WIDTH, 0..=32 | 64 | 128)) };
        if WIDTH <= 32
            && let Some(stored) = stored.first_chunk::<32>()
        {
            // SAFETY: `self` shows that the CPU has these instructions.
            return unsafe {
                let mask = _bzhi_u32(u32::MAX, key.len() as u32);
                _mm256_mask_cmpneq_epi8_mask(mask, self.load_32(key), bytemuck::cast(*stored)) == 0
            };
        }
        let (len, stored) = (key.len(), &stored[..key.len()]);
        // A long key is compared as two pieces of half the width: its start and its end, which may
        // overlap.
        let starts = [0, len.saturating_sub(WIDTH / 2)];
        let mut differences = 0;
        for &at in &starts[..if WIDTH <= 32 { 1 } else { 2 }] {
            let (key, stored) = (key[at..].as_ptr().cast(), stored[at..].as_ptr().cast());
            // SAFETY: `self` shows that the CPU has these instructions. If `at` is 0, the mask
            // selects at most `len` bytes. Otherwise a whole piece follows `at`.
            differences |= unsafe {
                if WIDTH <= 64 {
                    let mask = _bzhi_u32(u32::MAX, len as u32);
                    let key = _mm256_maskz_loadu_epi8(mask, key);
                    _mm256_cmpneq_epi8_mask(key, _mm256_maskz_loadu_epi8(mask, stored)).into()
                } else {
                    let mask = _bzhi_u64(u64::MAX, len as u32);
                    let key = _mm512_maskz_loadu_epi8(mask, key);
                    _mm512_cmpneq_epi8_mask(key, _mm512_maskz_loadu_epi8(mask, stored))
                }
            };
        }
        differences == 0
    }
}
