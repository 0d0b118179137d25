//! The summary that leads the report: fks against the best perfect-hash store, on every workload.

use fks_bench_harness::timing::Measure;

use super::outcome::{MAIN_MEASURES, Outcome, SIZE_ALLOWANCE};
use crate::{
    contender::Contender,
    markdown::{Bound, Grid},
    options::flag_name,
    workload::Kind,
};

/// How many times faster fks aims to be, in the order of [`MAIN_MEASURES`].
fn goals(kind: Kind) -> &'static [f64] {
    match kind {
        Kind::Strings10m => &[1.35, 1.2, 1.5, 1.05],
        Kind::Uuids | Kind::LongKeys | Kind::LongValues => &[1.0, 0.9, 1.5, 0.9],
        Kind::Urls => &[0.9, 1.0, 1.0, 0.9],
        Kind::Words | Kind::Wordnet | Kind::Edict | Kind::Geonames => &[1.3, 1.2, 1.0, 1.2],
        Kind::U64 | Kind::U64100m | Kind::Digests => &[1.25, 0.9, 0.8, 0.9],
        Kind::Strings10k | Kind::Strings1m | Kind::Rows | Kind::File => &[],
        Kind::Contents | Kind::Packages => &[],
    }
}

/// The time of the fastest rival over that of fks, with its goal if it has one.
fn cell(outcome: &Outcome, column: usize) -> Option<String> {
    let measure = MAIN_MEASURES[column];
    let times = outcome
        .rivals()
        .filter_map(|rival| outcome.time(rival.contender, measure));
    let ratio = times.reduce(f64::min)? / outcome.time(Contender::Fks, measure)?;
    Some(match goals(outcome.kind).get(column) {
        Some(&goal) if !outcome.shrunk => Bound::AtLeast(goal).cell(ratio),
        _ => format!("{ratio:.2}"),
    })
}

pub fn summary(outcomes: &[Outcome]) -> String {
    let heads = ["workload"]
        .into_iter()
        .chain(MAIN_MEASURES.map(Measure::label));
    let mut grid = Grid::new(1, heads.chain(["our size"]));
    for outcome in outcomes {
        let smallest = outcome.rivals().map(|rival| rival.bytes).min();
        if let Some((fks, smallest)) = outcome.store(Contender::Fks).zip(smallest) {
            let cells = (0..MAIN_MEASURES.len()).map(|column| cell(outcome, column));
            let size = format!("{:.2}", fks.bytes as f64 / smallest as f64);
            grid.row(
                [Some(flag_name(outcome.kind))]
                    .into_iter()
                    .chain(cells)
                    .chain([Some(size)]),
            );
        }
    }
    grid.under(&format!(
        "## Summary\n\n\
         How many times faster fks is than the best perfect-hash store: for each figure the fastest of\n\
         PtrHash and PHastR, packed or padded, whose file is at most {SIZE_ALLOWANCE} times fks's. Below 1, fks\n\
         loses. A goal stands in brackets, and a figure that misses it is bold. The last column is the size\n\
         of our file over that of the smallest of those stores."
    ))
}
