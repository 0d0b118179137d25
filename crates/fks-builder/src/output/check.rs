//! Checks an output path before any work is done.

use std::path::Path;

use crate::error::Result;
use crate::output::directory;
use crate::output::replace::{cannot_create, check_file, follow_links, parent, refuse_manifest};

/// Fails if an index, or a directory of shards if `sharded`, could not be written to `path`.
///
/// Writing makes the same checks. Call this first to fail before a long input is read.
pub fn check_output(path: impl AsRef<Path>, sharded: bool) -> Result<()> {
    let path = follow_links(path.as_ref())?;
    let dir = if !sharded {
        check_file(&path)?;
        refuse_manifest(&path)?;
        parent(&path)
    } else if directory::check(&path)? {
        &path
    } else {
        parent(&path)
    };
    tempfile::tempfile_in(dir)
        .map(drop)
        .map_err(|cause| cannot_create(dir, cause))
}
