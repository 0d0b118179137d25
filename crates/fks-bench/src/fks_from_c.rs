//! fks through its C library, called as a C program calls it: nothing is inlined.
#![allow(unsafe_code)]

use std::{
    ffi::{CString, c_char, c_int, c_void},
    mem::MaybeUninit,
    path::Path,
    ptr, slice,
};

use anyhow::{Result, ensure};
use fks_bench_harness::{
    driver::Driver,
    shape::{ShapeName, Strings},
    store::{Pages, Read, Store},
    workload::Workload,
};
use fks_c as _;

use crate::fks::{self, FILE};

#[repr(C)]
struct Bytes(*const u8, usize);

unsafe extern "C" {
    fn fks_open(
        path: *const c_char,
        flags: u32,
        index: *mut *mut c_void,
        error: *mut c_void,
    ) -> c_int;
    fn fks_get(index: *const c_void, key: Bytes, buffer: *mut c_void, value: *mut Bytes) -> c_int;
    fn fks_close(index: *mut c_void);
}

pub fn driver(shape: ShapeName) -> Option<Driver> {
    (shape == ShapeName::Strings).then(Driver::of::<FromC, Strings>)
}

struct FromC(*mut c_void);

// SAFETY: any number of threads may look up in one index.
unsafe impl Sync for FromC {}

impl Drop for FromC {
    fn drop(&mut self) {
        // SAFETY: the index is from `fks_open`, and the readers that borrow it are gone.
        unsafe { fks_close(self.0) };
    }
}

impl Store for FromC {
    type Key<'k> = &'k [u8];

    fn build(workload: &Workload, dir: &Path) -> Result<()> {
        (fks::driver(workload.shape, fks::Settings::default()).build)(workload, dir)
    }

    fn open(_: &Workload, dir: &Path, _: Pages) -> Result<Self> {
        let path = CString::new(dir.join(FILE).into_os_string().into_encoded_bytes())?;
        let mut index = ptr::null_mut();
        // SAFETY: the arguments are as the header asks, and nothing writes to the file.
        let status = unsafe { fks_open(path.as_ptr(), 0, &mut index, ptr::null_mut()) };
        ensure!(status == 0, "fks_open gave {status}");
        Ok(Self(index))
    }

    fn reader<'k>(&self, read: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>> {
        Ok(
            #[inline(always)]
            move |key: &[u8]| {
                let (key, mut value) = (Bytes(key.as_ptr(), key.len()), MaybeUninit::uninit());
                // SAFETY: the index is open. With status 0 the value is set, and lies in the index.
                unsafe {
                    (fks_get(self.0, key, ptr::null_mut(), value.as_mut_ptr()) == 0).then(|| {
                        let Bytes(data, len) = value.assume_init();
                        read(slice::from_raw_parts(data, len))
                    })
                }
            },
        )
    }
}
