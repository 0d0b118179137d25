//! Running a command inside another program, as the Python package does to build from key files.
//!
//! A hosted command prints nothing and installs no signal handlers. What it would have printed is
//! collected in an [`Outcome`].

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fks_builder::{KeyType, Report};

/// What a hosted command did.
#[derive(Default)]
pub struct Outcome {
    /// The warnings, in order.
    pub warnings: Vec<String>,
    /// Why the command failed, if it did.
    pub error: Option<String>,
    /// Whether that was because it has no option of some name that it was given.
    pub unknown_option: bool,
    /// The key that came with different values, if that is why it failed.
    pub duplicate: Option<(KeyType, Vec<u8>)>,
    /// The report on the index that was written.
    pub report: Option<Report>,
}

pub struct Host {
    /// Set by the host to stop the command.
    pub cancel: Arc<AtomicBool>,
    outcome: Mutex<Outcome>,
}

impl Host {
    pub fn new(cancel: Arc<AtomicBool>) -> Self {
        let outcome = Mutex::default();
        Self { cancel, outcome }
    }

    pub fn outcome(&self) -> MutexGuard<'_, Outcome> {
        self.outcome.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes how the writing of an index ended.
    pub fn record(&self, written: Result<&Report, &fks_builder::Error>, key_type: KeyType) {
        match written {
            Ok(report) => self.outcome().report = Some(report.clone()),
            Err(fks_builder::Error::Duplicate { key, .. }) => {
                self.outcome().duplicate = Some((key_type, key.clone()));
            }
            Err(_) => {}
        }
    }
}
