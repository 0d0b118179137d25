//! The two tables of a workload: speed, and what it costs.

use super::{
    Outcome, Table,
    markdown::{escape, figure},
};
use crate::{peers::Peer, timing::Measure};

const SPEEDS: [Measure; 6] = [
    Measure::Dependent,
    Measure::Loop,
    Measure::Misses,
    Measure::Batch,
    Measure::Tail,
    Measure::Threads,
];

pub fn tables(outcome: &Outcome) -> String {
    format!(
        "### {}\n\n{}{}",
        escape(&outcome.title),
        speed(outcome),
        costs(outcome)
    )
}

fn speed(outcome: &Outcome) -> Table {
    let head = format!("ns per lookup, {}", outcome.pages[0].label());
    let heads = [&*head]
        .into_iter()
        .chain(SPEEDS.map(Measure::label))
        .chain(["in huge pages"]);
    let mut table = Table::new(1, heads);
    for &pages in &outcome.pages {
        for entry in outcome
            .entries
            .iter()
            .filter(|entry| !entry.samples.is_empty())
        {
            let mut label = entry.peer.label().to_owned();
            if pages != outcome.pages[0] {
                label = format!("{label}, {}", pages.label());
            }
            let times = SPEEDS.map(|measure| entry.time(pages, measure).map(figure));
            let share = entry
                .huge_share
                .get(&pages)
                .map(|share| format!("{:.0}%", share * 100.0));
            table.row([Some(label)].into_iter().chain(times).chain([share]));
        }
    }
    table
}

fn costs(outcome: &Outcome) -> Table {
    let keys = outcome.keys as f64;
    let size = format!(
        "bytes per key over a payload of {:.1}",
        outcome.payload as f64 / keys
    );
    let mut table = Table::new(
        1,
        [
            "costs",
            "build, s",
            "open, µs",
            &size,
            Measure::Cold.label(),
        ],
    );
    for entry in outcome
        .entries
        .iter()
        .filter(|entry| entry.peer != Peer::Limit)
    {
        table.row([
            Some(entry.peer.label().into()),
            Some(figure(entry.build_seconds)),
            entry.open_seconds.map(|seconds| figure(seconds * 1e6)),
            Some(format!("{:.1}", outcome.bytes_over_payload(entry) / keys)),
            entry.cold_pages.map(|pages| format!("{pages:.2}")),
        ]);
    }
    table
}
