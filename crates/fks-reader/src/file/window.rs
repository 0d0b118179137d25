//! The bounds check of a lookup.

#![allow(unsafe_code)]

use fks_format::block::{WINDOW_LEN, Window};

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
