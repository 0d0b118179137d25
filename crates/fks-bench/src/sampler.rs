//! Short timed samples of an open store, each on queries that it has not just seen.

use anyhow::{Result, ensure};
use fks_bench_harness::{
    timing::{Measure, Timed},
    workload::Workload,
};

/// About this many whole values of a store are checked before it is timed.
pub const CHECKED_RECORDS: usize = 50_000;

/// A sample lasts about this long, so that slow stores do not use up the run's time.
const SAMPLE_NANOSECONDS: f64 = 15e6;

/// The rounds in which a store's batch variants compete. The slower half drops out after each.
const BATCH_HEATS: usize = 5;

/// Refuses to take figures from a build without optimisation.
pub fn require_release_build(quick: bool) -> Result<()> {
    ensure!(
        quick || !cfg!(debug_assertions),
        "a debug build's times mean nothing: use `cargo run --release`, or --quick to check answers"
    );
    Ok(())
}

pub fn median(samples: &[f64]) -> f64 {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]) / 2.0
}

/// The mean of `samples` without their fastest and their slowest fifth.
///
/// A shared machine switches between a fast and a slow state. A median would jump from one to the
/// other, and could pick a different one for each store.
pub fn trimmed_mean(samples: &[f64]) -> f64 {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    let cut = sorted.len().div_ceil(5).min((sorted.len() - 1) / 2);
    let middle = &sorted[cut..sorted.len() - cut];
    middle.iter().sum::<f64>() / middle.len() as f64
}

pub struct Sampler<'w> {
    store: Box<dyn Timed>,
    workload: &'w Workload,
    /// The first query of the next sample.
    next: usize,
    hits_per_sample: usize,
    misses_per_sample: usize,
}

impl<'w> Sampler<'w> {
    pub fn new(store: Box<dyn Timed>, workload: &'w Workload) -> Result<Self> {
        let fewest = workload.hits.len() / 100;
        let mut sampler = Self {
            store,
            workload,
            next: 0,
            hits_per_sample: fewest,
            misses_per_sample: fewest,
        };
        sampler.warm_up(Measure::Loop)?;
        Ok(sampler)
    }

    fn size(&mut self, measure: Measure) -> &mut usize {
        match measure {
            Measure::Misses => &mut self.misses_per_sample,
            _ => &mut self.hits_per_sample,
        }
    }

    /// Nanoseconds per lookup, if the measure applies to the store.
    pub fn sample(&mut self, measure: Measure) -> Result<Option<f64>> {
        let mut count = *self.size(measure);
        if matches!(measure, Measure::Dependent | Measure::Tail) {
            // These take several times as long as a loop, whose speed sets the size.
            count = count.min(self.workload.hits.len() / 25);
        }
        if self.next + count > self.workload.hits.len() {
            self.next = 0;
        }
        let queries = self.next..self.next + count;
        self.next = queries.end;
        self.store.time(measure, self.workload, queries)
    }

    /// Brings back into the caches what the other stores have pushed out, and sizes the samples.
    pub fn warm_up(&mut self, measure: Measure) -> Result<()> {
        if let Some(time) = self.sample(measure)? {
            let queries = self.workload.hits.len();
            let count = (SAMPLE_NANOSECONDS / time) as usize;
            *self.size(measure) = count.clamp(queries / 100, queries / 4);
        }
        Ok(())
    }

    /// Makes the store use its fastest way of running a batch. Describes it, if there was a choice.
    pub fn choose_best_batch(&mut self) -> Result<Option<String>> {
        let mut labels = self.store.batch_variants();
        if labels.len() < 2 {
            return Ok(None);
        }
        let mut field: Vec<(usize, Vec<f64>)> = (0..labels.len()).map(|at| (at, vec![])).collect();
        for _ in 0..BATCH_HEATS {
            for _ in 0..2 {
                for (variant, times) in &mut field {
                    self.store.choose_batch(*variant);
                    times.extend(self.sample(Measure::Batch)?);
                }
            }
            // Noise only ever adds time, so a variant's fastest sample describes it best.
            let fastest = |times: &[f64]| times.iter().copied().fold(f64::MAX, f64::min);
            field.sort_by(|a, b| fastest(&a.1).total_cmp(&fastest(&b.1)));
            field.truncate(field.len().div_ceil(2));
        }
        self.store.choose_batch(field[0].0);
        Ok(Some(labels.swap_remove(field[0].0)))
    }
}
