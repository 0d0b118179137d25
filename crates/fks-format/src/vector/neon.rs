//! NEON, which has no masked load. A load that would pass the key's end starts earlier instead, and
//! its bytes are then moved down to their places.

#![allow(unsafe_code)]

use core::arch::aarch64::*;

use super::portable::Portable;
use super::vectors::{Salt, Vectors};
use crate::words::word;

/// This module is compiled only for targets that always have NEON.
#[derive(Clone, Copy)]
pub(super) struct Neon;

/// The shortest key that [`load`] takes. Short keys are common only where the width is 32.
const fn shortest(width: usize) -> usize {
    if width == 32 { 8 } else { 16 }
}

/// The first 16 of `bytes`.
#[inline(always)]
fn vector(bytes: &[u8]) -> uint8x16_t {
    bytemuck::pod_read_unaligned(&bytes[..16])
}

/// Bytes `start..start + 16` of `key`, with zeros past its end.
#[inline(always)]
fn load<const WIDTH: usize>(key: &[u8], start: usize) -> uint8x16_t {
    let last = key.len() - shortest(WIDTH);
    // SAFETY: the target has NEON.
    unsafe {
        if WIDTH == 32 {
            let starts = [start, start + 8];
            let words = starts.map(|start| word(key, start.min(last)));
            // A negative shift goes right, and gives zero at 64 bits.
            let shifts = starts.map(|start| -8 * start.saturating_sub(last).min(8) as i64);
            vreinterpretq_u8_u64(vshlq_u64(bytemuck::cast(words), bytemuck::cast(shifts)))
        } else {
            let places: [u8; 16] = core::array::from_fn(|at| at as u8);
            let early = vdupq_n_u8(start.saturating_sub(last) as u8);
            // A place past the 16 bytes gives zero.
            vqtbl1q_u8(
                vector(&key[start.min(last)..]),
                vaddq_u8(vector(&places), early),
            )
        }
    }
}

impl Vectors for Neon {
    #[inline(always)]
    fn sum<const WIDTH: usize>(self, key: &[u8], salt: &Salt) -> (u64, usize) {
        if key.len() < shortest(WIDTH) {
            return Portable.sum::<WIDTH>(key, salt);
        }
        // SAFETY: the target has NEON.
        unsafe {
            let products = |piece: usize| {
                let salt = vreinterpretq_u32_u8(vector(bytemuck::cast_slice(&salt[2 * piece..])));
                let halves = vreinterpretq_u32_u8(load::<WIDTH>(key, 16 * piece));
                let salted = vreinterpretq_u64_u32(vaddq_u32(halves, salt));
                vmull_u32(vmovn_u64(salted), vshrn_n_u64::<32>(salted))
            };
            let mut sums = vsetq_lane_u64::<0>(word(key, 0), products(0));
            for piece in 1..WIDTH / 16 {
                sums = vaddq_u64(sums, products(piece));
            }
            (vaddvq_u64(sums), WIDTH / 8)
        }
    }

    #[inline(always)]
    fn equal<const WIDTH: usize>(self, key: &[u8], stored: &[u8]) -> bool {
        if WIDTH == 32 || key.len() < 16 {
            // These are only four words, which integer instructions compare as fast as vectors
            // would.
            return Portable.equal::<WIDTH>(key, stored);
        }
        let stored = &stored[..key.len()];
        // SAFETY: the target has NEON.
        unsafe {
            let mut differences = vdupq_n_u8(0);
            for piece in 0..WIDTH / 16 {
                let at = (16 * piece).min(key.len() - 16);
                differences = vorrq_u8(
                    differences,
                    veorq_u8(vector(&key[at..]), vector(&stored[at..])),
                );
            }
            vmaxvq_u32(vreinterpretq_u32_u8(differences)) == 0
        }
    }
}
