//! The goals that the summary does not cover, beside what this run measured.

use fks_bench_harness::timing::Measure::{self, *};

use super::outcome::Outcome;
use crate::{
    contender::Contender::{self, *},
    markdown::{
        Bound::{self, AtLeast, AtMost},
        Grid,
    },
    options::flag_name,
    sampler::trimmed_mean,
    workload::Kind::{self, *},
};

#[derive(Clone, Copy)]
enum Quantity {
    /// The peer's time over that of fks.
    FasterThan(Measure, Contender),
    /// The time of fks over the peer's.
    TimeOver(Measure, Contender),
    /// The peer's time in a loop over that of fks in a batch.
    BatchOverLoop(Contender),
    /// The latency from C over that from Rust.
    COverRust,
    /// The peer's latency over that of fks from C.
    CFasterThan(Contender),
    BytesPerKey,
    PercentOverPayload,
    ColdPages,
}
use Quantity::*;

const GOALS: &[(Kind, Quantity, Bound)] = &[
    (Strings10m, FasterThan(Dependent, Tinycdb), AtLeast(1.5)),
    (Strings10m, FasterThan(Dependent, Hashbrown), AtLeast(1.0)),
    (Strings10m, TimeOver(Dependent, Limit), AtMost(1.6)),
    (Strings10m, FasterThan(Loop, Tinycdb), AtLeast(2.5)),
    (Rows, FasterThan(Loop, Lexindex), AtLeast(1.0)),
    (Strings10m, FasterThan(Misses, Tinycdb), AtLeast(2.0)),
    (Strings10m, BatchOverLoop(Fks), AtLeast(3.0)),
    (Rows, FasterThan(Batch, Lexindex), AtLeast(1.0)),
    (U64, FasterThan(Dependent, Odht), AtLeast(1.3)),
    (U64, FasterThan(Dependent, Hashbrown), AtLeast(1.3)),
    (U64, FasterThan(Loop, Odht), AtLeast(0.85)),
    (U64, BatchOverLoop(Odht), AtLeast(1.0)),
    (U64, BatchOverLoop(Hashbrown), AtLeast(1.0)),
    (Strings10k, TimeOver(Dependent, Hashbrown), AtMost(1.2)),
    (Strings10k, FasterThan(Loop, Hashbrown), AtLeast(1.0)),
    (Strings10k, TimeOver(Misses, Hashbrown), AtMost(1.2)),
    (Strings10m, COverRust, AtMost(1.15)),
    (Strings10k, COverRust, AtMost(1.15)),
    (Strings10m, CFasterThan(Tinycdb), AtLeast(1.4)),
    (Strings10m, BytesPerKey, AtMost(12.0)),
    (U64, BytesPerKey, AtMost(8.0)),
    (Digests, BytesPerKey, AtMost(8.0)),
    (Urls, PercentOverPayload, AtMost(3.0)),
    (Strings10m, ColdPages, AtMost(1.25)),
    (U64, ColdPages, AtMost(1.25)),
    (Digests, ColdPages, AtMost(1.25)),
];

impl Quantity {
    fn label(self) -> String {
        match self {
            FasterThan(measure, peer) => {
                format!("{}, times faster than {}", measure.label(), peer.label())
            }
            TimeOver(measure, peer) => {
                format!("{}, time over that of {}", measure.label(), peer.label())
            }
            BatchOverLoop(peer) => format!("batch, times faster than a loop over {}", peer.label()),
            COverRust => "dependent hits from C, time over that from Rust".into(),
            CFasterThan(peer) => {
                format!("dependent hits from C, times faster than {}", peer.label())
            }
            BytesPerKey => "bytes per key over payload".into(),
            PercentOverPayload => "percent over payload".into(),
            ColdPages => Cold.label().into(),
        }
    }

    /// The quantity and, for a ratio of times, its range over the single rounds.
    fn measured(self, outcome: &Outcome) -> Option<(f64, Option<String>)> {
        let samples = |(peer, measure)| {
            outcome
                .store(peer)?
                .samples
                .get(&(outcome.pages[0], measure))
        };
        let ratio = |above, below| {
            let (above, below) = (samples(above)?, samples(below)?);
            let rounds = above.iter().zip(below).map(|(above, below)| above / below);
            let (low, high) = (rounds.clone().reduce(f64::min)?, rounds.reduce(f64::max)?);
            Some((
                trimmed_mean(above) / trimmed_mean(below),
                Some(format!("{low:.2}–{high:.2}")),
            ))
        };
        let fks = outcome.store(Fks)?;
        let overhead = outcome.bytes_over_payload(fks);
        match self {
            FasterThan(measure, peer) => ratio((peer, measure), (Fks, measure)),
            TimeOver(measure, peer) => ratio((Fks, measure), (peer, measure)),
            BatchOverLoop(peer) => ratio((peer, Loop), (Fks, Batch)),
            COverRust => ratio((FksC, Dependent), (Fks, Dependent)),
            CFasterThan(peer) => ratio((peer, Dependent), (FksC, Dependent)),
            BytesPerKey => Some((overhead / outcome.keys as f64, None)),
            PercentOverPayload => Some((100.0 * overhead / outcome.payload as f64, None)),
            ColdPages => Some((fks.cold_pages?, None)),
        }
    }
}

/// The goals that this run can judge: those it measured at full size.
pub fn goals(outcomes: &[Outcome]) -> String {
    let mut grid = Grid::new(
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
    for &(kind, quantity, bound) in GOALS {
        let outcome = outcomes.iter().find(|o| o.kind == kind && !o.shrunk);
        if let Some((measured, range)) = outcome.and_then(|outcome| quantity.measured(outcome)) {
            let [goal, measured, verdict] = bound.judge(measured);
            grid.row([
                Some(flag_name(kind)),
                Some(quantity.label()),
                goal,
                measured,
                range,
                verdict,
            ]);
        }
    }
    grid.under("## Other goals")
}
