//! Opening the index that a command names.

use std::path::Path;

use fks_builder::{Builder, Source};
use fks_reader::{OpenOptions, Reader};

use crate::error::Result;

/// How a command is going to read the index.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// A few lookups, for which reading ahead would be wasted.
    Few,
    /// Many lookups, or a walk.
    Bulk,
    /// A walk that must not meet damage.
    Verified,
}

/// Maps an index file or a directory of shards.
#[allow(unsafe_code)]
pub fn open(path: &Path, access: Access) -> Result<Reader> {
    let mut options = OpenOptions::new().verify(access == Access::Verified);
    // Only Unix can turn read-ahead off.
    if access == Access::Few && cfg!(unix) {
        options = options.random_access(true);
    }
    // SAFETY: the file must not change while it is mapped. `fks build` replaces an index by
    // renaming, and the manual asks the same of other tools.
    Ok(unsafe { options.open_reader(path) }?)
}

/// Maps an index whose records are to go into another.
#[allow(unsafe_code)]
pub fn source(path: &Path) -> Result<Source> {
    // SAFETY: as in `open`.
    Ok(unsafe { Source::open(path) }?)
}

/// Starts an update of an index.
#[allow(unsafe_code)]
pub fn update(path: &Path) -> Result<Builder> {
    // SAFETY: as in `open`.
    Ok(unsafe { Builder::update(path) }?)
}
