//! A `RefCell` that the GIL makes shareable.

#![allow(unsafe_code)]

use std::cell::RefCell;

use pyo3::prelude::*;

// A free-threaded interpreter can be told to run without the GIL even though this module asks for
// it (`PYTHON_GIL=0`), and two threads could then use one cell at once.
#[cfg(Py_GIL_DISABLED)]
compile_error!("fks needs a CPython with the GIL; build it for python3.x, not for python3.xt");

/// A lock, or PyO3's own borrow flag, would cost each lookup an atomic operation. That would stop
/// the CPU from working ahead while the lookup waits for memory.
pub struct GilCell<T>(RefCell<T>);

// SAFETY: the cell is only touched with a `Python` token in hand, and the interpreter has a GIL, so
// by one thread at a time. Borrows of it cannot leave the methods below.
unsafe impl<T: Send + Sync> Sync for GilCell<T> {}

impl<T> GilCell<T> {
    pub fn new(value: T) -> Self {
        Self(RefCell::new(value))
    }

    #[inline(always)]
    pub fn read<R>(&self, _: Python<'_>, read: impl FnOnce(&T) -> R) -> R {
        read(&self.0.borrow())
    }

    /// Gives the old value, or `None` and changes nothing if a `read` is under way.
    pub fn replace(&self, _: Python<'_>, value: T) -> Option<T> {
        let mut place = self.0.try_borrow_mut().ok()?;
        Some(std::mem::replace(&mut place, value))
    }
}
