//! The system calls that the standard library lacks.
#![allow(unsafe_code)]

use std::{
    alloc::Layout,
    fs::File,
    io,
    ops::Range,
    os::{fd::AsRawFd, unix::process::ExitStatusExt},
    path::Path,
    process::ExitStatus,
    ptr::{self, NonNull},
};

use allocator_api2::alloc::{AllocError, Allocator};
use memmap2::Mmap;

pub const HUGE_PAGE: usize = 2 << 20;

fn check(status: libc::c_int) -> io::Result<()> {
    if status < 0 {
        Err(io::Error::last_os_error())
    } else {
        Ok(())
    }
}

pub fn page_size() -> usize {
    // SAFETY: sysconf takes no pointers.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Maps one of the benchmark's own files.
pub fn map(path: &Path) -> io::Result<Mmap> {
    // SAFETY: the benchmark never writes to a file once it is built.
    unsafe { Mmap::map(&File::open(path)?) }
}

/// Opens one of the benchmark's own indexes.
pub fn open_index(path: &Path) -> Result<fks_reader::Index, fks_reader::Error> {
    // SAFETY: the benchmark never writes to a file once it is built.
    unsafe { fks_reader::Index::open(path) }
}

#[derive(Clone, Copy)]
#[repr(i32)]
pub enum Advice {
    Huge = libc::MADV_HUGEPAGE,
    NotHuge = libc::MADV_NOHUGEPAGE,
    Random = libc::MADV_RANDOM,
    Populate = libc::MADV_POPULATE_READ,
    /// Drops the page-table entries, so that the pages can leave the page cache.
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

/// The first and the last processor that this thread may use.
pub fn two_processors() -> io::Result<[usize; 2]> {
    // SAFETY: a set is made of integers, for which zero is valid.
    let mut set: libc::cpu_set_t = unsafe { std::mem::zeroed() };
    // SAFETY: the pointer comes with the set's size.
    check(unsafe { libc::sched_getaffinity(0, size_of_val(&set), &mut set) })?;
    // SAFETY: every number is below the set's size in bits.
    let mut allowed = (0..8 * size_of_val(&set)).filter(|&at| unsafe { libc::CPU_ISSET(at, &set) });
    let first = allowed.next().unwrap_or(0);
    Ok([first, allowed.next_back().unwrap_or(first)])
}

/// Keeps this thread on one of [`two_processors`].
pub fn pin(processor: usize) -> io::Result<()> {
    // SAFETY: zero is a valid set, CPU_SET checks its bounds, and the pointer comes with its size.
    check(unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        libc::CPU_SET(processor, &mut set);
        libc::sched_setaffinity(0, size_of_val(&set), &set)
    })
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

/// Keeps the processor from starting later instructions before the earlier ones are done.
#[inline(always)]
pub fn barrier() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has this instruction, and it changes no state.
    unsafe {
        std::arch::asm!("lfence", options(nostack, preserves_flags));
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: every AArch64 processor has these instructions, and they change no state.
    unsafe {
        std::arch::asm!("dsb ld", "isb", options(nostack, preserves_flags));
    }
}

/// Allocates fresh anonymous memory, as malloc does for large blocks, in huge pages on request.
#[derive(Clone, Copy)]
pub struct Heap {
    pub huge: bool,
}

impl Heap {
    /// A block under one huge page keeps small pages, as a file of that size must.
    fn length(layout: Layout) -> usize {
        match layout.size() {
            size if size < HUGE_PAGE => size.max(1),
            size => size.next_multiple_of(HUGE_PAGE),
        }
    }
}

// SAFETY: each block is a mapping of its own, which lives until `deallocate`.
unsafe impl Allocator for Heap {
    fn allocate(&self, layout: Layout) -> Result<NonNull<[u8]>, AllocError> {
        if layout.align() > page_size() {
            return Err(AllocError);
        }
        let length = Self::length(layout);
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: the kernel picks an unused address.
        let start = unsafe { libc::mmap(ptr::null_mut(), length, access, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            return Err(AllocError);
        }
        if self.huge && length >= HUGE_PAGE {
            // A refusal shows in the reported share of huge pages.
            // SAFETY: the range was just mapped, and this advice leaves its contents alone.
            unsafe { libc::madvise(start, length, libc::MADV_HUGEPAGE) };
        }
        let start = NonNull::new(start.cast()).ok_or(AllocError)?;
        Ok(NonNull::slice_from_raw_parts(start, layout.size()))
    }

    unsafe fn deallocate(&self, start: NonNull<u8>, layout: Layout) {
        // SAFETY: the caller passes a block from `allocate` with its layout.
        unsafe { libc::munmap(start.as_ptr().cast(), Self::length(layout)) };
    }
}
