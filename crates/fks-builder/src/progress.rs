//! Tells the caller how far a build is, and lets the caller cancel it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};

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
    /// Compressing the records, between sorting and writing. Progress counts keys. For a directory
    /// of shards this work is part of `Writing`.
    Compressing,
    /// Waiting for another writer of the same path to finish. There is no count.
    Waiting,
    /// In an update, before sorting: checking the old index and taking its records. Progress counts
    /// keys.
    Copying,
    /// After sorting: giving the keys of an id map their ids. Progress counts each key twice.
    Numbering,
}

// Callers can cast a stage to its number, so new ones go last.
const _: () = assert!(Stage::Writing as u8 == 1 && Stage::Syncing as u8 == 2);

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

/// The caller's callback for progress and flag for cancelling.
#[derive(Clone, Default)]
pub(crate) struct Observer {
    pub report: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    pub cancel: Option<Arc<AtomicBool>>,
}

impl Observer {
    pub fn check_cancelled(&self) -> Result<()> {
        match &self.cancel {
            Some(flag) if flag.load(Ordering::Relaxed) => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }

    /// Starts a stage that has `total` units of work.
    pub fn meter(&self, stage: Stage, total: u64) -> Result<Meter<'_>> {
        let done = 0;
        let mut meter = Meter {
            observer: self,
            progress: Progress { stage, done, total },
        };
        meter.advance(0)?;
        Ok(meter)
    }
}

/// Reports the progress of one stage.
pub(crate) struct Meter<'a> {
    observer: &'a Observer,
    progress: Progress,
}

impl Meter<'_> {
    /// Reports `more` units as done, then fails if the build is cancelled.
    pub fn advance(&mut self, more: u64) -> Result<()> {
        self.progress.done += more;
        if let Some(report) = &self.observer.report {
            report(self.progress);
        }
        self.observer.check_cancelled()
    }
}
