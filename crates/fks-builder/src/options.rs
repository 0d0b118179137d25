//! What the caller chose.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use fks_format::{KeyType, Shard, ValueType};

/// What to do when one key comes with *different* values. A repeat with the same value is always
/// merged.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnDuplicate {
    /// Fail with [`Error::Duplicate`](crate::Error::Duplicate). Row numbers always differ, so for
    /// [`ValueType::Row`] this acts as `First`.
    #[default]
    Error,
    /// Keep the value that came first.
    First,
    /// Keep the value that came last.
    Last,
}

/// A stage of the work that follows the last insert.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Ordering the records and merging repeats. Progress counts records.
    Sorting,
    /// Placing the records and writing the index. Progress counts keys.
    Writing,
    /// Waiting for the disk. There is no count.
    Syncing,
}

/// How far a build is, for [`Builder::progress`](crate::Builder::progress).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The current stage.
    pub stage: Stage,
    /// How much of it is done.
    pub done: u64,
    /// How much there is.
    pub total: u64,
}

#[derive(Clone, Copy, Default)]
pub(crate) enum Sharding {
    #[default]
    None,
    /// A directory of this many shards.
    All(u32),
    /// One file of a data set.
    One(Shard),
}

#[derive(Clone, Default)]
pub(crate) struct Options {
    pub key_type: KeyType,
    pub value_type: ValueType,
    pub on_duplicate: OnDuplicate,
    pub sharding: Sharding,
    pub seed: Option<u64>,
    pub memory: Option<u64>,
    /// Zero means all cores.
    pub threads: usize,
    pub tmp_dir: Option<PathBuf>,
    pub progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    pub cancel: Option<Arc<AtomicBool>>,
}
