//! The report of the lookup benchmark.

mod chart;
mod details;
mod goals;
mod outcome;
mod summary;
mod versions;

pub use chart::chart;
pub use outcome::{Figures, Outcome};

/// The whole report: the ratios first, then every workload's figures.
pub fn markdown(outcomes: &[Outcome]) -> String {
    let sections = [summary::summary, goals::goals, versions::versions];
    let mut report = sections.map(|section| section(outcomes)).concat() + "## Lookups\n\n";
    report.extend(outcomes.iter().map(details::details));
    report
}

#[cfg(test)]
mod tests {
    use fks_bench_harness::{store::Pages, timing::Measure};

    use super::*;
    use crate::{contender::Contender, workload::Kind};

    fn outcome() -> Outcome {
        let store = |contender, megabytes: u64, dependent: [f64; 3], in_a_loop: f64| {
            let mut store = Figures::new(contender, 1.0, megabytes * 1_000_000);
            store.samples.extend([
                ((Pages::Huge, Measure::Dependent), dependent.to_vec()),
                ((Pages::Huge, Measure::Loop), vec![in_a_loop; 3]),
            ]);
            store
        };
        Outcome {
            kind: Kind::Strings10m,
            title: "a|<b>".into(),
            keys: 10_000_000,
            shrunk: false,
            payload: 280_000_000,
            pages: vec![Pages::Huge],
            stores: vec![
                store(Contender::Fks, 410, [200.0, 100.0, 400.0], 50.0),
                store(Contender::FksV1, 400, [250.0; 3], 50.0),
                store(Contender::FksPortable, 410, [250.0; 3], 60.0),
                store(Contender::Ptrhash, 328, [400.0; 3], 75.0),
                store(Contender::PtrhashPadded, 512, [269.9; 3], 100.0),
                store(Contender::PhastPadded, 513, [1.0; 3], 1.0),
                store(Contender::Tinycdb, 520, [400.0; 3], 1.0),
                store(Contender::Limit, 280, [100.0; 3], 1.0),
            ],
        }
    }

    #[test]
    fn the_summary_takes_the_best_rival_of_fair_size_for_each_measure() {
        let report = markdown(&[outcome()]);
        assert!(report.starts_with("## Summary"));
        let row = "| strings-10m | **1.34** (1.35) | 1.50 (1.2) | 1.25 |";
        assert!(report.contains(row), "{report}");
    }

    #[test]
    fn goals_are_judged_by_typical_rounds_in_the_right_direction() {
        let report = markdown(&[outcome()]);
        for row in [
            "times faster than tinycdb | ≥ 1.5 | 2.00 | 1.00–4.00 | met |",
            "time over that of one random read | ≤ 1.6 | 2.00 | 1.00–4.00 | **missed** |",
            "bytes per key over payload | ≤ 12 | 13.00 | – | **missed** |",
        ] {
            assert!(report.contains(row), "{row} is not in\n{report}");
        }
        assert!(!report.contains("hashbrown"));
    }

    #[test]
    fn format_2_is_judged_against_format_1() {
        let report = markdown(&[outcome()]);
        for row in [
            "| fks | 0.80 | 1.00 | **1.025** (1) | 1.000 (1) |",
            "| fks, portable | 1.00 (1.1) | **1.20** (1.1) | – | – |",
        ] {
            assert!(report.contains(row), "{row} is not in\n{report}");
        }
    }

    #[test]
    fn a_shrunk_workload_meets_no_goal() {
        let report = markdown(&[Outcome {
            shrunk: true,
            ..outcome()
        }]);
        assert!(report.contains("| strings-10m | 1.35 | 1.50 |") && !report.contains("met |"));
    }

    #[test]
    fn a_title_stays_text() {
        assert!(markdown(&[outcome()]).contains("### a\\|\\<b\\>\n"));
        assert!(chart(&[outcome()]).unwrap().contains("a|&lt;b&gt;"));
    }
}
