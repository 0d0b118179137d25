//! Replaces a file in one step: temporary file, sync, rename, sync of the directory.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result};

/// How the names of temporary files and directories start and end.
pub(crate) const TEMP_PREFIX: &str = ".fks-";
pub(crate) const TEMP_SUFFIX: &str = ".tmp";
/// As many links as Linux follows.
const MAX_LINKS: usize = 40;

/// A file that takes the place of another when it is committed, and is removed if it is dropped.
pub(crate) struct Replacement {
    temp: NamedTempFile,
    target: PathBuf,
}

impl Replacement {
    pub fn new(path: &Path) -> Result<Self> {
        let target = follow_links(path)?;
        let old = check_file(&target)?;
        let dir = parent(&target);
        let mut names = tempfile::Builder::new();
        let temp = names
            .prefix(TEMP_PREFIX)
            .suffix(TEMP_SUFFIX)
            .make_in(dir, |path| create(path, old.as_ref()));
        Ok(Self {
            temp: temp.map_err(|cause| cannot_create(dir, cause))?,
            target,
        })
    }

    pub fn file(&self) -> &File {
        self.temp.as_file()
    }

    /// Makes the contents durable and, unless `last_chance` fails, puts them in place.
    pub fn commit<T>(self, last_chance: impl FnOnce() -> Result<T>) -> Result<T> {
        let Self { temp, target } = self;
        temp.as_file()
            .sync_all()
            .map_err(Error::io("write", &*target))?;
        let allowed = last_chance()?;
        temp.persist(&target)
            .map_err(|error| Error::io("replace", &*target)(error.error))?;
        sync_directory(parent(&target)).map(|()| allowed)
    }
}

/// Creates a file that follows the umask or, if it is to replace one, has that one's access.
pub(crate) fn create(path: &Path, old: Option<&Metadata>) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    if old.is_some() {
        // Nobody may open it before it has its true mode.
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    let file = options.write(true).create_new(true).open(path)?;
    if let Some(old) = old
        && let Err(error) = inherit(&file, old)
    {
        let _ = fs::remove_file(path);
        return Err(error);
    }
    Ok(file)
}

/// Gives `file` the mode of `old` and, as far as this user may, its owner and group.
pub(crate) fn inherit(file: &File, old: &Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let _ = fchown(file, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(file, None, Some(old.gid())));
    }
    file.set_permissions(old.permissions())
}

/// The file at `path`, if there is one. Anything else there is not ours to replace.
pub(crate) fn check_file(path: &Path) -> Result<Option<Metadata>> {
    let names_directory =
        path.file_name().is_none() || path.to_string_lossy().ends_with(std::path::is_separator);
    match metadata(path)? {
        Some(old) if old.is_file() => Ok(Some(old)),
        None if !names_directory => Ok(None),
        Some(old) if !old.is_dir() => Err(Error::path(
            path,
            "not a regular file; give the path of one",
        )),
        _ => Err(Error::path(
            path,
            "a directory; give the path of a file, or ask for shards (`--shards N`)",
        )),
    }
}

/// What is at `path`, if anything.
pub(crate) fn metadata(path: &Path) -> Result<Option<Metadata>> {
    match fs::metadata(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        result => result.map(Some).map_err(Error::io("examine", path)),
    }
}

/// Where `path` leads. Like any write, a build goes through a symbolic link and leaves it standing.
pub(crate) fn follow_links(path: &Path) -> Result<PathBuf> {
    let mut end = path.to_owned();
    for _ in 0..MAX_LINKS {
        // A link to a pipe or a device may name no path at all.
        let is_special = fs::metadata(&end).is_ok_and(|found| !found.is_file() && !found.is_dir());
        match fs::read_link(&end) {
            Ok(target) if !is_special => end = parent(&end).join(target),
            _ => return Ok(end),
        }
    }
    Err(Error::path(
        path,
        "a loop of symbolic links; give another path",
    ))
}

pub(crate) fn parent(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(".".as_ref())
}

/// Keeps the kind of `cause` but not its text, which names a temporary file that was never created.
pub(crate) fn cannot_create(dir: &Path, cause: io::Error) -> Error {
    let cause = if cause.raw_os_error().is_some() {
        cause
    } else {
        cause.kind().into()
    };
    Error::io("create a file in", dir)(cause)
}

/// Makes the renames in `dir` durable.
pub(crate) fn sync_directory(dir: &Path) -> Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(dir).and_then(|dir| dir.sync_all()) {
        // Some systems cannot sync a directory, and one may be writable without being readable.
        Err(cause) if matches!(cause.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        result => result.map_err(Error::io("sync the directory", dir)),
    }
}
