//! The system calls, instructions and hashes that the timing loops and the peers share.
#![allow(unsafe_code)]

use std::{
    alloc,
    fs::File,
    hash::{BuildHasher, Hasher},
    io,
    path::Path,
    ptr::{self, NonNull},
};

use allocator_api2::alloc::{AllocError, Allocator};
use memmap2::Mmap;

pub const HUGE_PAGE: usize = 2 << 20;

/// Turns the status of a C call into its error, if it is negative.
pub fn check(status: libc::c_int) -> io::Result<()> {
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

/// The hash for peers that let the user choose one: foldhash, which is hashbrown's default.
#[inline(always)]
pub fn fast_hash(bytes: &[u8]) -> u64 {
    let mut hasher = foldhash::fast::FixedState::default().build_hasher();
    hasher.write(bytes);
    hasher.finish()
}

/// The same for integer keys.
#[inline(always)]
pub fn fast_integer_hash(key: u64) -> u64 {
    foldhash::fast::FixedState::default().hash_one(key)
}

pub fn sync(path: &Path) -> io::Result<()> {
    File::open(path)?.sync_all()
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

/// Starts loading the cache line of `items[at]`, into the L2 cache only or into L1 as well.
/// `at` may be out of bounds.
#[inline(always)]
pub fn prefetch<const L2: bool, T>(items: &[T], at: usize) {
    let address = items.as_ptr().wrapping_add(at);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        if L2 {
            _mm_prefetch::<_MM_HINT_T1>(address.cast());
        } else {
            _mm_prefetch::<_MM_HINT_T0>(address.cast());
        }
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, whatever the address.
    unsafe {
        use std::arch::asm;
        if L2 {
            asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
        } else {
            asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
        }
    }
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
    fn length(request: alloc::Layout) -> usize {
        match request.size() {
            size if size < HUGE_PAGE => size.max(1),
            size => size.next_multiple_of(HUGE_PAGE),
        }
    }
}

// SAFETY: each block is a mapping of its own, which lives until `deallocate`.
unsafe impl Allocator for Heap {
    fn allocate(&self, request: alloc::Layout) -> Result<NonNull<[u8]>, AllocError> {
        if request.align() > page_size() {
            return Err(AllocError);
        }
        let length = Self::length(request);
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
        Ok(NonNull::slice_from_raw_parts(start, request.size()))
    }

    unsafe fn deallocate(&self, start: NonNull<u8>, request: alloc::Layout) {
        // SAFETY: the caller passes a block from `allocate` with its request.
        unsafe { libc::munmap(start.as_ptr().cast(), Self::length(request)) };
    }
}
