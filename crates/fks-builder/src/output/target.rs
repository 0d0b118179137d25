//! Where an index is published, and the right to do so.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::context::Context;
use crate::error::{Error, Result};
use crate::output::turn::{Stamp, Turn, published_since};

/// The path of a new index, and what it takes over from the index that is there.
pub(crate) struct Target<'a> {
    pub path: &'a Path,
    /// The data set of the shards, unless it follows from the seed.
    pub dataset: Option<u64>,
    /// The shards that are not written again, with their files.
    pub kept: BTreeMap<u32, PathBuf>,
    /// For an update in place: its turn, and the version that it starts from.
    pub held: Option<(Turn, Stamp)>,
}

/// The right to publish, until it is dropped.
pub(crate) struct Claim {
    _turn: Option<Turn>,
    /// Whether another writer published at the path after this build began.
    pub overwrites_newer: bool,
}

impl<'a> Target<'a> {
    /// For an index that takes nothing over from the one that it replaces.
    pub fn new(path: &'a Path) -> Self {
        Self {
            path,
            dataset: None,
            kept: BTreeMap::new(),
            held: None,
        }
    }

    /// The last step before the new index takes the old one's place.
    pub fn claim(&self, context: &Context) -> Result<Claim> {
        context.check_cancelled()?;
        match &self.held {
            // Tools such as `mv` do not take the lock, so check that the index is still the same.
            Some((_, stamp)) if *stamp != Stamp::of(self.path) => Err(Error::Replaced {
                path: self.path.into(),
            }),
            Some(_) => Ok(Claim {
                _turn: None,
                overwrites_newer: false,
            }),
            None => Ok(Claim {
                _turn: Some(Turn::take(self.path, &context.options.observer)?),
                overwrites_newer: published_since(self.path, context.options.began.0),
            }),
        }
    }
}
