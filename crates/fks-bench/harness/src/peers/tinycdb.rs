//! tinycdb's C library, linked statically so that its many small calls are direct.
#![allow(unsafe_code)]

use std::{
    ffi::{c_int, c_uint, c_void},
    fs::File,
    marker::PhantomData,
    mem::MaybeUninit,
    os::fd::AsRawFd,
    path::Path,
    slice,
};

use anyhow::{Context, Result};

use crate::{
    shape::{Record, Shape},
    store::{Pages, Read, Store},
    sys::check,
    workload::Workload,
};

const FILE: &str = "store.cdb";

/// `struct cdb` of `cdb.h`.
#[derive(Clone, Copy)]
#[repr(C)]
struct Handle {
    descriptor: c_int,
    file_size: c_uint,
    data_end: c_uint,
    memory: *const u8,
    value_start: c_uint,
    value_length: c_uint,
    key_start: c_uint,
    key_length: c_uint,
}

/// Room for `struct cdb_make`, whose fields are private and take a little over 6 KiB.
#[repr(C)]
struct Maker([MaybeUninit<u64>; 2048]);

#[link(name = "cdb", kind = "static", modifiers = "-bundle")]
unsafe extern "C" {
    fn cdb_init(handle: *mut Handle, descriptor: c_int) -> c_int;
    fn cdb_free(handle: *mut Handle);
    fn cdb_find(handle: *mut Handle, key: *const c_void, length: c_uint) -> c_int;
    fn cdb_make_start(maker: *mut Maker, descriptor: c_int) -> c_int;
    fn cdb_make_add(
        maker: *mut Maker,
        key: *const c_void,
        key_length: c_uint,
        value: *const c_void,
        value_length: c_uint,
    ) -> c_int;
    fn cdb_make_finish(maker: *mut Maker) -> c_int;
}

pub struct Cdb<S>(Handle, PhantomData<S>);

// SAFETY: the handle is never written after `cdb_init`; each reader works on a copy.
unsafe impl<S> Sync for Cdb<S> {}

impl<S> Cdb<S> {
    pub fn open_file(path: &Path) -> Result<Self> {
        // Lookups use only the mapping, which outlives the descriptor.
        let file = File::open(path)?;
        let mut handle = MaybeUninit::zeroed();
        // SAFETY: the pointer has room for a handle, and the descriptor is open.
        check(unsafe { cdb_init(handle.as_mut_ptr(), file.as_raw_fd()) })?;
        // SAFETY: `cdb_init` succeeded and has set every field.
        Ok(Self(unsafe { handle.assume_init() }, PhantomData))
    }
}

impl<S> Drop for Cdb<S> {
    fn drop(&mut self) {
        // SAFETY: the handle is from `cdb_init`, and the readers that borrow it are gone.
        unsafe { cdb_free(&mut self.0) };
    }
}

impl<S: Shape> Store for Cdb<S> {
    type Key<'k> = S::Key<'k>;

    fn build(workload: &Workload, dir: &Path) -> Result<()> {
        let size = workload.payload() + 28 * workload.count() as u64 + 2048;
        u32::try_from(size).context("a cdb file holds at most 4 GiB")?;
        let file = File::create(dir.join(FILE))?;
        let mut room = Maker([MaybeUninit::uninit(); _]);
        let maker = &raw mut room;
        // SAFETY: `room` is large enough and stays in place; the file outlives the last call.
        check(unsafe { cdb_make_start(maker, file.as_raw_fd()) })?;
        for (key, value) in workload.records() {
            let (key_length, value_length) = (key.len() as c_uint, value.len() as c_uint);
            let (key, value) = (key.as_ptr().cast(), value.as_ptr().cast());
            // SAFETY: the maker is started, and each pointer comes with its slice's length.
            check(unsafe { cdb_make_add(maker, key, key_length, value, value_length) })?;
        }
        // SAFETY: the maker is started and is not used again.
        check(unsafe { cdb_make_finish(maker) })?;
        Ok(file.sync_all()?)
    }

    fn open(_: &Workload, dir: &Path, _: Pages) -> Result<Self> {
        Self::open_file(&dir.join(FILE))
    }

    fn reader<'k>(&self, read: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>> {
        let mut handle = self.0;
        Ok(
            #[inline(always)]
            move |key: Self::Key<'k>| {
                let status = key.with_bytes(|key| {
                    // SAFETY: the mapping lives as long as `self`; the key comes with its length.
                    unsafe { cdb_find(&mut handle, key.as_ptr().cast(), key.len() as c_uint) }
                });
                (status > 0).then(|| {
                    let start = handle.memory.wrapping_add(handle.value_start as usize);
                    // SAFETY: `cdb_find` has checked that the value lies inside the mapping.
                    read(unsafe { slice::from_raw_parts(start, handle.value_length as usize) })
                })
            },
        )
    }
}
