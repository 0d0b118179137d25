//! Running out of memory with a message that names the way out, instead of an abort.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// What to do when memory runs out.
pub const ADVICE: &str =
    "a build needs less with a smaller --memory, such as 64M, and fewer --threads";

/// The system's allocator, except that a failure ends the process as any other error does.
pub struct Allocator;

// SAFETY: every call goes to `System` with its arguments unchanged, and none unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the ones that `System` needs.
        or_exit(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        or_exit(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as in `alloc`; `block` came from `System`.
        or_exit(unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as in `realloc`.
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline]
fn or_exit(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        exit();
    }
    block
}

#[cold]
fn exit() -> ! {
    static EXITING: AtomicBool = AtomicBool::new(false);
    thread_local!(static CLEANING: Cell<bool> = const { Cell::new(false) });
    // Cleaning up takes a little memory itself, and so may come here again.
    if !CLEANING.replace(true) {
        if EXITING.swap(true, Relaxed) {
            // Leave the first thread time to finish, unless it waits for a lock held here.
            std::thread::sleep(std::time::Duration::from_secs(5));
        } else {
            let more = fks_reader::advice(&io::ErrorKind::OutOfMemory.into());
            let _ = writeln!(io::stderr(), "error: out of memory; {ADVICE}{more}");
            #[cfg(target_os = "linux")]
            let _ = remove_temp_files();
        }
    }
    signal_hook::low_level::exit(2)
}

/// Removes the builder's temp files and directories that this process is writing to. Normally
/// their destructors do, but an allocator must not unwind.
#[cfg(target_os = "linux")]
fn remove_temp_files() -> io::Result<()> {
    use std::fs;
    use std::os::unix::fs::PermissionsExt;
    use std::path::Path;

    let is_temp = |path: &Path| {
        let name = path.file_name().unwrap_or_default().as_encoded_bytes();
        name.starts_with(b".fks-") && name.ends_with(b".tmp")
    };
    // A build has few files open. Listing them would need a buffer, which may not be had.
    for descriptor in 3..256 {
        let link = format!("/proc/self/fd/{descriptor}");
        let writable =
            fs::symlink_metadata(&link).is_ok_and(|link| link.permissions().mode() & 0o200 != 0);
        let Some(path) = fs::read_link(&link).ok().filter(|_| writable) else {
            continue;
        };
        if is_temp(&path) {
            fs::remove_file(&path)?;
        } else if let Some(directory) = path.parent().filter(|directory| is_temp(directory)) {
            fs::remove_dir_all(directory)?;
        }
    }
    Ok(())
}

/// Under `ulimit -v`, keeps glibc from reserving 64 MiB of addresses for each thread.
pub fn share_one_arena_if_limited() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        let mut limit = libc::rlimit {
            rlim_cur: libc::RLIM_INFINITY,
            rlim_max: libc::RLIM_INFINITY,
        };
        // SAFETY: `getrlimit` only writes to `limit`, and `mallopt` only changes a setting.
        unsafe {
            libc::getrlimit(libc::RLIMIT_AS, &mut limit);
            if limit.rlim_cur != libc::RLIM_INFINITY {
                libc::mallopt(libc::M_ARENA_MAX, 1);
            }
        }
    }
}
