//! What the lookup benchmark measured.

use std::collections::BTreeMap;

use fks_bench_harness::{store::Pages, timing::Measure};

use crate::{contender::Contender, sampler::trimmed_mean, workload::Kind};

/// A perfect-hash store counts in the goals while its file is at most this many times that of fks.
pub const SIZE_ALLOWANCE: f64 = 1.25;

/// The measures that the ratios are given for.
pub const MAIN_MEASURES: [Measure; 5] = [
    Measure::Dependent,
    Measure::Loop,
    Measure::Misses,
    Measure::Batch,
    Measure::Tail,
];

/// The figures of one store on one workload.
pub struct Figures {
    pub contender: Contender,
    pub build_seconds: f64,
    pub bytes: u64,
    pub open_seconds: Option<f64>,
    pub cold_pages: Option<f64>,
    pub huge_share: BTreeMap<Pages, f64>,
    /// The way of running a batch that was fastest, for a store that has several.
    pub best_batch: BTreeMap<Pages, String>,
    /// Nanoseconds per lookup in each round.
    pub samples: BTreeMap<(Pages, Measure), Vec<f64>>,
}

impl Figures {
    pub fn new(contender: Contender, build_seconds: f64, bytes: u64) -> Self {
        Self {
            contender,
            build_seconds,
            bytes,
            open_seconds: None,
            cold_pages: None,
            huge_share: BTreeMap::new(),
            best_batch: BTreeMap::new(),
            samples: BTreeMap::new(),
        }
    }

    /// The trimmed mean of the rounds.
    pub fn time(&self, pages: Pages, measure: Measure) -> Option<f64> {
        self.samples
            .get(&(pages, measure))
            .map(|all| trimmed_mean(all))
    }
}

/// The figures of one workload.
pub struct Outcome {
    pub kind: Kind,
    pub title: String,
    pub keys: usize,
    /// Whether `--max-keys` cut the workload short, so that no goal applies to it.
    pub shrunk: bool,
    pub payload: u64,
    /// The page sizes measured. The summary, the goals and the chart use the first.
    pub pages: Vec<Pages>,
    pub stores: Vec<Figures>,
}

impl Outcome {
    pub fn store(&self, contender: Contender) -> Option<&Figures> {
        self.stores
            .iter()
            .find(|store| store.contender == contender)
    }

    pub fn time(&self, contender: Contender, measure: Measure) -> Option<f64> {
        self.store(contender)?.time(self.pages[0], measure)
    }

    /// The perfect-hash stores whose files are within [`SIZE_ALLOWANCE`].
    pub fn rivals(&self) -> impl Iterator<Item = &Figures> {
        let ours = self.store(Contender::Fks).map_or(0, |fks| fks.bytes);
        let perfect = Contender::PERFECT.into_iter().filter_map(|c| self.store(c));
        perfect.filter(move |store| store.bytes as f64 <= SIZE_ALLOWANCE * ours as f64)
    }

    pub fn bytes_over_payload(&self, store: &Figures) -> f64 {
        store.bytes as f64 - self.payload as f64
    }
}
