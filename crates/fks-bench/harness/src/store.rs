//! What the benchmark asks of a store.

use std::path::Path;

use anyhow::Result;
use clap::ValueEnum;

use crate::{shape::Key, workload::Workload};

/// The size of the memory pages that a store is measured in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Pages {
    /// 2 MiB pages for every store
    Huge,
    /// 4 KiB pages for every store
    #[value(name = "4k")]
    Small,
    /// Each as it ships: the file as its builder left it, opened with its own defaults
    Shipped,
}

impl Pages {
    pub fn label(self) -> &'static str {
        match self {
            Self::Huge => "huge pages",
            Self::Small => "4 KiB pages",
            Self::Shipped => "as it ships",
        }
    }
}

/// Turns a value into the number that is checked against the expected one.
pub trait Read: Fn(&[u8]) -> u64 + Copy {}
impl<F: Fn(&[u8]) -> u64 + Copy> Read for F {}

pub trait Store: Sized + Sync + 'static {
    type Key<'k>: Key<'k>;

    /// Whether the store cannot hold the workload's values and answers with numbers of its own.
    const OWN_ANSWERS: bool = false;

    /// Writes the store's files into the empty folder `dir`, and syncs them.
    fn build(workload: &Workload, dir: &Path) -> Result<()>;

    fn open(workload: &Workload, dir: &Path, pages: Pages) -> Result<Self>;

    /// A function that looks up one key. It owns whatever one thread needs, such as a transaction.
    fn reader<'k>(&self, read: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>>;

    /// Describes each way in which the store can look up many keys at once, if it has any.
    fn batch_variants() -> Vec<String> {
        Vec::new()
    }

    /// Gives `each` the answer to every key, in order, by one of the [`Self::batch_variants`].
    fn batch(
        &self,
        _variant: usize,
        _keys: &[Self::Key<'_>],
        _read: impl Read,
        _each: impl FnMut(Option<u64>),
    ) {
    }

    /// With [`Self::OWN_ANSWERS`], the right answer to a key, found without the timed lookup.
    fn own_answer(&self, _key: Self::Key<'_>) -> Option<u64> {
        None
    }

    /// For a store on the heap: an address inside each of its allocations, and the size of that.
    fn heap(&self) -> Vec<(usize, usize)> {
        Vec::new()
    }
}
