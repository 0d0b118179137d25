//! The index that an update starts from, and the options that carry over from it.

#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use fks_format::header::Header;
use fks_format::{KeyType, ValueType};

use crate::budget::default_memory;
use crate::error::{Error, Result};
use crate::merge::source::Source;
use crate::merge::values::check_types;
use crate::options::{OnDuplicate, Options, Sharding};

/// What an index stores and how, apart from what may differ among its shards or from day to day.
#[derive(Clone, Copy, PartialEq)]
struct Traits {
    key_type: KeyType,
    value_type: ValueType,
    is_multimap: bool,
    compress: bool,
    align: Option<usize>,
    shards: Option<u32>,
}

impl Traits {
    fn of_index(index: &Source) -> Self {
        let reader = index.reader();
        Self {
            key_type: reader.key_type(),
            value_type: reader.value_type(),
            is_multimap: reader.is_multimap(),
            compress: reader.plain().is_none(),
            align: reader.alignment(),
            shards: index.shards(),
        }
    }

    fn of_options(options: &Options) -> Self {
        Self {
            key_type: options.key_type,
            value_type: options.value_type,
            is_multimap: options.keeps_all(),
            compress: options.compress,
            align: options.align,
            shards: match options.sharding {
                Sharding::All(count) => Some(count),
                Sharding::One(_) | Sharding::None => None,
            },
        }
    }

    fn options(self) -> Options {
        Options {
            key_type: self.key_type,
            value_type: self.value_type,
            on_duplicate: match self.is_multimap {
                true => OnDuplicate::All,
                false => OnDuplicate::Error,
            },
            compress: self.compress,
            align: self.align,
            sharding: self.shards.map_or(Sharding::None, Sharding::All),
            ..Options::default()
        }
    }
}

/// One version of the index that is being updated.
pub(crate) struct Base {
    pub path: PathBuf,
    traits: Traits,
    seed: u64,
    next_id: Option<u64>,
    /// The oldest format among its files.
    version: u32,
    metadata: BTreeMap<String, String>,
}

impl Base {
    /// Looks at the version that is at `path` now.
    ///
    /// # Safety
    ///
    /// No version of the index at `path` may be written to or truncated until the update ends.
    pub unsafe fn new(path: &Path) -> Result<Self> {
        // SAFETY: the caller's promise is the same.
        Self::of(&unsafe { Source::open(path) }?)
    }

    fn of(index: &Source) -> Result<Self> {
        let (reader, path) = (index.reader(), index.path().into());
        if reader.shard().is_some() {
            let problem = "only one shard of an index; update its directory instead".into();
            return Err(Error::Mismatch { path, problem });
        }
        let owned = |(name, text): (&str, &str)| (name.into(), text.into());
        Ok(Self {
            path,
            traits: Traits::of_index(index),
            seed: index.file(0).header().seed,
            next_id: reader.next_id(),
            version: index.format_version(),
            metadata: reader.metadata().iter().map(owned).collect(),
        })
    }

    /// Opens the newest version. Other writers may have published while the change was collected,
    /// and it applies to their result as long as that has the same [`Traits`] as the version that
    /// the caller saw.
    pub fn reopen(&self) -> Result<(Self, Source)> {
        // SAFETY: the caller of `new` promised this for every version.
        let index = unsafe { Source::open(&self.path) }?;
        match Self::of(&index)? {
            newest if newest.traits == self.traits => Ok((newest, index)),
            Self { path, .. } => Err(Error::Replaced { path }),
        }
    }

    /// The options that an update starts with.
    pub fn options(&self) -> Options {
        self.traits.options()
    }

    /// The caller's `options`, with what they leave open taken from this version.
    pub fn complete(&self, options: &Options) -> Result<Options> {
        if let Sharding::One(_) = options.sharding {
            return Err(Error::Usage(
                "an update writes a whole index, not one shard; leave `shard` out",
            ));
        }
        let types = (self.traits.key_type, self.traits.value_type);
        check_types(&self.path, types, options)?;
        let is_set = options.value_type == ValueType::None;
        if self.traits.is_multimap && !options.keeps_all() && !is_set {
            return Err(self.refuse(
                "this index keeps all values of a key, and so does an update of it; to keep only \
                 one, build a new index with this one as an input",
            ));
        }
        if options.compress && options.align.is_some() {
            return Err(self.refuse(
                "compression and alignment carry over, and an index cannot have both; to go from \
                 one to the other, build a new index with this one as an input",
            ));
        }
        let carries_newer = (self.traits.compress && options.compress)
            || self.traits.align.and(options.align).is_some()
            || !self.metadata.is_empty();
        if options.format_version == Some(1) && carries_newer {
            return Err(self.refuse(
                "compression, alignment and metadata carry over, and format version 1 cannot hold \
                 them; to drop them, build a new index with this one as an input",
            ));
        }
        let next_id = self.next_id.filter(|_| options.value_type == ValueType::Id);
        let mut metadata = self.metadata.clone();
        metadata.extend(options.metadata.clone());
        Ok(Options {
            seed: options.seed.or(Some(self.seed)),
            // Some of the index's readers may be unable to open a later version.
            format_version: options.format_version.or(Some(self.version)),
            on_duplicate: match self.traits.is_multimap && is_set {
                true => OnDuplicate::First,
                false => options.on_duplicate,
            },
            metadata,
            next_id: options.next_id.max(next_id),
            ..options.clone()
        })
    }

    /// The options with which the change is collected, for a new index with `options`.
    pub fn options_for_change(&self, options: &Options) -> Result<Options> {
        let options = self.complete(options)?;
        let memory = options.memory.unwrap_or_else(default_memory);
        crate::context::check(&options).map_err(Error::Usage)?;
        let mut observer = options.observer;
        observer.report = None;
        Ok(Options {
            key_type: options.key_type,
            value_type: options.value_type,
            on_duplicate: options.on_duplicate,
            refuses_ids: true,
            // With one seed the change is in the old index's order, so its lookups run through it
            // in order.
            seed: options.seed,
            // The set of deleted keys gets the rest of the memory.
            memory: Some(memory / 4 * 3),
            threads: options.threads,
            tmp_dir: options.tmp_dir,
            observer,
            ..Options::default()
        })
    }

    /// Fails if an index with `options` would lack values that are in the old one. In place, one
    /// misread option would lose them for good.
    pub fn check_lossless(&self, options: &Options) -> Result<()> {
        if options.value_type != ValueType::None || self.traits.value_type == ValueType::None {
            return Ok(());
        }
        Err(self.refuse(
            "this update would make a set of the index, and drop all its values; if that is meant, \
             write the result to another path",
        ))
    }

    fn refuse(&self, problem: &str) -> Error {
        let (path, problem) = (self.path.clone(), problem.into());
        Error::Mismatch { path, problem }
    }

    /// Whether a shard with this `header` is as the caller's `options` ask, if no record changes.
    pub fn suits(&self, options: &Options, header: &Header) -> bool {
        let is_stored = |(name, text)| self.metadata.get(name) == Some(text);
        // In an id map, each shard's part of the table leads into all the others.
        options.value_type != ValueType::Id
            && Traits::of_options(options) == self.traits
            && options.seed.is_none_or(|seed| seed == header.seed)
            && (options.format_version).is_none_or(|version| version == header.version.number())
            && options.metadata.iter().all(is_stored)
    }
}

/// The options with which the deleted keys are collected, from those for the change.
pub(crate) fn options_for_deletions(change: &Options) -> Options {
    Options {
        value_type: ValueType::None,
        on_duplicate: OnDuplicate::First,
        memory: change.memory.map(|three_quarters| three_quarters / 3),
        ..change.clone()
    }
}

/// Whether a key that is in the index keeps its value when it is inserted again.
pub(crate) fn old_values_stand(options: &Options) -> bool {
    match options.value_type {
        ValueType::Row => options.on_duplicate != OnDuplicate::Last,
        value_type => value_type == ValueType::Id,
    }
}
