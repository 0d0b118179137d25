//! Format 2, with each instruction set that was measured, against format 1.

use fks_bench_harness::timing::Measure;

use super::outcome::{Figures, MAIN_MEASURES, Outcome};
use crate::{
    contender::Contender,
    markdown::{Bound, Grid},
    options::flag_name,
};

/// The portable code may take a tenth longer than format 1.
const PORTABLE_GOAL: f64 = 1.1;

fn time_cell(outcome: &Outcome, new: &Figures, measure: Measure) -> Option<String> {
    let ratio = outcome.time(new.contender, measure)? / outcome.time(Contender::FksV1, measure)?;
    let goal = match (new.contender, measure) {
        (Contender::Fks, Measure::Tail) => Some(1.0),
        (Contender::FksPortable, measure) if measure != Measure::Tail => Some(PORTABLE_GOAL),
        _ => None,
    };
    Some(match goal {
        Some(goal) if !outcome.shrunk => Bound::AtMost(goal).cell(ratio),
        _ => format!("{ratio:.2}"),
    })
}

/// Size, cold pages and build time. They belong to the file, so only the default's row has them.
fn cost_cells(outcome: &Outcome, new: &Figures, old: &Figures) -> [Option<String>; 3] {
    let ratios = [
        Some(new.bytes as f64 / old.bytes as f64),
        new.cold_pages
            .zip(old.cold_pages)
            .map(|(new, old)| new / old),
        Some(new.build_seconds / old.build_seconds),
    ];
    let cell = |ratio| match outcome.shrunk {
        false => Bound::AtMost(1.0).cell_with_decimals(ratio, 3),
        true => format!("{ratio:.3}"),
    };
    ratios.map(|ratio| ratio.filter(|_| new.contender == Contender::Fks).map(cell))
}

pub fn versions(outcomes: &[Outcome]) -> String {
    let heads = ["workload", "store"]
        .into_iter()
        .chain(MAIN_MEASURES.map(Measure::label));
    let mut grid = Grid::new(2, heads.chain(["size", "cold pages", "build"]));
    for outcome in outcomes {
        let Some(old) = outcome.store(Contender::FksV1) else {
            continue;
        };
        let is_new = |store: &&Figures| {
            store.contender.is_fks() && ![old.contender, Contender::FksC].contains(&store.contender)
        };
        for new in outcome.stores.iter().filter(is_new) {
            let labels = [flag_name(outcome.kind), new.contender.label().into()].map(Some);
            let times = MAIN_MEASURES.map(|measure| time_cell(outcome, new, measure));
            grid.row(
                labels
                    .into_iter()
                    .chain(times)
                    .chain(cost_cells(outcome, new, old)),
            );
        }
    }
    grid.under(
        "## Format 2 against format 1\n\n\
         Each time and cost over that of a format 1 file of the same records. Below 1, format 2 is better.\n\
         A build is timed only once, so its ratio is the least exact.",
    )
}
