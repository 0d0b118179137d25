//! Replaces a file in one step: temporary file, sync, rename, sync of the directory.

use std::ffi::OsStr;
use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use fks_format::manifest;
use tempfile::NamedTempFile;

use crate::error::{Error, Result};
use crate::output::access::Access;
use crate::output::rename::{is_held_open, remove_set_aside, rename_over};
use crate::sys;

/// How the names of temporary files and directories start and end.
pub(crate) const TEMP_PREFIX: &str = ".fks-";
pub(crate) const TEMP_SUFFIX: &str = ".tmp";
/// As many links as Linux follows.
const MAX_LINKS: usize = 40;

/// Whether `name` is that of a temporary file or directory with this prefix.
pub(crate) fn is_temp_name(name: &OsStr, prefix: &str) -> bool {
    name.to_str()
        .is_some_and(|name| name.starts_with(prefix) && name.ends_with(TEMP_SUFFIX))
}

/// A file that takes the place of another when it is committed, and is removed if it is dropped.
pub(crate) struct Replacement {
    temp: NamedTempFile,
    target: PathBuf,
}

impl Replacement {
    pub fn new(path: &Path) -> Result<Self> {
        refuse_manifest(&follow_links(path)?)?;
        Self::with_prefix(path, TEMP_PREFIX)
    }

    /// The same, with a temporary file whose name starts with `prefix`.
    pub fn with_prefix(path: &Path, prefix: &str) -> Result<Self> {
        let target = follow_links(path)?;
        let old = access(&target)?;
        let dir = parent(&target);
        let mut names = tempfile::Builder::new();
        let temp = names
            .prefix(prefix)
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
        sys::sync(temp.as_file()).map_err(Error::io("write", &*target))?;
        let allowed = last_chance()?;
        let mut temp = temp.into_temp_path();
        rename_over(&temp, &target).map_err(Error::io("replace", &*target))?;
        temp.disable_cleanup(true);
        remove_set_aside(parent(&target));
        sync_directory(parent(&target)).map(|()| allowed)
    }
}

/// Creates a file that follows the umask or, if it is to replace one, has that one's access.
pub(crate) fn create(path: &Path, old: Option<&Access>) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    if old.is_some() {
        // Nobody may open it before it has its true mode.
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    let file = options.write(true).create_new(true).open(path)?;
    if let Some(old) = old
        && let Err(error) = old.give_to(&file)
    {
        let _ = fs::remove_file(path);
        return Err(error);
    }
    Ok(file)
}

/// The access of the file at `path`, if there is one.
pub(crate) fn access(path: &Path) -> Result<Option<Access>> {
    let old = check_file(path)?.map(|old| Access::of(path, old));
    old.transpose().map_err(Error::io("examine", path))
}

/// The file at `path`, if there is one. Anything else there is not ours to replace.
pub(crate) fn check_file(path: &Path) -> Result<Option<Metadata>> {
    let names_directory =
        path.file_name().is_none() || path.to_string_lossy().ends_with(std::path::is_separator);
    match metadata(path)? {
        Some(old) if old.is_file() && is_held_open(path) => Err(Error::path(
            path,
            "another program has it open and does not let it be replaced; close it there, or give \
             another path",
        )),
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

/// Fails if `path` is the manifest of a directory of shards, which an index in its place would ruin.
pub(crate) fn refuse_manifest(path: &Path) -> Result<()> {
    if path.ends_with(manifest::FILE_NAME)
        && path.is_file()
        && read_magic(path).is_ok_and(|start| start == manifest::MAGIC)
    {
        return Err(Error::path(
            path,
            "the manifest of a directory of shards; give the path of the directory, or another one",
        ));
    }
    Ok(())
}

/// Reads the bytes where a manifest has its magic number. A shorter file gives all that it has.
pub(crate) fn read_magic(path: &Path) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    let mut file = File::open(path)?.take(manifest::MAGIC.len() as u64);
    file.read_to_end(&mut start).map(|_| start)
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
    match File::open(dir).and_then(|dir| sys::sync(&dir)) {
        // Some systems cannot sync a directory, and one may be writable without being readable.
        Err(cause) if matches!(cause.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        result => result.map_err(Error::io("sync the directory", dir)),
    }
}
