//! File operations that differ between systems.

#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

/// Shorter writes are the ends of a file, which the sync follows at once.
const WORTH_STARTING: usize = 1 << 20;

/// A file whose large writes are sent to the disk at once, so that the final sync has little to do.
pub(crate) struct Eager<'a>(pub &'a File);

impl Write for Eager<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let at = self.0.stream_position()?;
        let len = self.0.write(bytes)?;
        if len >= WORTH_STARTING {
            start_writeback(self.0, at, len);
        }
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl Seek for Eager<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

/// Makes the contents of a file or a directory durable.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        // There `sync_all` is F_FULLFSYNC, which SMB, WebDAV and some other file systems refuse.
        #[cfg(target_vendor = "apple")]
        Err(cause)
            if matches!(
                cause.raw_os_error(),
                Some(libc::ENOTSUP | libc::EOPNOTSUPP | libc::EINVAL | libc::ENOTTY)
            ) =>
        {
            plain_sync(file)
        }
        result => result,
    }
}

#[cfg(target_vendor = "apple")]
fn plain_sync(file: &File) -> io::Result<()> {
    use std::os::fd::AsRawFd;
    // SAFETY: the call takes no pointers, and the descriptor is open for as long as `file` is.
    while unsafe { libc::fsync(file.as_raw_fd()) } != 0 {
        let cause = io::Error::last_os_error();
        if cause.kind() != io::ErrorKind::Interrupted {
            return Err(cause);
        }
    }
    Ok(())
}

/// Only a hint. It does not wait, so it leaves any error of the disk for the final sync to report.
#[cfg(target_os = "linux")]
fn start_writeback(file: &File, at: u64, len: usize) {
    use std::os::fd::AsRawFd;
    // SAFETY: the call takes no pointers, and the descriptor is open for as long as `file` is.
    unsafe {
        libc::sync_file_range(
            file.as_raw_fd(),
            at as _,
            len as _,
            libc::SYNC_FILE_RANGE_WRITE,
        )
    };
}

#[cfg(not(target_os = "linux"))]
fn start_writeback(_: &File, _: u64, _: usize) {}

/// Gives the space and cached pages of a range back, where the file system can.
#[cfg(target_os = "linux")]
pub(crate) fn punch_hole(file: &File, at: u64, len: u64) {
    use std::os::fd::AsRawFd;
    let mode = libc::FALLOC_FL_PUNCH_HOLE | libc::FALLOC_FL_KEEP_SIZE;
    // A narrow `off_t` must not wrap round onto bytes that are still needed.
    if let (Ok(at), Ok(len)) = (at.try_into(), len.try_into()) {
        // SAFETY: the call takes no pointers, and the descriptor is open for as long as `file` is.
        unsafe { libc::fallocate(file.as_raw_fd(), mode, at, len) };
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn punch_hole(_: &File, _: u64, _: u64) {}

/// Takes the pages of `mapping` out of this process's memory. The next read maps them again.
///
/// # Safety
///
/// `mapping` must be all of a shared mapping of a file. Any other memory would lose its contents.
#[cfg(target_os = "linux")]
pub(crate) unsafe fn release_pages(mapping: &[u8]) {
    let start = mapping.as_ptr().cast_mut().cast();
    // SAFETY: the caller promised a shared mapping, whose contents this advice does not change.
    unsafe { libc::madvise(start, mapping.len(), libc::MADV_DONTNEED) };
}

#[cfg(not(target_os = "linux"))]
pub(crate) unsafe fn release_pages(_: &[u8]) {}

#[cfg(unix)]
pub(crate) mod positioned {
    use std::os::unix::fs::FileExt;
    use std::{fs::File, io};

    pub fn write(file: &File, bytes: &[u8], at: u64) -> io::Result<()> {
        file.write_all_at(bytes, at)
    }

    pub fn read(file: &File, bytes: &mut [u8], at: u64) -> io::Result<()> {
        file.read_exact_at(bytes, at)
    }
}

#[cfg(not(unix))]
pub(crate) mod positioned {
    use std::io::{self, Read, Seek, SeekFrom, Write};
    use std::{fs::File, sync::Mutex};

    /// Keeps other threads from moving the cursor between a seek and its transfer.
    static CURSOR: Mutex<()> = Mutex::new(());

    pub fn write(mut file: &File, bytes: &[u8], at: u64) -> io::Result<()> {
        let _cursor = crate::parallel::lock(&CURSOR);
        file.seek(SeekFrom::Start(at))?;
        file.write_all(bytes)
    }

    pub fn read(mut file: &File, bytes: &mut [u8], at: u64) -> io::Result<()> {
        let _cursor = crate::parallel::lock(&CURSOR);
        file.seek(SeekFrom::Start(at))?;
        file.read_exact(bytes)
    }
}
