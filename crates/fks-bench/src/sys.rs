//! The system calls that the standard library lacks.
#![allow(unsafe_code)]

use std::{
    fs::File,
    io,
    ops::Range,
    os::{fd::AsRawFd, unix::process::ExitStatusExt},
    path::Path,
    process::ExitStatus,
    ptr,
};

use fks_bench_harness::sys::{check, map, page_size};

/// Opens one of the benchmark's own indexes.
pub fn open_index(path: &Path) -> Result<fks_reader::Index, fks_reader::Error> {
    // SAFETY: the benchmark never writes to a file once it is built.
    unsafe { fks_reader::Index::open(path) }
}

/// The same for an index that may be compressed.
pub fn open_reader(path: &Path) -> Result<fks_reader::Reader, fks_reader::Error> {
    // SAFETY: the benchmark never writes to a file once it is built.
    unsafe { fks_reader::Reader::open(path) }
}

#[derive(Clone, Copy)]
#[repr(i32)]
pub enum Advice {
    Huge = libc::MADV_HUGEPAGE,
    NotHuge = libc::MADV_NOHUGEPAGE,
    Random = libc::MADV_RANDOM,
    Populate = libc::MADV_POPULATE_READ,
    /// Unmaps the pages until their next use, so that they can leave the page cache.
    Unmap = libc::MADV_DONTNEED,
}

/// Advises a range that maps a file read-only.
pub fn advise(range: &Range<usize>, advice: Advice) -> io::Result<()> {
    // SAFETY: on a read-only mapping of a file, none of these changes what a load sees.
    check(unsafe { libc::madvise(range.start as *mut _, range.len(), advice as i32) })
}

/// Loads a byte from each small page of a range that maps a file.
pub fn touch(range: &Range<usize>) {
    for address in range.clone().step_by(page_size()) {
        // SAFETY: the range maps part of a file for a store that is still open.
        unsafe { ptr::with_exposed_provenance::<u8>(address).read_volatile() };
    }
}

/// Drops a file's clean, unmapped pages from the page cache.
pub fn evict(path: &Path) -> io::Result<()> {
    let file = File::open(path)?;
    // SAFETY: the descriptor is open, and the call takes no pointers.
    match unsafe { libc::posix_fadvise(file.as_raw_fd(), 0, 0, libc::POSIX_FADV_DONTNEED) } {
        0 => Ok(()),
        code => Err(io::Error::from_raw_os_error(code)),
    }
}

/// How many of a file's pages are in the page cache.
pub fn cached_pages(path: &Path) -> io::Result<usize> {
    let map = map(path)?;
    let mut flags = vec![0u8; map.len().div_ceil(page_size())];
    // SAFETY: the range is mapped, and `flags` has a byte for each of its pages.
    check(unsafe { libc::mincore(map.as_ptr() as *mut _, map.len(), flags.as_mut_ptr()) })?;
    Ok(flags.iter().filter(|&flag| flag & 1 == 1).count())
}

/// While set, the process gets no new huge pages, whatever a library asks for.
pub fn forbid_huge_pages(forbid: bool) -> io::Result<()> {
    let (forbid, unused): (libc::c_ulong, libc::c_ulong) = (forbid.into(), 0);
    // SAFETY: this request takes no pointers.
    check(unsafe { libc::prctl(libc::PR_SET_THP_DISABLE, forbid, unused, unused, unused) })
}

/// Waits for a child and gives its status and its peak resident memory in bytes.
pub fn wait_with_peak(child: std::process::Child) -> io::Result<(ExitStatus, u64)> {
    let mut status = 0;
    // SAFETY: rusage is made of integers, for which zero is valid.
    let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: both pointers are to live values of the right types.
    check(unsafe { libc::wait4(child.id() as i32, &mut status, 0, &mut usage) })?;
    Ok((ExitStatus::from_raw(status), usage.ru_maxrss as u64 * 1024))
}
