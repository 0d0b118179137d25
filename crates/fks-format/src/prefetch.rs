//! Asks the CPU to start loading memory that will soon be used.

#![allow(unsafe_code)]

/// The bytes in a cache line, on most CPUs.
pub const CACHE_LINE: usize = 64;

/// Starts loading the cache line at offset `at` of `bytes`. Any offset is allowed.
#[inline(always)]
pub fn prefetch(bytes: &[u8], at: usize) {
    let address = bytes.as_ptr().wrapping_add(at);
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
    // Elsewhere each line is simply waited for when it is read.
    let _ = address;
}
