//! Lookups in stores that are wholly in memory, interleaved in rounds.

use std::time::Instant;

use anyhow::{Context, Result};
use fks_bench_harness::{
    store::Pages,
    timing::{Measure, Timed},
    workload::Workload,
};

use super::{files::Built, plan::Plan};
use crate::{
    contender::Contender,
    page_cache,
    sampler::{CHECKED_RECORDS, Sampler, median},
    sys,
};

const OPENS: usize = 21;
/// Files that have less than this together are read afresh for each round. They lie in so few huge
/// pages that one slow page would otherwise decide a store's figures.
const SMALL_FILES: u64 = 1 << 30;

/// Measures every store in one size of `pages`. The size that the goals are judged by gets every
/// measure, and any other the four main ones.
pub fn measure(
    plan: &Plan,
    workload: &Workload,
    stores: &mut [Built],
    pages: Pages,
    judged: Pages,
) -> Result<()> {
    let mut measures = plan.measures.clone();
    measures.retain(|measure| match measure {
        Measure::Dependent | Measure::Loop | Measure::Batch | Measure::Misses => true,
        Measure::Tail | Measure::Threads => pages == judged,
        Measure::Open | Measure::Cold => false,
    });

    if pages == Pages::Small {
        sys::forbid_huge_pages(true)?;
    }
    let mut samplers = Vec::new();
    let opened = stores
        .iter_mut()
        .map(|built| open(built, workload, pages).context(built.label()))
        .collect::<Result<Vec<_>>>()?;
    make_warm(stores, 0, pages)?;
    for (built, store) in stores.iter_mut().zip(opened) {
        let mut sampler = check(built, store, workload, pages).context(built.label())?;
        if measures.contains(&Measure::Batch) {
            let best = sampler.choose_best_batch().context(built.label())?;
            built
                .figures
                .best_batch
                .extend(best.map(|best| (pages, best)));
        }
        samplers.push(sampler);
    }
    let bytes: u64 = stores.iter().map(|built| built.files.bytes()).sum();
    for round in 0..if measures.is_empty() { 0 } else { plan.rounds } {
        if pages == Pages::Huge && bytes < SMALL_FILES {
            make_warm(stores, round, pages)?;
        }
        // A different store goes first in each round.
        for place in 0..stores.len() {
            let at = (round + place) % stores.len();
            let built = &mut stores[at];
            take_turn(&mut samplers[at], &measures, built, pages).context(built.label())?;
        }
    }
    // LMDB cannot be open twice in one process.
    drop(samplers);
    if pages == judged && plan.measures.contains(&Measure::Open) {
        for built in stores.iter_mut().filter(|built| built.has_files()) {
            built.figures.open_seconds = Some(open_time(built, workload, pages)?);
        }
    }
    if pages == Pages::Small {
        sys::forbid_huge_pages(false)?;
    }
    Ok(())
}

/// Brings all stores into memory. A different one is read first in each round.
fn make_warm(stores: &[Built], round: usize, pages: Pages) -> Result<()> {
    let mut files: Vec<_> = stores.iter().map(|built| &built.files).collect();
    files.rotate_left(round % stores.len().max(1));
    page_cache::make_warm(&files, pages)
}

fn open(built: &mut Built, workload: &Workload, pages: Pages) -> Result<Box<dyn Timed>> {
    let start = Instant::now();
    let store = built.open(workload, pages)?;
    if !built.has_files() {
        // A store on the heap is built by opening it.
        built.figures.build_seconds = start.elapsed().as_secs_f64();
        built.figures.bytes = store.heap().iter().map(|&(_, size)| size as u64).sum();
    }
    Ok(store)
}

/// Checks the answers of a store that is wholly in memory, and notes the size of its pages.
fn check<'w>(
    built: &mut Built,
    mut store: Box<dyn Timed>,
    workload: &'w Workload,
    pages: Pages,
) -> Result<Sampler<'w>> {
    let mut addresses = built.files.mapped()?.addresses();
    addresses.extend(store.heap().iter().map(|&(address, _)| address));
    store.check(workload, CHECKED_RECORDS)?;
    store.learn_answers(workload)?;
    let share = page_cache::huge_share(&addresses)?;
    built.figures.huge_share.insert(pages, share);
    Sampler::new(store, workload)
}

/// Takes one sample of each measure.
fn take_turn(
    sampler: &mut Sampler,
    measures: &[Measure],
    built: &mut Built,
    pages: Pages,
) -> Result<()> {
    sampler.warm_up(Measure::Loop)?;
    for &measure in measures {
        if measure == Measure::Misses {
            if built.figures.contender == Contender::Limit {
                continue;
            }
            sampler.warm_up(measure)?;
        }
        if let Some(time) = sampler.sample(measure)? {
            built
                .figures
                .samples
                .entry((pages, measure))
                .or_default()
                .push(time);
        }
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
