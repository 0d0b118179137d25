//! The two things that a lookup does to memory which safe code cannot do as cheaply.

#![allow(unsafe_code)]

use fks_format::block::{WINDOW_LEN, Window};

/// The bytes in a cache line, on most CPUs.
pub(crate) const CACHE_LINE: usize = 64;

/// The window at offset `at`, if it lies within `file`.
///
/// Slicing would do the same with up to three comparisons, where this takes one.
#[inline(always)]
pub(crate) fn window(file: &[u8], at: usize) -> Option<&Window> {
    if at >= file.len().saturating_sub(WINDOW_LEN - 1) {
        return None;
    }
    // SAFETY: the check above shows that `at + WINDOW_LEN <= file.len()`, so the window lies within
    // `file`, whose lifetime it has. A byte array needs no alignment.
    Some(unsafe { &*file.as_ptr().add(at).cast() })
}

/// Starts loading the cache line at offset `at` of `file`. Any offset is allowed.
#[inline(always)]
pub(crate) fn prefetch(file: &[u8], at: usize) {
    let address = file.as_ptr().wrapping_add(at);
    #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
    // SAFETY: SSE is enabled. A prefetch never faults and changes no visible state, whatever the
    // address.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(all(target_arch = "aarch64", not(miri)))]
    // SAFETY: PRFM is in the base instruction set. It never faults and changes no visible state,
    // whatever the address.
    unsafe {
        core::arch::asm!(
            "prfm pldl1keep, [{0}]",
            in(reg) address,
            options(nostack, readonly, preserves_flags),
        );
    }
    // Elsewhere the lookup simply waits for each line when it reads it.
    let _ = address;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_is_what_slicing_gives() {
        let bytes: [u8; WINDOW_LEN + 3] = core::array::from_fn(|at| at as u8);
        for file in (0..=bytes.len()).map(|len| &bytes[..len]) {
            for at in (0..=bytes.len()).chain([usize::MAX - WINDOW_LEN, usize::MAX]) {
                assert_eq!(
                    window(file, at),
                    file.get(at..).and_then(<[u8]>::first_chunk)
                );
            }
        }
    }
}
