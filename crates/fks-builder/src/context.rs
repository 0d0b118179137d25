//! What all stages and threads of one build share.

use fks_format::{MAX_SHARDS, Shard};

use crate::budget::{Budget, default_memory};
use crate::error::{Error, Result};
use crate::options::{Options, Sharding};
use crate::progress::{Meter, Stage};
use crate::spill::store::Store;

/// With fewer records than this, starting a thread costs more than it saves.
const RECORDS_PER_THREAD: u64 = 2048;

pub(crate) struct Context {
    pub options: Options,
    pub seed: u64,
    pub budget: Budget,
    pub store: Store,
}

impl Context {
    /// Checks `options`, and fills in what they leave open.
    pub fn new(options: Options) -> Result<Self> {
        check(&options).map_err(Error::Usage)?;
        let seed = options.seed.unwrap_or_else(rand::random);
        let memory = options.memory.unwrap_or_else(default_memory);
        let budget = Budget::new(memory, options.threads);
        let tmp_dir = options.tmp_dir.clone().unwrap_or_else(std::env::temp_dir);
        let store = Store::new(budget, tmp_dir);
        Ok(Self {
            options,
            seed,
            budget,
            store,
        })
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

/// Fails with the reason if the options are out of range or do not fit each other.
fn check(options: &Options) -> std::result::Result<(), &'static str> {
    match options.sharding {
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
