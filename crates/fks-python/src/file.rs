//! What an `fks.Index` has open: everything at a path, or chosen shards.

use std::path::Path;

use fks_reader::{Error, Index, Key, OpenOptions, RoutedElsewhere, Subset};

#[allow(clippy::large_enum_variant, reason = "it lives in an `Arc`")]
pub enum File {
    Whole(Index),
    Part(Subset),
}

/// Calls a method that both kinds have.
macro_rules! either {
    ($file:expr, $method:ident) => {
        match $file {
            File::Whole(index) => index.$method(),
            File::Part(subset) => subset.$method(),
        }
    };
}

impl File {
    #[allow(unsafe_code)]
    pub fn open(
        path: &Path,
        options: &OpenOptions,
        shards: Option<Vec<u32>>,
        in_memory: bool,
    ) -> Result<Self, Error> {
        match shards {
            None if in_memory => options.load(path).map(Self::Whole),
            Some(shards) if in_memory => options.load_subset(path, shards).map(Self::Part),
            // SAFETY: as with Python's own `mmap`, not writing to the file in place is up to the
            // user. The documentation of `fks.Index` says so, and offers `in_memory`.
            None => unsafe { options.open(path) }.map(Self::Whole),
            // SAFETY: as above.
            Some(shards) => unsafe { options.open_subset(path, shards) }.map(Self::Part),
        }
    }

    #[inline(always)]
    pub fn get(&self, key: &[u8]) -> Result<Option<&[u8]>, RoutedElsewhere> {
        match self {
            Self::Whole(index) => Ok(index.get(key)),
            Self::Part(subset) => subset.get(key),
        }
    }

    /// Fills `found` with the values of `keys`, each passed through `read` while it is in the cache.
    ///
    /// For a `None`, which no index can hold, `stand_in` is looked up and the answer struck out,
    /// so that the batch needs no second pass.
    pub fn get_many<'a, K: Key + Copy, T>(
        &'a self,
        keys: impl Iterator<Item = Option<K>>,
        stand_in: K,
        read: impl Fn(&'a [u8]) -> T,
        found: &mut Vec<Option<T>>,
    ) -> Result<(), RoutedElsewhere> {
        let (mut impossible, mut elsewhere) = (Vec::new(), Vec::new());
        let keys = keys.enumerate().map(|(at, key)| {
            key.unwrap_or_else(|| {
                impossible.push(at);
                stand_in
            })
        });
        found.clear();
        match self {
            Self::Whole(index) => found.extend(index.get_many(keys).map(|value| value.map(&read))),
            Self::Part(subset) => {
                for answer in subset.get_many(keys) {
                    elsewhere.extend(answer.err().map(|error| (found.len(), error)));
                    found.push(answer.unwrap_or(None).map(&read));
                }
            }
        }
        impossible.iter().for_each(|&at| found[at] = None);
        elsewhere.retain(|(at, _)| impossible.binary_search(at).is_err());
        elsewhere.first().map_or(Ok(()), |&(_, error)| Err(error))
    }

    pub fn iter(&self) -> fks_reader::Iter<'_> {
        either!(self, iter)
    }

    pub fn len(&self) -> u64 {
        either!(self, len)
    }

    pub fn key_type(&self) -> fks_reader::KeyType {
        either!(self, key_type)
    }

    pub fn value_type(&self) -> fks_reader::ValueType {
        either!(self, value_type)
    }

    pub fn verify(&self) -> Result<(), Error> {
        either!(self, verify)
    }
}
