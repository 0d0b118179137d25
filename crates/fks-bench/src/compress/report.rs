//! The figures of the compression benchmark, and its goals.

use crate::{
    markdown::{Bound, Grid, figure},
    options::flag_name,
    workload::Kind,
};

/// The figures of one store on one data set.
pub struct Figures {
    pub label: &'static str,
    pub bytes_per_key: f64,
    /// Of a dependent hit that reads the whole value.
    pub nanoseconds: f64,
    /// Millions of bytes of keys and values a second.
    pub build_rate: f64,
}

pub struct Outcome {
    pub kind: Kind,
    pub payload_per_key: f64,
    pub plain: Figures,
    pub compressed: Figures,
    pub mtbl: Vec<Figures>,
}

/// The goals of a data set. Every real one also has those for mtbl and for the build.
#[derive(Default)]
struct Goals {
    bytes_per_key: Option<f64>,
    size_over_plain: Option<f64>,
    time_over_plain: Option<f64>,
}

const TIMES_FASTER_THAN_MTBL: f64 = 5.0;
const BUILD_RATE: f64 = 100.0;

fn goals(kind: Kind) -> Goals {
    let real = |bytes_per_key, time_over_plain| Goals {
        bytes_per_key: Some(bytes_per_key),
        size_over_plain: None,
        time_over_plain,
    };
    match kind {
        Kind::Geonames => real(108.0, Some(1.5)),
        Kind::Wordnet => real(56.0, Some(1.5)),
        Kind::Edict => real(45.0, Some(1.5)),
        Kind::Contents => real(38.0, Some(1.5)),
        Kind::Packages => real(330.0, None),
        // Random bytes, which cannot shrink.
        _ => Goals {
            size_over_plain: Some(1.02),
            ..Goals::default()
        },
    }
}

fn summary_row(outcome: &Outcome) -> [String; 7] {
    let (ours, plain, goals) = (&outcome.compressed, &outcome.plain, goals(outcome.kind));
    let cell = |figure: f64, bound: Option<Bound>| match bound {
        Some(bound) => bound.cell(figure),
        None => format!("{figure:.2}"),
    };
    let if_real = |goal| outcome.kind.data_file().map(|_| Bound::AtLeast(goal));
    let best_mtbl =
        |part: fn(&Figures) -> f64| outcome.mtbl.iter().map(part).fold(f64::MAX, f64::min);
    [
        flag_name(outcome.kind),
        cell(ours.bytes_per_key, goals.bytes_per_key.map(Bound::AtMost)),
        cell(
            ours.bytes_per_key / plain.bytes_per_key,
            goals.size_over_plain.map(Bound::AtMost),
        ),
        cell(
            ours.nanoseconds / plain.nanoseconds,
            goals.time_over_plain.map(Bound::AtMost),
        ),
        cell(
            best_mtbl(|mtbl| mtbl.nanoseconds) / ours.nanoseconds,
            if_real(TIMES_FASTER_THAN_MTBL),
        ),
        cell(
            ours.bytes_per_key / best_mtbl(|mtbl| mtbl.bytes_per_key),
            None,
        ),
        cell(ours.build_rate, if_real(BUILD_RATE)),
    ]
}

pub fn markdown(outcomes: &[Outcome]) -> String {
    let heads = [
        "compressed fks",
        "bytes per key",
        "size over plain",
        "time over plain",
        "times faster than the fastest mtbl",
        "size over the smallest mtbl",
        "build, MB/s",
    ];
    let mut summary = Grid::new(1, heads);
    let heads = [
        "data",
        "store",
        "bytes per key",
        "ns per hit",
        "build, MB/s",
    ];
    let mut details = Grid::new(2, heads);
    for outcome in outcomes {
        summary.row(summary_row(outcome).map(Some));
        let mut name = format!(
            "{}, {:.0} bytes a record",
            flag_name(outcome.kind),
            outcome.payload_per_key
        );
        for store in [&outcome.plain, &outcome.compressed]
            .into_iter()
            .chain(&outcome.mtbl)
        {
            let cells = [
                std::mem::take(&mut name),
                store.label.into(),
                figure(store.bytes_per_key),
                figure(store.nanoseconds),
                figure(store.build_rate),
            ];
            details.row(cells.map(Some));
        }
    }
    format!("A goal stands in brackets, and a figure that misses it is bold.\n\n{summary}{details}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_ratio_is_judged_in_its_direction_and_against_the_best_mtbl() {
        let store = |bytes_per_key, nanoseconds| Figures {
            label: "",
            bytes_per_key,
            nanoseconds,
            build_rate: 50.0,
        };
        let outcome = Outcome {
            kind: Kind::Edict,
            payload_per_key: 77.0,
            plain: store(80.0, 100.0),
            compressed: store(40.0, 200.0),
            mtbl: vec![store(40.0, 2000.0), store(20.0, 9000.0)],
        };
        assert_eq!(
            summary_row(&outcome).join(" | "),
            "edict | 40.00 (45) | 0.50 | **2.00** (1.5) | 10.00 (5) | 2.00 | **50.00** (100)"
        );
    }
}
