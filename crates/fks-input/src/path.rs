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

/// Whether `input` is the regular file or the directory at `other`.
#[cfg(unix)]
pub fn is_same_file(input: &Path, other: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity =
        |found: Metadata| (found.is_file() || found.is_dir()).then(|| (found.dev(), found.ino()));
    let input = match is_stdin(input) {
        true => stdin_metadata(),
        false => fs::metadata(input).ok(),
    };
    let other = fs::metadata(other).ok().and_then(identity);
    other.is_some() && input.and_then(identity) == other
}

/// Whether `input` is the regular file or the directory at `other`.
#[cfg(not(unix))]
pub fn is_same_file(input: &Path, other: &Path) -> bool {
    use same_file::Handle;
    use std::io::{Read, Seek, SeekFrom};
    if !is_stdin(input) {
        // Opening a named pipe would disturb it.
        let is_pipe = input.as_os_str().to_string_lossy().starts_with(r"\\.\");
        return !is_pipe && same_file::is_same_file(input, other).unwrap_or(false);
    }
    let (Some(mut input), Ok(other)) = (stdin_file(), Handle::from_path(other)) else {
        return false;
    };
    if let Ok(input) = input.try_clone().and_then(Handle::from_file) {
        return input == other;
    }
    // Not every handle tells which file it is of. The same start is then reason enough.
    let start = |file: &File| {
        let mut bytes = Vec::new();
        file.take(1 << 20)
            .read_to_end(&mut bytes)
            .map(|_| bytes)
            .ok()
    };
    let Ok(position) = input.stream_position() else {
        return false;
    };
    let own = input.rewind().ok().and_then(|()| start(&input));
    let is_restored = input.seek(SeekFrom::Start(position)).is_ok();
    !is_restored || (own.is_some() && own == start(other.as_file()))
}

fn stdin_metadata() -> Option<Metadata> {
    stdin_file()?.metadata().ok()
}

#[cfg(unix)]
fn stdin_file() -> Option<File> {
    use std::os::fd::AsFd;
    Some(io::stdin().as_fd().try_clone_to_owned().ok()?.into())
}

#[cfg(windows)]
fn stdin_file() -> Option<File> {
    use std::os::windows::io::AsHandle;
    let file = File::from(io::stdin().as_handle().try_clone_to_owned().ok()?);
    // The metadata of a pipe would call it a regular file.
    winapi_util::file::typ(&file)
        .ok()?
        .is_disk()
        .then_some(file)
}

#[cfg(not(any(unix, windows)))]
fn stdin_file() -> Option<File> {
    None
}

pub(crate) fn unreadable(path: &Path, why: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot read {}: {why}", name(path)))
}
