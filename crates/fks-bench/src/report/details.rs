//! One workload's figures for every store: its speed, and what that costs.

use fks_bench_harness::timing::Measure;

use super::outcome::Outcome;
use crate::{
    contender::Contender,
    markdown::{Grid, escape, figure},
};

const SPEEDS: [Measure; 6] = [
    Measure::Dependent,
    Measure::Loop,
    Measure::Misses,
    Measure::Batch,
    Measure::Tail,
    Measure::Threads,
];

pub fn details(outcome: &Outcome) -> String {
    format!(
        "### {}\n\n{}{}",
        escape(&outcome.title),
        speed(outcome),
        costs(outcome)
    )
}

fn speed(outcome: &Outcome) -> Grid {
    let head = format!("ns per lookup, {}", outcome.pages[0].label());
    let heads = [&*head]
        .into_iter()
        .chain(SPEEDS.map(Measure::label))
        .chain(["in huge pages", "best batch"]);
    let mut grid = Grid::new(1, heads);
    for &pages in &outcome.pages {
        for store in outcome
            .stores
            .iter()
            .filter(|store| !store.samples.is_empty())
        {
            let mut label = store.contender.label().to_owned();
            if pages != outcome.pages[0] {
                label = format!("{label}, {}", pages.label());
            }
            let times = SPEEDS.map(|measure| store.time(pages, measure).map(figure));
            let share = store
                .huge_share
                .get(&pages)
                .map(|share| format!("{:.0}%", share * 100.0));
            grid.row(
                [Some(label)]
                    .into_iter()
                    .chain(times)
                    .chain([share, store.best_batch.get(&pages).cloned()]),
            );
        }
    }
    grid
}

fn costs(outcome: &Outcome) -> Grid {
    let keys = outcome.keys as f64;
    let size = format!(
        "bytes per key over a payload of {:.1}",
        outcome.payload as f64 / keys
    );
    let mut grid = Grid::new(
        1,
        [
            "costs",
            "build, s",
            "open, µs",
            &size,
            Measure::Cold.label(),
        ],
    );
    for store in outcome
        .stores
        .iter()
        .filter(|store| store.contender != Contender::Limit)
    {
        grid.row([
            Some(store.contender.label().into()),
            Some(figure(store.build_seconds)),
            store.open_seconds.map(|seconds| figure(seconds * 1e6)),
            Some(format!("{:.1}", outcome.bytes_over_payload(store) / keys)),
            store.cold_pages.map(|pages| format!("{pages:.2}")),
        ]);
    }
    grid
}
