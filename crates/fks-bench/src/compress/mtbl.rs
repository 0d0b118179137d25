//! mtbl's C library: sorted records in blocks, each block compressed by zstd.
#![allow(unsafe_code)]

use std::{
    ffi::{CString, c_char, c_int, c_void},
    os::unix::ffi::OsStrExt,
    path::Path,
    ptr, slice,
};

use anyhow::{Result, ensure};
use fks_bench_harness::{
    store::{Pages, Read, Store},
    sys::{fast_hash, sync},
    workload::Workload,
};

const FILE: &str = "store.mtbl";

/// `MTBL_COMPRESSION_ZSTD` and `mtbl_res_success` of `mtbl.h`.
const ZSTD: c_int = 5;
const SUCCESS: c_int = 1;

/// A pointer to one of the library's private structures.
type Handle = *mut c_void;

#[link(name = "mtbl")]
unsafe extern "C" {
    safe fn mtbl_writer_options_init() -> Handle;
    fn mtbl_writer_options_set_compression(options: Handle, algorithm: c_int);
    fn mtbl_writer_options_set_block_size(options: Handle, bytes: usize);
    fn mtbl_writer_options_destroy(options: &mut Handle);
    fn mtbl_writer_init(path: *const c_char, options: Handle) -> Handle;
    fn mtbl_writer_add(
        writer: Handle,
        key: *const u8,
        key_length: usize,
        value: *const u8,
        value_length: usize,
    ) -> c_int;
    fn mtbl_writer_destroy(writer: &mut Handle);
    fn mtbl_reader_init(path: *const c_char, options: Handle) -> Handle;
    fn mtbl_reader_source(reader: Handle) -> Handle;
    fn mtbl_reader_destroy(reader: &mut Handle);
    fn mtbl_source_get(source: Handle, key: *const u8, length: usize) -> Handle;
    fn mtbl_iter_next(
        matches: Handle,
        key: &mut *const u8,
        key_length: &mut usize,
        value: &mut *const u8,
        value_length: &mut usize,
    ) -> c_int;
    fn mtbl_iter_destroy(matches: &mut Handle);
}

fn c_path(dir: &Path) -> Result<CString> {
    Ok(CString::new(dir.join(FILE).as_os_str().as_bytes())?)
}

/// A store whose blocks hold about `BLOCK` bytes before compression.
pub struct Mtbl<const BLOCK: usize>(Handle);

// SAFETY: a reader is not changed once it is open; each lookup has state of its own.
unsafe impl<const BLOCK: usize> Sync for Mtbl<BLOCK> {}

impl<const BLOCK: usize> Drop for Mtbl<BLOCK> {
    fn drop(&mut self) {
        // SAFETY: the handle is from `mtbl_reader_init`, and the lookups that borrow it are gone.
        unsafe { mtbl_reader_destroy(&mut self.0) };
    }
}

impl<const BLOCK: usize> Store for Mtbl<BLOCK> {
    type Key<'k> = &'k [u8];

    fn build(workload: &Workload, dir: &Path) -> Result<()> {
        let path = c_path(dir)?;
        let mut options = mtbl_writer_options_init();
        // SAFETY: the options are live until the last call, and the writer keeps a copy of them.
        let mut writer = unsafe {
            mtbl_writer_options_set_compression(options, ZSTD);
            mtbl_writer_options_set_block_size(options, BLOCK);
            let writer = mtbl_writer_init(path.as_ptr(), options);
            mtbl_writer_options_destroy(&mut options);
            writer
        };
        ensure!(!writer.is_null(), "cannot create {path:?}");
        let added = workload.sorted(false).all(|(key, value)| {
            // SAFETY: the writer is open, and each pointer comes with its slice's length.
            SUCCESS
                == unsafe {
                    mtbl_writer_add(writer, key.as_ptr(), key.len(), value.as_ptr(), value.len())
                }
        });
        // SAFETY: the writer is open and is not used again. This call finishes the file.
        unsafe { mtbl_writer_destroy(&mut writer) };
        ensure!(added, "mtbl refused a record");
        Ok(sync(&dir.join(FILE))?)
    }

    fn open(_: &Workload, dir: &Path, _: Pages) -> Result<Self> {
        let path = c_path(dir)?;
        // SAFETY: the path is a C string. No options means the defaults, which verify no checksums.
        let reader = unsafe { mtbl_reader_init(path.as_ptr(), ptr::null_mut()) };
        ensure!(!reader.is_null(), "cannot open {path:?}");
        Ok(Self(reader))
    }

    fn reader<'k>(&self, _: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>> {
        // SAFETY: the reader is open, and its source lives as long as it does.
        let source = unsafe { mtbl_reader_source(self.0) };
        Ok(move |key: &[u8]| {
            let (mut value, mut length) = (ptr::null(), 0);
            // SAFETY: the key comes with its length. `mtbl_iter_next` and `mtbl_iter_destroy` take
            // the null that stands for no match, and the value is read before it is freed.
            unsafe {
                let mut matches = mtbl_source_get(source, key.as_ptr(), key.len());
                let status =
                    mtbl_iter_next(matches, &mut ptr::null(), &mut 0, &mut value, &mut length);
                let hash =
                    (status == SUCCESS).then(|| fast_hash(slice::from_raw_parts(value, length)));
                mtbl_iter_destroy(&mut matches);
                hash
            }
        })
    }
}
