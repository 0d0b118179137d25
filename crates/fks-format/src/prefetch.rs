//! Asks the CPU to start loading memory that will soon be used.

#![allow(unsafe_code)]

/// The bytes in a cache line, on most CPUs.
pub const CACHE_LINE: usize = 64;

/// Starts loading the cache line at offset `at` of `bytes`, to be read at once. Any offset is
/// allowed.
#[inline(always)]
pub fn prefetch(bytes: &[u8], at: usize) {
    into_cache::<1>(bytes.as_ptr().wrapping_add(at));
}

/// The same for a line that may be read a little later. It is loaded only into the L2 cache, which
/// allows many more outstanding misses than the L1 cache does.
#[inline(always)]
pub fn prefetch_ahead(bytes: &[u8], at: usize) {
    into_cache::<2>(bytes.as_ptr().wrapping_add(at));
}

#[inline(always)]
fn into_cache<const LEVEL: u8>(address: *const u8) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
    // SAFETY: SSE is enabled. A prefetch never faults and changes no visible state, whatever the
    // address.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        match LEVEL {
            1 => _mm_prefetch::<_MM_HINT_T0>(address.cast()),
            _ => _mm_prefetch::<_MM_HINT_T1>(address.cast()),
        }
    }
    #[cfg(all(target_arch = "aarch64", not(miri)))]
    // SAFETY: PRFM is in the base instruction set. It never faults and changes no visible state,
    // whatever the address.
    unsafe {
        core::arch::asm!(
            "prfm pldl{level}keep, [{address}]",
            level = const LEVEL,
            address = in(reg) address,
            options(nostack, readonly, preserves_flags),
        );
    }
    // Elsewhere each line is simply waited for when it is read.
    let _ = address;
}
