//! What all stages and threads of one build share.

use fks_format::hash::Family;
use fks_format::metadata::{MAX_METADATA_LEN, MAX_METADATA_NAMES};
use fks_format::{KeyType, MAX_KEYS, MAX_SHARDS, Shard, ValueType, Version, alignment};

use crate::budget::{Budget, default_memory};
use crate::error::{Error, Result};
use crate::options::{Options, Sharding};
use crate::progress::{Meter, Stage};
use crate::spill::store::Store;

/// With fewer records than this, starting a thread costs more than it saves.
const RECORDS_PER_THREAD: u64 = 2048;

pub(crate) struct Context {
    pub options: Options,
    pub version: Version,
    pub seed: u64,
    pub budget: Budget,
    pub store: Store,
}

impl Context {
    /// Checks `options`, and fills in what they leave open.
    pub fn new(options: Options) -> Result<Self> {
        let version = check(&options).map_err(Error::Usage)?;
        let seed = options.seed.unwrap_or_else(rand::random);
        let memory = options.memory.unwrap_or_else(default_memory);
        let budget = Budget::new(memory, options.threads);
        let tmp_dir = options.tmp_dir.clone().unwrap_or_else(std::env::temp_dir);
        let store = Store::new(budget, tmp_dir);
        Ok(Self {
            options,
            version,
            seed,
            budget,
            store,
        })
    }

    /// The family of the level-1 function with which records are first hashed.
    pub fn first_family(&self) -> Family {
        match self.version {
            Version::V1 => Family::Nh64,
            Version::V2 => Family::Nh32,
        }
    }

    /// The threads to use on this many records.
    pub fn threads_for(&self, records: u64) -> usize {
        (records / RECORDS_PER_THREAD).clamp(1, self.budget.threads as u64) as usize
    }

    pub fn check_cancelled(&self) -> Result<()> {
        self.options.observer.check_cancelled()
    }

    /// Starts a stage that has `total` units of work.
    pub fn meter(&self, stage: Stage, total: u64) -> Result<Meter<'_>> {
        self.options.observer.meter(stage, total)
    }
}

/// Why the options are out of range or do not fit each other.
type Refusal = &'static str;

/// Checks the options, and returns the format version to write.
pub(crate) fn check(options: &Options) -> std::result::Result<Version, Refusal> {
    check_sharding(options.sharding)?;
    check_metadata(options)?;
    check_align(options)?;
    check_ids(options)?;
    if options.keeps_all() && matches!(options.value_type, ValueType::None | ValueType::Id) {
        return Err(
            "a key of a set or of an id map cannot have several values (--on-duplicate all); \
             leave that out, or store values or row numbers",
        );
    }
    let version = options
        .format_version
        .map_or(Some(Version::NEWEST), Version::new);
    let version = version.ok_or("the format version must be 1 or 2")?;
    match needs_version_2(options) {
        Some(refusal) if version == Version::V1 => Err(refusal),
        _ => Ok(version),
    }
}

/// The refusal for the first option that format 1 cannot hold.
fn needs_version_2(options: &Options) -> Option<Refusal> {
    let features = [
        (
            options.keeps_all(),
            "format version 1 cannot hold several values for a key (--on-duplicate all); keep the first or the last, or write the newest version",
        ),
        (
            options.compress,
            "format version 1 cannot be compressed (--compress); leave that out, or write the newest version",
        ),
        (
            options.key_type == KeyType::I64,
            "format version 1 cannot hold signed keys (--key-type i64); choose another type, or write the newest version",
        ),
        (
            options.value_type == ValueType::I64,
            "format version 1 cannot hold signed values (--value-type i64); choose another type, or write the newest version",
        ),
        (
            options.value_type == ValueType::F64,
            "format version 1 cannot hold floats (--value-type f64); choose another type, or write the newest version",
        ),
        (
            options.value_type == ValueType::Id,
            "format version 1 cannot hold an id map (--ids); store row numbers, or write the newest version",
        ),
        (
            options.align.is_some(),
            "format version 1 cannot hold aligned values (--align); leave that out, or write the newest version",
        ),
        (
            !options.metadata.is_empty(),
            "format version 1 cannot hold metadata (--meta); leave it out, or write the newest version",
        ),
    ];
    features
        .into_iter()
        .find_map(|(is_used, refusal)| is_used.then_some(refusal))
}

fn check_sharding(sharding: Sharding) -> std::result::Result<(), Refusal> {
    match sharding {
        Sharding::All(count) | Sharding::One(Shard { count, .. })
            if !(1..=MAX_SHARDS).contains(&count) =>
        {
            Err("the number of shards must be from 1 to 16384")
        }
        Sharding::One(shard) if shard.number >= shard.count => {
            Err("a shard's number must be below the number of shards")
        }
        _ => Ok(()),
    }
}

fn check_ids(options: &Options) -> std::result::Result<(), Refusal> {
    match (options.value_type, options.sharding, options.next_id) {
        (ValueType::Id, Sharding::One(_), _) => Err(
            "ids are counted over all shards, so one shard of an id map cannot be built alone; \
             build all at once with `shards`",
        ),
        (ValueType::Id, _, Some(id)) if id > MAX_KEYS => Err("the next id must be at most 2^40"),
        (ValueType::Id, ..) | (.., None) => Ok(()),
        _ => Err("`next_id` is for an id map; choose ValueType::Id"),
    }
}

fn check_align(options: &Options) -> std::result::Result<(), Refusal> {
    match options.align {
        Some(align) if !alignment::is_valid(align) => {
            Err("the alignment must be 1, 2, 4, 8, 16, 32 or 64")
        }
        Some(_) if options.compress => Err(
            "compressed values are decoded, not lent, so they cannot be aligned; \
             leave out --align or --compress",
        ),
        _ => Ok(()),
    }
}

fn check_metadata(Options { metadata, .. }: &Options) -> std::result::Result<(), Refusal> {
    let len: usize = metadata
        .iter()
        .map(|(name, text)| name.len() + text.len())
        .sum();
    if metadata
        .keys()
        .any(|name| name.is_empty() || name.contains('='))
    {
        Err("a name in the metadata must not be empty or contain `=`")
    } else if metadata.len() > MAX_METADATA_NAMES || len > MAX_METADATA_LEN {
        Err(
            "the metadata is over its limit of 256 names and 64 KiB; keep longer text in a file of its own",
        )
    } else {
        Ok(())
    }
}
