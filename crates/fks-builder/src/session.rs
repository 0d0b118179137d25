//! What all threads of one build share.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use fks_format::hash::Digester;
use fks_format::{MAX_SHARDS, Shard};

use crate::budget::{Budget, default_memory};
use crate::error::{Error, Result};
use crate::options::{Options, Progress, Sharding, Stage};
use crate::partition::{Order, PARTITIONS, Partition};
use crate::store::Store;

/// With fewer entries than this, starting a thread costs more than it saves.
const ENTRIES_PER_THREAD: u64 = 2048;

pub(crate) struct Session {
    pub options: Options,
    pub seed: u64,
    pub budget: Budget,
    pub store: Store,
    /// The first draw of level 1.
    pub digester: Digester,
    pub order: Order,
    /// What finished feeders have handed in.
    pub partitions: Mutex<Vec<Partition>>,
    /// Feeders that have not handed all their entries in. Writing would lose those.
    pub open_feeders: AtomicUsize,
}

impl Session {
    pub fn new(options: Options) -> Result<Self> {
        let order = match options.sharding {
            Sharding::All(count) | Sharding::One(Shard { count, .. })
                if !(1..=MAX_SHARDS).contains(&count) =>
            {
                return Err(Error::Usage("the number of shards must be from 1 to 16384"));
            }
            Sharding::One(shard) if shard.number >= shard.count => {
                return Err(Error::Usage(
                    "a shard's number must be below the number of shards",
                ));
            }
            Sharding::All(count) => Order::across(count),
            Sharding::One(_) | Sharding::None => Order::within_shard(),
        };
        let seed = options.seed.unwrap_or_else(rand::random);
        let budget = Budget::new(
            options.memory.unwrap_or_else(default_memory),
            options.threads,
        );
        let tmp_dir = options.tmp_dir.clone().unwrap_or_else(std::env::temp_dir);
        Ok(Self {
            options,
            seed,
            budget,
            store: Store::new(budget, tmp_dir),
            digester: Digester::level1(seed, 0),
            order,
            partitions: Mutex::new(vec![Partition::default(); PARTITIONS]),
            open_feeders: AtomicUsize::new(0),
        })
    }

    /// The threads to use on this many entries.
    pub fn threads_for(&self, entries: u64) -> usize {
        (entries / ENTRIES_PER_THREAD).clamp(1, self.budget.threads as u64) as usize
    }

    pub fn check_cancelled(&self) -> Result<()> {
        match &self.options.cancel {
            Some(flag) if flag.load(Ordering::Relaxed) => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }

    /// Starts a stage that has `total` units of work.
    pub fn meter(&self, stage: Stage, total: u64) -> Result<Meter<'_>> {
        let mut meter = Meter {
            session: self,
            progress: Progress {
                stage,
                done: 0,
                total,
            },
        };
        meter.advance(0)?;
        Ok(meter)
    }
}

/// Reports the progress of one stage.
pub(crate) struct Meter<'a> {
    session: &'a Session,
    progress: Progress,
}

impl Meter<'_> {
    /// Reports `more` units as done, then fails if the build is cancelled.
    pub fn advance(&mut self, more: u64) -> Result<()> {
        self.progress.done += more;
        if let Some(report) = &self.session.options.progress {
            report(self.progress);
        }
        self.session.check_cancelled()
    }
}
