//! What an `fks.Index` has open: everything at a path, or chosen shards.

use std::ops::Deref;

use fks_reader::{Error, Index, Key, Reader, RoutedElsewhere, Snapshot, Stored, Subset};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::answers::Answers;
use super::settings::Settings;
use crate::errors;

/// From this many keys on, a snapshot's batch asks whether its files are plain. That takes a step for
/// each shard.
const LARGE_BATCH: usize = 256;

pub type Pairs<'a> = Box<dyn Iterator<Item = (Stored<'a>, Stored<'a>)> + Send + Sync + 'a>;

type Plain<'a> = Option<&'a Index>;

self_cell::self_cell!(
    /// A reader, and the faster `Index` within it if that is known to be plain.
    pub struct File {
        owner: Coverage,
        #[covariant]
        dependent: Plain,
    }
);

#[allow(clippy::large_enum_variant, reason = "it lives on the heap")]
pub enum Coverage {
    Whole(Held<Reader>),
    Subset(Held<Reader<Subset>>),
}

/// An index that was opened for one `fks.Index`, or a version that a reloading handle shares.
pub enum Held<T> {
    Own(T),
    Shared(Snapshot<T>),
}

impl<T> Deref for Held<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        match self {
            Self::Own(index) => index,
            Self::Shared(snapshot) => snapshot,
        }
    }
}

/// Calls a method that both kinds have.
macro_rules! either {
    ($file:expr, $method:ident) => {
        match $file.borrow_owner() {
            Coverage::Whole(index) => index.$method(),
            Coverage::Subset(subset) => subset.$method(),
        }
    };
}

impl File {
    /// A snapshot is taken for each request, so it skips the question of whether it is plain.
    pub fn of(coverage: Coverage) -> Self {
        Self::new(coverage, |coverage| match coverage {
            Coverage::Whole(Held::Own(reader)) => reader.plain(),
            _ => None,
        })
    }

    #[inline(always)]
    pub fn plain(&self) -> Option<&Index> {
        *self.borrow_dependent()
    }

    /// `None` if only some shards are open.
    pub fn whole(&self) -> Option<&Reader> {
        match self.borrow_owner() {
            Coverage::Whole(reader) => Some(reader),
            Coverage::Subset(_) => None,
        }
    }

    #[allow(unsafe_code)]
    pub fn open(settings: &Settings) -> PyResult<Self> {
        let (path, options) = (&settings.path, settings.open_options());
        let whole = |index| Coverage::Whole(Held::Own(index));
        let some = |subset| Coverage::Subset(Held::Own(subset));
        let file = match settings.shard_numbers() {
            None if settings.in_memory => options.load_reader(path).map(whole),
            Some(shards) if settings.in_memory => {
                options.load_subset_reader(path, shards).map(some)
            }
            // SAFETY: as with Python's own `mmap`, not writing to the file in place is up to the
            // user. The documentation of `fks.Index` says so, and offers `in_memory`.
            None => unsafe { options.open_reader(path) }.map(whole),
            // SAFETY: as above.
            Some(shards) => unsafe { options.open_subset_reader(path, shards) }.map(some),
        };
        let file = Self::of(file.map_err(errors::reading)?);
        file.refuse_lone_shard(settings).map(|()| file)
    }

    pub fn refuse_lone_shard(&self, settings: &Settings) -> PyResult<()> {
        if let Some(index) = self.whole()
            && let Some(shard) = index.shard()
        {
            return Err(PyValueError::new_err(format!(
                "{0:?} is only shard {1} of {2}, so other keys would seem absent; \
                 open its directory, with shards=[{1}] for this one alone",
                settings.path, shard.number, shard.count
            )));
        }
        Ok(())
    }

    #[inline(never)]
    pub fn find(&self, key: &[u8]) -> Result<Option<Stored<'_>>, RoutedElsewhere> {
        match self.borrow_owner() {
            Coverage::Whole(index) => Ok(index.find(key)),
            Coverage::Subset(subset) => subset.find(key),
        }
    }

    /// Gives `answers` the value of each of `keys`, in order. A key that is `None` is absent.
    #[inline]
    pub fn get_many<'a, K: Key + Copy>(
        &'a self,
        keys: &[Option<K>],
        answers: &mut impl Answers<'a>,
    ) -> Result<(), RoutedElsewhere> {
        let real = keys.iter().flatten().copied();
        let ask = || self.whole().filter(|_| keys.len() >= LARGE_BATCH)?.plain();
        if let Some(plain) = self.plain().or_else(ask) {
            let mut values = plain.get_many(real);
            if keys.iter().all(Option::is_some) {
                // The batch's own loop is faster than calls of `next`.
                values.for_each(|value| answers.push(value));
            } else {
                for key in keys {
                    answers.push(key.and_then(|_| values.next()).flatten());
                }
            }
            return Ok(());
        }
        let mut buffer = Vec::new();
        let mut push = |found: Option<Stored<'a>>| match found.map(|it| (it, it.as_plain())) {
            Some((coded, None)) => answers.push_decoded(coded.read(&mut buffer)),
            plain => answers.push(plain.and_then(|(_, bytes)| bytes)),
        };
        match self.borrow_owner() {
            Coverage::Whole(index) => {
                let mut values = index.get_many(real);
                for key in keys {
                    push(key.and_then(|_| values.next()).flatten());
                }
            }
            Coverage::Subset(subset) => {
                let mut values = subset.get_many(real);
                for key in keys {
                    push(key.and_then(|_| values.next()).transpose()?.flatten());
                }
            }
        }
        Ok(())
    }

    pub fn get_all(&self, key: &[u8]) -> Result<Vec<Stored<'_>>, RoutedElsewhere> {
        Ok(match self.borrow_owner() {
            Coverage::Whole(index) => index.get_all(key).collect(),
            Coverage::Subset(subset) => subset.get_all(key)?.collect(),
        })
    }

    pub fn is_multimap(&self) -> bool {
        either!(self, is_multimap)
    }

    /// Each key once, with its first value.
    pub fn items(&self) -> Pairs<'_> {
        if !self.is_multimap() {
            return self.pairs();
        }
        let (mut previous, mut buffer) = (None::<Vec<u8>>, Vec::new());
        Box::new(self.pairs().filter(move |(key, _)| {
            let key = key.read(&mut buffer);
            let is_new = previous.as_deref() != Some(key);
            if is_new {
                key.clone_into(previous.get_or_insert_default());
            }
            is_new
        }))
    }

    /// Each key with each of its values. A key's pairs come together.
    pub fn pairs(&self) -> Pairs<'_> {
        match self.borrow_owner() {
            Coverage::Whole(index) => Box::new(index.iter()),
            Coverage::Subset(subset) => Box::new(subset.iter()),
        }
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

    pub fn metadata(&self) -> fks_reader::Metadata<'_> {
        either!(self, metadata)
    }

    pub fn stats(&self) -> Result<fks_reader::Stats, Error> {
        either!(self, stats)
    }

    pub fn verify(&self) -> Result<(), Error> {
        either!(self, verify)
    }
}
