//! The paths of inputs, among which `-` is standard input.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::Path;

use crate::error::{Error, Result};
use crate::show;

/// Whether `path` stands for standard input.
pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call the input at `path`.
pub fn name(path: &Path) -> String {
    if is_stdin(path) {
        "standard input".to_owned()
    } else {
        show::path(path)
    }
}

/// Looks at an input without opening it, which would disturb a named pipe.
pub fn metadata(path: &Path) -> Result<Option<Metadata>> {
    if is_stdin(path) {
        return Ok(stdin_metadata());
    }
    let metadata = fs::metadata(path).map_err(|error| unreadable(path, error))?;
    if metadata.is_dir() {
        return Err(unreadable(path, "it is a directory; name the files in it"));
    }
    Ok(Some(metadata))
}

#[cfg(unix)]
fn stdin_metadata() -> Option<Metadata> {
    use std::os::fd::AsFd;
    File::from(io::stdin().as_fd().try_clone_to_owned().ok()?)
        .metadata()
        .ok()
}

#[cfg(windows)]
fn stdin_metadata() -> Option<Metadata> {
    use std::os::windows::io::AsHandle;
    let file = File::from(io::stdin().as_handle().try_clone_to_owned().ok()?);
    // Windows calls a pipe a regular file, and gives the bytes that wait in it as its length.
    winapi_util::file::typ(&file)
        .ok()
        .filter(|kind| kind.is_disk())?;
    file.metadata().ok()
}

#[cfg(not(any(unix, windows)))]
fn stdin_metadata() -> Option<Metadata> {
    None
}

pub(crate) fn unreadable(path: &Path, why: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot read {}: {why}", name(path)))
}
