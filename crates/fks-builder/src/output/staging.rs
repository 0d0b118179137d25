//! A hidden directory in the output, where one writer keeps its shards.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::error::{Error, Result};
use crate::output::directory;
use crate::output::lock::{Attempt, Lock};
use crate::output::replace::{TEMP_PREFIX, TEMP_SUFFIX, cannot_create, follow_links, is_temp_name};

/// The file whose lock tells other writers that the directory's owner is alive.
const LOCK_NAME: &str = "lock";
/// Where locks cannot tell, a directory counts as abandoned once it has not changed for so long.
const LONGEST_SILENCE: Duration = Duration::from_secs(24 * 60 * 60);

/// A writer's hidden directory. Dropping this removes it, with all that is in it.
pub(crate) struct Staging {
    path: PathBuf,
    lock: Option<Lock>,
    /// The output directory, if it had to be created for this one.
    _created: Option<Created>,
}

/// A new output directory. Dropping this removes it if it is still empty, as after a failed build.
struct Created(PathBuf);

impl Staging {
    pub fn new(dir: &Path) -> Result<Self> {
        let dir = follow_links(dir)?;
        let created = directory::create(&dir)?.then(|| Created(dir.clone()));
        let mut names = tempfile::Builder::new();
        #[cfg(unix)]
        names.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        names.prefix(TEMP_PREFIX).suffix(TEMP_SUFFIX);
        // Until it is locked, another writer may take it for abandoned.
        for _ in 0..100 {
            let temp = names.tempdir_in(&dir);
            let path = temp.map_err(|cause| cannot_create(&dir, cause))?.keep();
            let lock = match Lock::try_take(&path.join(LOCK_NAME)) {
                Attempt::Taken(lock) => Some(lock),
                Attempt::Impossible { .. } if path.is_dir() => None,
                Attempt::Impossible { .. } | Attempt::Busy => continue,
            };
            return Ok(Self {
                path,
                lock,
                _created: created,
            });
        }
        Err(Error::path(
            &dir,
            "another program keeps removing what is created here",
        ))
    }

    /// Takes over the staging directories in `dir` whose writers were killed.
    pub fn abandoned(dir: &Path) -> impl Iterator<Item = Self> {
        let entries = fs::read_dir(dir).into_iter().flatten().flatten();
        entries
            .filter(|entry| is_temp_name(&entry.file_name(), TEMP_PREFIX))
            .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()))
            .filter_map(|entry| Self::take_over(entry.path()))
    }

    fn take_over(path: PathBuf) -> Option<Self> {
        let silence = fs::metadata(&path).ok()?.modified().ok()?.elapsed();
        let is_old = silence.is_ok_and(|silence| silence > LONGEST_SILENCE);
        let lock = match Lock::try_take(&path.join(LOCK_NAME)) {
            Attempt::Taken(lock) if is_old || lock.is_effective() => Some(lock),
            Attempt::Impossible { .. } if is_old => None,
            _ => return None,
        };
        // Its owner may be alive after all, on a host that does not share our locks. Under a new
        // name, nothing more can be moved into it.
        let name = format!("{TEMP_PREFIX}{:016x}{TEMP_SUFFIX}", rand::random::<u64>());
        let new_path = path.with_file_name(name);
        // Windows does not rename a directory in which a file is open.
        let lock = lock.filter(|_| cfg!(unix));
        fs::rename(&path, &new_path).ok()?;
        Some(Self {
            path: new_path,
            lock,
            _created: None,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        // Windows, and NFS in effect, keep a file and so its directory until it is closed.
        let _ = fs::remove_dir_all(&self.path);
        self.lock = None;
        if self.path.exists() {
            let _ = fs::remove_dir_all(&self.path);
        }
    }
}

impl Drop for Created {
    fn drop(&mut self) {
        let _ = fs::remove_dir(&self.0);
    }
}
