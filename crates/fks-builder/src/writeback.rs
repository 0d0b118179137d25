//! Sends a file to the disk while it is being written, so that the final sync has little to do.

#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

/// Shorter writes are the ends of a file, which the sync follows at once.
const WORTH_STARTING: usize = 1 << 20;

/// A file whose large writes start for the disk at once.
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
