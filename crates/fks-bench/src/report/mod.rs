//! What was measured, and how it is shown.

mod chart;
mod goals;
mod markdown;
mod tables;

use std::{collections::BTreeMap, fs, thread};

use crate::{pages::Pages, peers::Peer, timing::Measure, workload::Kind};
pub use chart::chart;
pub use goals::goals;
pub use markdown::{Bound, Table, grouped};
pub use tables::tables;

/// The figures of one store on one workload.
pub struct Entry {
    pub peer: Peer,
    pub build_seconds: f64,
    pub bytes: u64,
    pub open_seconds: Option<f64>,
    pub cold_pages: Option<f64>,
    pub huge_share: BTreeMap<Pages, f64>,
    /// Nanoseconds per lookup in each round.
    pub samples: BTreeMap<(Pages, Measure), Vec<f64>>,
}

impl Entry {
    pub fn new(peer: Peer, build_seconds: f64, bytes: u64) -> Self {
        Self {
            peer,
            build_seconds,
            bytes,
            open_seconds: None,
            cold_pages: None,
            huge_share: BTreeMap::new(),
            samples: BTreeMap::new(),
        }
    }

    fn time(&self, pages: Pages, measure: Measure) -> Option<f64> {
        self.samples
            .get(&(pages, measure))
            .map(|samples| median(samples))
    }
}

/// The figures of one workload.
pub struct Outcome {
    pub kind: Kind,
    pub title: String,
    pub keys: usize,
    pub payload: u64,
    /// The page sizes measured. Goals and chart use the first.
    pub pages: Vec<Pages>,
    pub entries: Vec<Entry>,
}

impl Outcome {
    fn entry(&self, peer: Peer) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.peer == peer)
    }

    fn bytes_over_payload(&self, entry: &Entry) -> f64 {
        entry.bytes as f64 - self.payload as f64
    }
}

pub fn median(samples: &[f64]) -> f64 {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]) / 2.0
}

/// One sentence on the machine, to stand above the figures.
pub fn machine() -> String {
    let read = |path| fs::read_to_string(path).unwrap_or_default();
    let field = |path, name| {
        let text = read(path);
        let line = text.lines().find(|line| line.starts_with(name))?;
        Some(line.split_once(':')?.1.trim().to_owned())
    };
    let processor = field("/proc/cpuinfo", "model name").unwrap_or(std::env::consts::ARCH.into());
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let kib =
        field("/proc/meminfo", "MemTotal").and_then(|kib| kib.strip_suffix(" kB")?.parse().ok());
    let memory = kib.map_or(String::new(), |kib: f64| {
        format!(", {:.0} GiB", kib / f64::from(1 << 20))
    });
    let release = read("/proc/sys/kernel/osrelease");
    let version = release.trim().split('-').next().unwrap_or_default();
    format!(
        "{}, {cores} cores{memory}, Linux {version}.",
        markdown::escape(&processor)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outcome() -> Outcome {
        let entry = |peer, bytes, times: [f64; 3]| {
            let mut entry = Entry::new(peer, 1.0, bytes);
            entry
                .samples
                .insert((Pages::Huge, Measure::Dependent), times.to_vec());
            entry
        };
        Outcome {
            kind: Kind::Strings10m,
            title: "a|<b>".into(),
            keys: 10_000_000,
            payload: 280_000_000,
            pages: vec![Pages::Huge],
            entries: vec![
                entry(Peer::Fks, 410_000_000, [200.0, 100.0, 400.0]),
                entry(Peer::Tinycdb, 520_000_000, [400.0, 400.0, 400.0]),
                entry(Peer::Ptrhash, 0, [299.9, 299.9, 299.9]),
                entry(Peer::Limit, 0, [100.0, 100.0, 100.0]),
            ],
        }
    }

    #[test]
    fn goals_are_judged_by_medians_in_the_right_direction() {
        let table = goals(&[outcome()]);
        for row in [
            "times faster than tinycdb | ≥ 1.5 | 2.00 | 1.00–4.00 | met |",
            "times faster than PtrHash store | ≥ 1.5 | 1.49 | 0.75–3.00 | **missed** |",
            "time over that of one random read | ≤ 1.6 | 2.00 | 1.00–4.00 | **missed** |",
            "bytes per key over payload | ≤ 12 | 13.00 | – | **missed** |",
        ] {
            assert!(table.contains(row), "{row} is not in\n{table}");
        }
        assert!(!table.contains("hashbrown"));
    }

    #[test]
    fn a_shrunk_workload_meets_no_goal() {
        assert_eq!(
            goals(&[Outcome {
                keys: 1000,
                ..outcome()
            }]),
            ""
        );
    }

    #[test]
    fn a_title_stays_text() {
        assert!(tables(&outcome()).starts_with("### a\\|\\<b\\>\n"));
        assert!(chart(&[outcome()]).unwrap().contains("a|&lt;b&gt;"));
    }
}
