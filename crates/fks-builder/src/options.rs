//! What the caller chose.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::SystemTime;

use fks_format::{KeyType, Shard, ValueType};

use crate::progress::Observer;

/// What to do when one key comes with *different* values. A repeat with the same value is merged,
/// except under [`All`](Self::All).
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
    /// Keep every value, equal ones too, in the order of the input: the index is a *multimap*. A
    /// reader's `get` gives the first, and its `get_all` gives all.
    All,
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

/// When the builder was made.
#[derive(Clone)]
pub(crate) struct Began(pub SystemTime);

impl Default for Began {
    fn default() -> Self {
        Self(SystemTime::now())
    }
}

#[derive(Clone, Default)]
pub(crate) struct Options {
    pub key_type: KeyType,
    pub value_type: ValueType,
    pub on_duplicate: OnDuplicate,
    pub next_id: Option<u64>,
    /// For the change of an update, whose ids only say in which order its keys came.
    pub refuses_ids: bool,
    pub sharding: Sharding,
    pub align: Option<usize>,
    pub metadata: BTreeMap<String, String>,
    pub compress: bool,
    pub format_version: Option<u32>,
    pub seed: Option<u64>,
    pub memory: Option<u64>,
    /// Zero means all cores.
    pub threads: usize,
    pub tmp_dir: Option<PathBuf>,
    pub observer: Observer,
    pub min_keys: u64,
    pub began: Began,
}

impl Options {
    /// Whether the index is a multimap.
    #[inline]
    pub fn keeps_all(&self) -> bool {
        self.on_duplicate == OnDuplicate::All
    }
}
