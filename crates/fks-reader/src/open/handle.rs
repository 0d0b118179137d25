//! Opens paths, and remembers which files they led to.

#![allow(unsafe_code)]

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::error::Error;

/// An open file or directory. All that is known of it comes from the descriptor, so a rename or a
/// swapped link cannot make it describe another file.
pub(crate) struct Handle {
    pub file: File,
    pub metadata: Metadata,
    /// For error messages.
    pub path: PathBuf,
}

impl Handle {
    /// Opens a regular file or a directory.
    pub fn open(path: &Path, trail: &mut Trail) -> Result<Self, Error> {
        Self::new(system::open(path), path.into(), trail)
    }

    /// Opens the regular file `name` in this directory, wherever its path leads by now.
    pub fn child(&self, name: &str, trail: &mut Trail) -> Result<Self, Error> {
        let child = Self::new(system::open_in(self, name), self.path.join(name), trail)?;
        if child.metadata.is_dir() {
            return Err(child.wrong_kind("a directory, where a file is needed"));
        }
        Ok(child)
    }

    fn new(file: io::Result<File>, path: PathBuf, trail: &mut Trail) -> Result<Self, Error> {
        let opened = file.and_then(|file| Ok((file.metadata()?, file)));
        match &opened {
            Ok((metadata, _)) => trail.0.push((path.clone(), Some(Stamp::of(metadata)))),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                trail.0.push((path.clone(), None));
            }
            Err(_) => {}
        }
        let (metadata, file) = opened.map_err(Error::io(&path))?;
        let handle = Self {
            file,
            metadata,
            path,
        };
        if !handle.metadata.is_file() && !handle.metadata.is_dir() {
            return Err(handle.wrong_kind("a pipe or a device; save the index to a file first"));
        }
        Ok(handle)
    }

    /// Fails if the file has been written to since it was opened.
    pub fn check_unwritten(&self) -> Result<(), Error> {
        let now = self.file.metadata().map_err(Error::io(&self.path))?;
        if Stamp::of(&now).contents == Stamp::of(&self.metadata).contents {
            return Ok(());
        }
        let path = self.path.clone();
        Err(Error::Changed { path })
    }

    pub fn wrong_kind(&self, problem: &'static str) -> Error {
        let path = self.path.clone();
        Error::WrongKind { path, problem }
    }
}

/// Tells one version of a file from the next without reading it.
#[derive(PartialEq)]
struct Stamp {
    /// Device and inode.
    identity: (u64, u64),
    /// Length and time of the last write. Not for a directory, in which builds come and go.
    contents: Option<(u64, Option<SystemTime>)>,
    /// The time of the last change of any kind. A copy can keep the time of writing and be given a
    /// freed inode, but it cannot keep this.
    changed: Option<(i64, i64)>,
}

impl Stamp {
    fn of(metadata: &Metadata) -> Self {
        let (identity, changed) = system::identify(metadata);
        let is_file = metadata.is_file();
        Self {
            identity,
            contents: is_file.then(|| (metadata.len(), metadata.modified().ok())),
            changed: is_file.then_some(changed),
        }
    }
}

/// The paths that an attempt to open went through, in order, and what it found at each.
#[derive(Default)]
pub(crate) struct Trail(Vec<(PathBuf, Option<Stamp>)>);

impl Trail {
    /// The path that was asked for.
    #[cfg(feature = "reload")]
    pub fn start(&self) -> PathBuf {
        self.0
            .first()
            .map(|(path, _)| path.clone())
            .unwrap_or_default()
    }

    /// Whether some path now leads to something else.
    pub fn is_stale(&self) -> bool {
        let stamp = |path| fs::metadata(path).ok().as_ref().map(Stamp::of);
        self.0.iter().any(|(path, found)| stamp(path) != *found)
    }

    /// Keeps only the path given and its manifest, which between them name a version.
    #[cfg(feature = "reload")]
    pub fn forget_shards(&mut self) {
        self.0.truncate(2);
        self.0.shrink_to_fit();
    }
}

#[cfg(unix)]
mod system {
    use std::ffi::CString;
    use std::os::fd::{AsRawFd, FromRawFd};
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt};

    use super::{File, Handle, Metadata, Path, io};

    /// Without `O_NONBLOCK`, opening a named pipe waits for a writer.
    const FLAGS: i32 = libc::O_RDONLY | libc::O_CLOEXEC | libc::O_NONBLOCK | libc::O_NOCTTY;

    pub fn open(path: &Path) -> io::Result<File> {
        File::options().read(true).custom_flags(FLAGS).open(path)
    }

    pub fn open_in(dir: &Handle, name: &str) -> io::Result<File> {
        let name = CString::new(name)?;
        loop {
            // SAFETY: the directory is open, and `name` is a C string that outlives the call.
            let fd = unsafe { libc::openat(dir.file.as_raw_fd(), name.as_ptr(), FLAGS) };
            if fd >= 0 {
                // SAFETY: the descriptor is new, so nothing else owns it.
                return Ok(unsafe { File::from_raw_fd(fd) });
            }
            let cause = io::Error::last_os_error();
            if cause.kind() != io::ErrorKind::Interrupted {
                return Err(cause);
            }
        }
    }

    pub fn identify(of: &Metadata) -> ((u64, u64), (i64, i64)) {
        ((of.dev(), of.ino()), (of.ctime(), of.ctime_nsec()))
    }
}

#[cfg(not(unix))]
mod system {
    use super::{File, Handle, Metadata, Path, io};

    pub fn open(path: &Path) -> io::Result<File> {
        let mut options = File::options();
        // FILE_FLAG_BACKUP_SEMANTICS, without which a directory cannot be opened.
        #[cfg(windows)]
        std::os::windows::fs::OpenOptionsExt::custom_flags(&mut options, 0x0200_0000);
        options.read(true).open(path)
    }

    /// The directory may have been swapped, but the check of each shard's signature keeps versions
    /// apart.
    pub fn open_in(dir: &Handle, name: &str) -> io::Result<File> {
        open(&dir.path.join(name))
    }

    pub fn identify(_: &Metadata) -> ((u64, u64), (i64, i64)) {
        Default::default()
    }
}
