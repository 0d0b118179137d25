//! Publishes a copy of a directory of shards that was built elsewhere.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use fks_format::manifest::Manifest;

use crate::error::{Error, Result};
use crate::output::directory;
use crate::output::replace::follow_links;
use crate::output::staging::Staging;
use crate::output::switch::{remove_abandoned, switch};
use crate::output::turn::Turn;
use crate::progress::Observer;

/// A turn at a directory, and a place to collect the shards in. For the Python package's `fetch`;
/// not part of the interface, and it may go in any release.
#[doc(hidden)]
pub struct Delivery {
    dir: PathBuf,
    // The turn ends first, so that its file does not keep an empty output alive.
    _turn: Turn,
    staging: Staging,
}

impl Delivery {
    /// Creates `dir` if need be, and waits for the turn there until `cancel` is set.
    pub fn begin(dir: &Path, cancel: Arc<AtomicBool>) -> Result<Self> {
        let dir = follow_links(dir)?;
        let is_new = !directory::check(&dir)?;
        let first = is_new.then(|| Staging::new(&dir)).transpose()?;
        let (report, cancel) = (None, Some(cancel));
        let _turn = Turn::take(&dir, &Observer { report, cancel })?;
        // On a full disk, this makes the room for a staging directory.
        remove_abandoned(&dir);
        let staging = first.map_or_else(|| Staging::new(&dir), Ok)?;
        Ok(Self {
            dir,
            _turn,
            staging,
        })
    }

    /// Where the shards are to be put, synced and under the names that the manifest gives them.
    pub fn staging(&self) -> &Path {
        self.staging.path()
    }

    /// Switches to `manifest`, with the shards that have these `numbers`, which are sorted.
    pub fn publish(&self, manifest: &[u8], numbers: &[u32]) -> Result<()> {
        let named =
            Manifest::decode(manifest).map_err(|problem| Error::path(&self.dir, problem))?;
        let shards: Vec<_> = named
            .files()
            .filter(|shard| numbers.binary_search(&shard.number).is_ok())
            .map(|shard| (shard, self.staging().join(shard.to_string())))
            .collect();
        switch(&self.dir, manifest, &shards)
    }
}
