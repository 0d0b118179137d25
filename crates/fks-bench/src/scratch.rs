//! The folder that holds a run's files.

use std::{env, path::Path};

use anyhow::{Context, Result};
use tempfile::TempDir;

/// A folder under `parent`, or under the system's temp folder, that goes away when dropped.
pub fn scratch(parent: Option<&Path>) -> Result<TempDir> {
    let parent = parent.map_or_else(env::temp_dir, Path::to_owned);
    TempDir::with_prefix_in("fks-bench-", &parent).with_context(|| {
        format!(
            "cannot make a folder in {}; choose another with --dir",
            parent.display()
        )
    })
}
