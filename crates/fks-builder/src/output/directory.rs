//! Checks and creates the directory that shards go into.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use fks_format::manifest;

use crate::error::{Error, Result};
use crate::output::replace::{self, parent, sync_directory};

/// Whether `dir` exists. Fails if shards written there would replace something that is not ours.
pub(crate) fn check(dir: &Path) -> Result<bool> {
    match replace::metadata(dir)? {
        None => return Ok(false),
        Some(found) if found.is_dir() => {}
        Some(_) => {
            return Err(Error::path(
                dir,
                "not a directory, which shards need; remove it or give another path",
            ));
        }
    }
    let path = dir.join(manifest::FILE_NAME);
    if let Some(found) = replace::metadata(&path)? {
        let mut start = Vec::new();
        if found.is_file() {
            start = match replace::read_magic(&path) {
                // On Windows it may be missing for a moment while another writer replaces it.
                Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(true),
                read => read.map_err(Error::io("read", &*path))?,
            };
        }
        if !found.is_file() || !manifest::MAGIC.starts_with(&start) {
            return Err(Error::path(
                &path,
                "not a shard manifest; remove it or give another directory",
            ));
        }
        replace::check_file(&path)?;
    }
    Ok(true)
}

/// Creates `dir` unless it exists, and tells whether it did.
pub(crate) fn create(dir: &Path) -> Result<bool> {
    if check(dir)? {
        return Ok(false);
    }
    match fs::create_dir(dir) {
        Err(_) if dir.is_dir() => Ok(false),
        Err(cause) => Err(Error::io("create the directory", dir)(cause)),
        Ok(()) => sync_directory(parent(dir)).map(|()| true),
    }
}
