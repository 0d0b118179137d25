//! A lock on an empty file.
//!
//! It is a regular file that is open for writing, because NFS shares no other lock among its hosts.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

#[cfg(windows)]
use crate::output::rename::FILE_SHARE_READ_AND_WRITE;

/// The result of one try to take a lock.
pub(crate) enum Attempt {
    Taken(Lock),
    Busy,
    /// The file cannot be opened, or its file system has no locks.
    Impossible {
        has_created: bool,
    },
}

/// A lock that has been taken. Dropping this releases it.
pub(crate) struct Lock {
    file: File,
    path: PathBuf,
}

impl Lock {
    pub fn try_take(path: &Path) -> Attempt {
        loop {
            let Ok((file, has_created)) = open(path) else {
                return Attempt::Impossible { has_created: false };
            };
            match file.try_lock() {
                Ok(()) if is_at(&file, path) => {
                    let path = path.into();
                    return Attempt::Taken(Self { file, path });
                }
                // Its last holder has removed the file since we opened it.
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => return Attempt::Busy,
                Err(TryLockError::Error(_)) => return Attempt::Impossible { has_created },
            }
        }
    }

    /// Releases the lock and removes its file, in a way that leaves nobody with a lock on the removed
    /// file.
    pub fn remove(self) {
        let path = self.path.clone();
        // On Unix the next holder checks that its file is still there. On Windows the removal fails
        // while anybody has the file open.
        let held = cfg!(unix).then_some(self);
        let _ = fs::remove_file(path);
        drop(held);
    }

    /// Whether it really keeps others out. Some file systems grant every lock.
    pub fn is_effective(&self) -> bool {
        open(&self.path)
            .is_ok_and(|(file, _)| matches!(file.try_lock(), Err(TryLockError::WouldBlock)))
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing is not enough if the process has forked meanwhile.
        let _ = self.file.unlock();
    }
}

/// Opens or creates the file, and tells whether it is new.
fn open(path: &Path) -> io::Result<(File, bool)> {
    let mut options = File::options();
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::share_mode(&mut options, FILE_SHARE_READ_AND_WRITE);
    let mut opened = Err(io::ErrorKind::NotFound.into());
    // The file may go at any moment.
    for _ in 0..8 {
        if let Ok(file) = options.clone().write(true).create_new(true).open(path) {
            // Writers that run as other users need to write to it too.
            #[cfg(unix)]
            let _ = file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
            return Ok((file, true));
        }
        opened = options.clone().write(true).open(path);
        // On a local disk a file that can only be read is good enough.
        opened = opened.or_else(|_| options.read(true).open(path));
        if opened.is_ok() {
            break;
        }
    }
    opened.map(|file| (file, false))
}

fn is_at(file: &File, path: &Path) -> bool {
    let of = |found: io::Result<fs::Metadata>| found.ok().as_ref().map(identity);
    cfg!(not(unix)) || of(file.metadata()) == of(fs::metadata(path))
}

/// The device and the inode of a file, where the system has those.
#[cfg(unix)]
pub(crate) fn identity(file: &fs::Metadata) -> (u64, u64) {
    use std::os::unix::fs::MetadataExt;
    (file.dev(), file.ino())
}

#[cfg(not(unix))]
pub(crate) fn identity(_: &fs::Metadata) -> (u64, u64) {
    (0, 0)
}
