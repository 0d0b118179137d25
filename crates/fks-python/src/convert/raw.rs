//! Shortcuts on the lookup path that PyO3's safe API lacks.

#![allow(unsafe_code)]

use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyList};

/// How many items ahead of their use objects and values are prefetched.
pub const AHEAD: usize = 16;

/// Iterates over `list` and prefetches the objects ahead, since they lie scattered over the heap.
/// Like Python's own iterator, it follows changes to the list.
pub fn list_items<'py>(
    list: Bound<'py, PyList>,
) -> impl Iterator<Item = PyResult<Bound<'py, PyAny>>> {
    (0..).map_while(move |at| {
        let len = list.len();
        if at + AHEAD < len {
            // SAFETY: the GIL is held and `list` is a list. The index is in range, so no exception
            // is set. The result is only an address, never read.
            let later = unsafe { ffi::PyList_GetItem(list.as_ptr(), (at + AHEAD) as isize) };
            // A short string's text follows a header of some 48 bytes.
            prefetch(later.cast());
            prefetch(later.cast::<u8>().wrapping_add(64));
        }
        (at < len).then(|| list.get_item(at))
    })
}

/// The value of a plain `int` that fits a machine word. For anything else it gives `None`, and the
/// caller falls back on PyO3's conversion, which is slower because it goes a byte at a time.
#[inline(always)]
pub fn word(object: &Bound<'_, PyAny>) -> Option<u64> {
    let number = object.cast_exact::<PyInt>().ok()?;
    // SAFETY: the GIL is held and `number` is an int.
    match unsafe { ffi::PyLong_AsSize_t(number.as_ptr()) } {
        usize::MAX => {
            drop(PyErr::take(object.py()));
            None
        }
        number => Some(number as u64),
    }
}

/// Asks the CPU for the cache line at `address`.
#[inline(always)]
pub fn prefetch(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address, and SSE is part of x86-64.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, whatever the address.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}
