//! Lookups in stores that are wholly in memory, interleaved in rounds.

use std::time::Instant;

use anyhow::{Context, Result};

use super::{Plan, files::Built};
use crate::{
    pages::{self, Pages},
    peers::Peer,
    report::median,
    sys,
    timing::{Measure, Timed},
    workload::Workload,
};

/// A sample lasts about this long, so that slow stores do not use up the run's time.
const SAMPLE_NANOSECONDS: f64 = 30e6;
const CHECKED_RECORDS: usize = 50_000;
const OPENS: usize = 21;

/// An open store and its place in the queries.
struct Runner {
    store: Box<dyn Timed>,
    next: usize,
    /// Lookups in a sample of hits, and in one of misses.
    counts: [usize; 2],
}

impl Runner {
    /// Every sample takes the next queries, so that none finds its records cached by the last.
    fn sample(&mut self, measure: Measure, workload: &Workload) -> Result<Option<f64>> {
        let count = self.counts[usize::from(measure == Measure::Misses)];
        if self.next + count > workload.hits.len() {
            self.next = 0;
        }
        self.next += count;
        self.store
            .time(measure, workload, self.next - count..self.next)
    }

    /// Brings back into the caches what the other stores have pushed out, and sizes the samples.
    fn warm_up(&mut self, measure: Measure, workload: &Workload) -> Result<()> {
        if let Some(time) = self.sample(measure, workload)? {
            let queries = workload.hits.len();
            let count = ((SAMPLE_NANOSECONDS / time) as usize).clamp(queries / 100, queries / 4);
            self.counts[usize::from(measure == Measure::Misses)] = count;
        }
        Ok(())
    }

    fn turn(
        &mut self,
        measures: &[Measure],
        workload: &Workload,
        built: &mut Built,
        pages: Pages,
    ) -> Result<()> {
        self.warm_up(Measure::Loop, workload)?;
        for &measure in measures {
            if measure == Measure::Misses {
                if built.entry.peer == Peer::Limit {
                    continue;
                }
                self.warm_up(measure, workload)?;
            }
            if let Some(time) = self.sample(measure, workload)? {
                built
                    .entry
                    .samples
                    .entry((pages, measure))
                    .or_default()
                    .push(time);
            }
        }
        Ok(())
    }
}

fn open(built: &mut Built, workload: &Workload, pages: Pages) -> Result<Runner> {
    let start = Instant::now();
    let mut store = built.open(workload, pages)?;
    let addresses = if built.has_files() {
        built.files.make_warm(pages)?;
        built.files.mapped()?.addresses()
    } else {
        built.entry.build_seconds = start.elapsed().as_secs_f64();
        built.entry.bytes = store.heap().iter().map(|&(_, size)| size as u64).sum();
        store.heap().iter().map(|&(address, _)| address).collect()
    };
    store.check(workload, CHECKED_RECORDS)?;
    store.learn_answers(workload)?;
    built
        .entry
        .huge_share
        .insert(pages, pages::huge_share(&addresses)?);
    let mut runner = Runner {
        store,
        next: 0,
        counts: [workload.hits.len() / 100; 2],
    };
    runner.warm_up(Measure::Loop, workload)?;
    Ok(runner)
}

pub fn measure(plan: &Plan, workload: &Workload, stores: &mut [Built], pages: Pages) -> Result<()> {
    // The page size of the goals gets every measure, the others the four main ones.
    let first = pages == plan.pages[0];
    let mut measures = plan.measures.clone();
    measures.retain(|measure| match measure {
        Measure::Dependent | Measure::Loop | Measure::Batch | Measure::Misses => true,
        Measure::Tail | Measure::Threads => first,
        Measure::Open | Measure::Cold => false,
    });

    if pages == Pages::Small {
        sys::forbid_huge_pages(true)?;
    }
    let mut runners = Vec::new();
    for built in stores.iter_mut() {
        runners.push(open(built, workload, pages).context(built.entry.peer.label())?);
    }
    for round in 0..if measures.is_empty() { 0 } else { plan.rounds } {
        // A different store goes first in each round.
        for turn in 0..stores.len() {
            let at = (round + turn) % stores.len();
            let built = &mut stores[at];
            runners[at]
                .turn(&measures, workload, built, pages)
                .context(built.entry.peer.label())?;
        }
    }
    // LMDB cannot be open twice in one process.
    drop(runners);
    if first && plan.measures.contains(&Measure::Open) {
        for built in stores.iter_mut().filter(|built| built.has_files()) {
            built.entry.open_seconds = Some(open_time(built, workload, pages)?);
        }
    }
    if pages == Pages::Small {
        sys::forbid_huge_pages(false)?;
    }
    Ok(())
}

fn open_time(built: &Built, workload: &Workload, pages: Pages) -> Result<f64> {
    let mut times = Vec::new();
    for _ in 0..OPENS {
        let start = Instant::now();
        let store = built.open(workload, pages)?;
        times.push(start.elapsed().as_secs_f64());
        drop(store);
    }
    Ok(median(&times))
}
