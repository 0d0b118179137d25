//! What the benchmark asks of a store.

use std::{
    fs::File,
    hash::{BuildHasher, Hasher},
    path::Path,
};

use anyhow::Result;

use crate::{pages::Pages, shape::Key, workload::Workload};

/// Turns a value into the number that is checked against the expected one.
pub trait Read: Fn(&[u8]) -> u64 + Copy {}
impl<F: Fn(&[u8]) -> u64 + Copy> Read for F {}

pub trait Store: Sized + Sync + 'static {
    type Key<'k>: Key<'k>;

    /// Whether the store has an interface for many keys at once.
    const BATCH: bool = false;

    /// Whether the store cannot hold the workload's values and answers with numbers of its own.
    const OWN_ANSWERS: bool = false;

    /// Writes the store's files into the empty folder `dir`, and syncs them.
    fn build(workload: &Workload, dir: &Path) -> Result<()>;

    fn open(workload: &Workload, dir: &Path, pages: Pages) -> Result<Self>;

    /// The lookup, holding whatever one thread needs.
    fn reader<'k>(&self, read: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>>;

    /// Under [`Self::BATCH`], gives `each` the answer to every key, in order.
    fn batch(&self, _keys: &[Self::Key<'_>], _read: impl Read, _each: impl FnMut(Option<u64>)) {}

    /// Under [`Self::OWN_ANSWERS`], the right answer to a key, confirmed apart from the lookup.
    fn own_answer(&self, _key: Self::Key<'_>) -> Option<u64> {
        None
    }

    /// For a store on the heap: an address inside each of its allocations, and the size of that.
    fn heap(&self) -> Vec<(usize, usize)> {
        Vec::new()
    }
}

/// The hash for peers that let the user choose one: foldhash, which is hashbrown's default.
#[inline(always)]
pub fn fast_hash(bytes: &[u8]) -> u64 {
    let mut hasher = foldhash::fast::FixedState::default().build_hasher();
    hasher.write(bytes);
    hasher.finish()
}

/// The same for integer keys.
#[inline(always)]
pub fn fast_integer_hash(key: u64) -> u64 {
    foldhash::fast::FixedState::default().hash_one(key)
}

pub fn sync(path: &Path) -> Result<()> {
    Ok(File::open(path)?.sync_all()?)
}
