//! Asks the CPU to start loading memory that a lookup will soon read.

#![allow(unsafe_code)]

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
