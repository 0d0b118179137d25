//! Makes the writers of one index take turns, and tells one version of an index from the next.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use fks_format::checksum::crc32;
use fks_format::manifest;

use crate::error::Result;
use crate::output::lock::{Attempt, Lock, identity};
use crate::output::replace::{TEMP_PREFIX, follow_links, parent};
use crate::progress::{Observer, Stage};

/// How often a waiting writer tries the lock and looks at its cancel flag.
const PATIENCE: Duration = Duration::from_millis(10);

/// The sole right to publish at one path, until it is dropped.
///
/// The lock is on an empty file of its own, which exists only during a turn. A lock on the index
/// would hang a build that a script runs under `flock INDEX`.
pub(crate) struct Turn {
    /// `None` where no lock is to be had.
    lock: Option<Lock>,
}

impl Turn {
    /// Waits for the turn at the index file or directory of shards `index`.
    pub fn take(index: &Path, observer: &Observer) -> Result<Self> {
        let path = lock_path(&follow_links(index)?);
        let mut waiting = None;
        loop {
            match Lock::try_take(&path) {
                Attempt::Taken(lock) => return Ok(Self { lock: Some(lock) }),
                Attempt::Impossible { has_created } => {
                    if has_created {
                        let _ = fs::remove_file(&path);
                    }
                    return Ok(Self { lock: None });
                }
                Attempt::Busy => {}
            }
            if waiting.is_none() {
                waiting = Some(observer.meter(Stage::Waiting, 0)?);
            }
            observer.check_cancelled()?;
            std::thread::sleep(PATIENCE);
        }
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        if let Some(lock) = self.lock.take() {
            lock.remove();
        }
    }
}

/// Inside a directory of shards, and beside a file. A file's name may be too long to add to.
fn lock_path(index: &Path) -> PathBuf {
    if index.is_dir() {
        return index.join(format!("{TEMP_PREFIX}shards.lock"));
    }
    let name = crc32(index.file_name().unwrap_or_default().as_encoded_bytes());
    parent(index).join(format!("{TEMP_PREFIX}{name:08x}.lock"))
}

/// Tells one version of an index from the next without reading it.
#[derive(PartialEq)]
pub(crate) struct Stamp(Option<((u64, u64), u64, Option<SystemTime>)>);

impl Stamp {
    pub fn of(index: &Path) -> Self {
        Self(published(index).map(|file| (identity(&file), file.len(), file.modified().ok())))
    }
}

/// Whether the version of `index` that is there now was put there after `time`.
pub(crate) fn published_since(index: &Path, time: SystemTime) -> bool {
    let renamed = published(index).as_ref().and_then(renamed_at);
    // A time in the future says only that the file system's clock is not ours.
    renamed.is_some_and(|renamed| time < renamed && renamed <= SystemTime::now())
}

/// The file whose rename publishes a version of `index`.
fn published(index: &Path) -> Option<Metadata> {
    match fs::metadata(index).ok()? {
        found if found.is_dir() => fs::metadata(index.join(manifest::FILE_NAME)).ok(),
        found => Some(found),
    }
}

#[cfg(unix)]
fn renamed_at(file: &Metadata) -> Option<SystemTime> {
    use std::os::unix::fs::MetadataExt;
    let since_epoch = Duration::new(file.ctime().try_into().ok()?, file.ctime_nsec() as u32);
    SystemTime::UNIX_EPOCH.checked_add(since_epoch)
}

#[cfg(not(unix))]
fn renamed_at(file: &Metadata) -> Option<SystemTime> {
    file.modified().ok()
}
