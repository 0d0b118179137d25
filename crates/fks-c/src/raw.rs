//! Reads what C's pointers point to. It all rests on the caller keeping the header's rules.

use std::ffi::{CStr, c_char, c_void};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::path::Path;
use std::{ptr, slice};

use crate::status::{FKS_ERROR_USAGE, Failure, Status};

/// Some bytes, which may include NULs and are not followed by one. `data` may be NULL if `len` is 0.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Bytes<'a> {
    data: *const c_void,
    len: usize,
    life: PhantomData<&'a [u8]>,
}

impl<'a> Bytes<'a> {
    /// Stands for an absent value in a batch.
    pub(crate) const NONE: Self = Self {
        data: ptr::null(),
        len: 0,
        life: PhantomData,
    };

    /// Comes from a null pointer. Every call refuses it, where `NONE` would be the empty key.
    pub(crate) const INVALID: Self = Self {
        len: 1,
        ..Self::NONE
    };

    #[inline(always)]
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        /// Aligned as any index may promise for its values.
        #[repr(align(64))]
        struct Empty([u8; 1]);
        static EMPTY: Empty = Empty([0]);
        // An empty vector's address is 1, at which Go's garbage collector would abort.
        let bytes = if bytes.is_empty() {
            &EMPTY.0[..0]
        } else {
            bytes
        };
        Self {
            data: bytes.as_ptr().cast(),
            len: bytes.len(),
            life: PhantomData,
        }
    }

    #[inline(always)]
    pub(crate) fn get(self) -> Result<&'a [u8], Status> {
        // SAFETY: the fields are private, so they come from `new` or from a caller in C, who gives
        // that many readable bytes for the time of the call.
        unsafe { array(self.data.cast(), self.len) }
    }
}

/// A string that ends with a NUL.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct CText<'a>(*const c_char, PhantomData<&'a CStr>);

impl<'a> CText<'a> {
    pub(crate) fn bytes(self) -> Result<&'a [u8], Status> {
        if self.0.is_null() {
            return Err(FKS_ERROR_USAGE);
        }
        // SAFETY: only a caller in C can make this type, and gives a string that ends with a NUL.
        Ok(unsafe { CStr::from_ptr(self.0) }.to_bytes())
    }

    pub(crate) fn text(self) -> Result<&'a str, Failure> {
        str::from_utf8(self.bytes()?).map_err(|_| Failure::usage("a string is not valid UTF-8"))
    }

    pub(crate) fn path(self) -> Result<&'a Path, Failure> {
        #[cfg(unix)]
        let path: &std::ffi::OsStr = std::os::unix::ffi::OsStrExt::from_bytes(self.bytes()?);
        #[cfg(not(unix))]
        let path = self.text()?;
        Ok(Path::new(path))
    }
}

/// # Safety
///
/// Unless it is null, `first` must point to `count` items that nothing changes during `'a`.
#[inline(always)]
pub(crate) unsafe fn array<'a, T>(first: *const T, count: usize) -> Result<&'a [T], Status> {
    match first.is_null() {
        true if count == 0 => Ok(&[]),
        // SAFETY: the caller's promise.
        false if fits::<T>(count) => Ok(unsafe { slice::from_raw_parts(first, count) }),
        _ => Err(FKS_ERROR_USAGE),
    }
}

/// # Safety
///
/// Unless it is null, `first` must point to room for `count` items that nothing else uses during
/// `'a`.
pub(crate) unsafe fn room<'a, T>(
    first: *mut T,
    count: usize,
) -> Result<&'a mut [MaybeUninit<T>], Status> {
    match first.is_null() {
        true if count == 0 => Ok(&mut []),
        // SAFETY: the caller's promise.
        false if fits::<T>(count) => Ok(unsafe { slice::from_raw_parts_mut(first.cast(), count) }),
        _ => Err(FKS_ERROR_USAGE),
    }
}

/// Catches a length that was a negative number.
#[inline(always)]
fn fits<T>(count: usize) -> bool {
    count <= isize::MAX as usize / size_of::<T>()
}
