//! The project's goals, beside what this run measured.

use super::{
    Bound::{self, AtLeast, AtMost},
    Outcome, Table, median,
};
use crate::{
    options::flag_name,
    peers::Peer::{self, *},
    timing::Measure::{self, *},
    workload::Kind::{self, *},
};

#[derive(Clone, Copy)]
enum Figure {
    /// The peer's time over that of fks.
    FasterThan(Measure, Peer),
    /// The time of fks over the peer's.
    TimeOver(Measure, Peer),
    /// The peer's time in a loop over that of fks in a batch.
    BatchOverLoop(Peer),
    BytesPerKey,
    PercentOverPayload,
    ColdPages,
}
use Figure::*;

const GOALS: &[(Kind, Figure, Bound)] = &[
    (Strings10m, FasterThan(Dependent, Tinycdb), AtLeast(1.5)),
    (Strings10m, FasterThan(Dependent, Ptrhash), AtLeast(1.5)),
    (Strings10m, FasterThan(Dependent, Hashbrown), AtLeast(1.0)),
    (Strings10m, TimeOver(Dependent, Limit), AtMost(1.6)),
    (Strings10m, FasterThan(Loop, Tinycdb), AtLeast(2.5)),
    (Strings10m, FasterThan(Loop, Ptrhash), AtLeast(1.1)),
    (Rows, FasterThan(Loop, Lexindex), AtLeast(1.0)),
    (Strings10m, FasterThan(Misses, Tinycdb), AtLeast(2.0)),
    (Strings10m, FasterThan(Misses, Ptrhash), AtLeast(1.2)),
    (Strings10m, BatchOverLoop(Fks), AtLeast(3.0)),
    (Strings10m, FasterThan(Batch, Ptrhash), AtLeast(1.0)),
    (Rows, FasterThan(Batch, Lexindex), AtLeast(1.0)),
    (U64, FasterThan(Batch, Ptrhash), AtLeast(1.0)),
    (Digests, FasterThan(Batch, Ptrhash), AtLeast(1.0)),
    (U64, FasterThan(Dependent, Odht), AtLeast(1.3)),
    (U64, FasterThan(Dependent, Hashbrown), AtLeast(1.3)),
    (U64, FasterThan(Loop, Odht), AtLeast(0.8)),
    (U64, BatchOverLoop(Odht), AtLeast(1.0)),
    (U64, BatchOverLoop(Hashbrown), AtLeast(1.0)),
    (Strings10k, TimeOver(Dependent, Hashbrown), AtMost(1.2)),
    (Strings10k, TimeOver(Loop, Hashbrown), AtMost(1.2)),
    (Strings10k, TimeOver(Misses, Hashbrown), AtMost(1.2)),
    (Strings10m, BytesPerKey, AtMost(12.0)),
    (U64, BytesPerKey, AtMost(8.0)),
    (Digests, BytesPerKey, AtMost(8.0)),
    (Urls, PercentOverPayload, AtMost(3.0)),
    (Strings10m, ColdPages, AtMost(1.25)),
    (U64, ColdPages, AtMost(1.25)),
    (Digests, ColdPages, AtMost(1.25)),
];

impl Figure {
    fn label(self) -> String {
        match self {
            FasterThan(measure, peer) => {
                format!("{}, times faster than {}", measure.label(), peer.label())
            }
            TimeOver(measure, peer) => {
                format!("{}, time over that of {}", measure.label(), peer.label())
            }
            BatchOverLoop(peer) => format!("batch, times faster than a loop over {}", peer.label()),
            BytesPerKey => "bytes per key over payload".into(),
            PercentOverPayload => "percent over payload".into(),
            ColdPages => Cold.label().into(),
        }
    }

    /// The figure and, for a ratio of times, its range over the single rounds.
    fn measured(self, outcome: &Outcome) -> Option<(f64, Option<String>)> {
        let samples = |(peer, measure)| {
            outcome
                .entry(peer)?
                .samples
                .get(&(outcome.pages[0], measure))
        };
        let ratio = |above, below| {
            let (above, below) = (samples(above)?, samples(below)?);
            let rounds = above.iter().zip(below).map(|(above, below)| above / below);
            let (low, high) = (rounds.clone().reduce(f64::min)?, rounds.reduce(f64::max)?);
            Some((
                median(above) / median(below),
                Some(format!("{low:.2}–{high:.2}")),
            ))
        };
        let fks = outcome.entry(Fks)?;
        let overhead = outcome.bytes_over_payload(fks);
        match self {
            FasterThan(measure, peer) => ratio((peer, measure), (Fks, measure)),
            TimeOver(measure, peer) => ratio((Fks, measure), (peer, measure)),
            BatchOverLoop(peer) => ratio((peer, Loop), (Fks, Batch)),
            BytesPerKey => Some((overhead / outcome.keys as f64, None)),
            PercentOverPayload => Some((100.0 * overhead / outcome.payload as f64, None)),
            ColdPages => Some((fks.cold_pages?, None)),
        }
    }
}

/// The goals that this run can judge: those it measured at full size.
pub fn goals(outcomes: &[Outcome]) -> String {
    let mut table = Table::new(
        2,
        [
            "workload",
            "fks",
            "goal",
            "measured",
            "single rounds",
            "result",
        ],
    );
    for &(kind, figure, bound) in GOALS {
        let outcome = outcomes
            .iter()
            .find(|o| o.kind == kind && Some(o.keys) == kind.full_size());
        if let Some((measured, range)) = outcome.and_then(|outcome| figure.measured(outcome)) {
            let [goal, measured, verdict] = bound.judge(measured);
            table.row([
                Some(flag_name(kind)),
                Some(figure.label()),
                goal,
                measured,
                range,
                verdict,
            ]);
        }
    }
    if table.is_empty() {
        String::new()
    } else {
        format!("### Goals\n\n{table}")
    }
}
