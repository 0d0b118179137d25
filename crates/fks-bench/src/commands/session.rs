//! What the benchmarks of the `fks` binary share: its path, a folder to work in, and the report.

use std::{
    env, fs,
    io::{Write, stdout},
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Result, ensure};
use fks_bench_harness::sys::sync;
use tempfile::TempDir;

use super::child::Usage;
use crate::{
    machine,
    markdown::{Bound, Grid, grouped},
    options::CommandOptions,
    sampler::median,
    scratch::scratch,
};

pub const MIB: f64 = (1 << 20) as f64;

/// A quick run has this many times fewer records.
const QUICK_DIVISOR: u64 = 10_000;

pub struct Session {
    fks: PathBuf,
    /// Holds the inputs, `out` for the output and `tmp` for temp files.
    pub dir: PathBuf,
    pub rounds: u16,
    quick: bool,
    figures: Grid,
    goals: Grid,
    _scratch: TempDir,
}

impl Session {
    /// `unit` is what the benchmark counts, such as "key".
    pub fn new(options: &CommandOptions, unit: &str) -> Result<Self> {
        let fks = match &options.fks {
            Some(path) => path.clone(),
            None => env::current_exe()?.with_file_name("fks"),
        };
        ensure!(
            fks.is_file(),
            "there is no {}; run `cargo build --release -p fks-cli`, or name the binary with --fks",
            fks.display()
        );
        let scratch = scratch(options.dir.as_deref())?;
        let heads = [
            "command",
            &format!("{unit}s"),
            "seconds",
            &format!("ns per {unit}"),
            "peak memory, MiB",
            "peak temp space, MiB",
            "peak disk, MiB",
            "output, MiB",
        ];
        Ok(Self {
            fks: fs::canonicalize(fks)?,
            dir: fs::canonicalize(scratch.path())?,
            rounds: if options.quick { 1 } else { options.rounds },
            quick: options.quick,
            figures: Grid::new(1, heads),
            goals: Grid::new(1, ["fks", "goal", "measured", "result"]),
            _scratch: scratch,
        })
    }

    /// How many records this run uses where a full one has `count`.
    pub fn scaled(&self, count: u64) -> u64 {
        if self.quick {
            count / QUICK_DIVISOR
        } else {
            count
        }
    }

    /// A path in an empty `out`, so that no command pays for deleting an earlier output.
    pub fn fresh_output(&self, name: &str) -> Result<PathBuf> {
        for dir in ["out", "tmp"].map(|dir| self.dir.join(dir)) {
            if dir.exists() {
                fs::remove_dir_all(&dir)?;
            }
            fs::create_dir(dir)?;
        }
        sync(&self.dir)?;
        Ok(self.dir.join("out").join(name))
    }

    pub fn fks(&self, subcommand: &str) -> Command {
        let mut command = Command::new(&self.fks);
        command.args([subcommand, "--quiet"]);
        command
    }

    /// A subcommand that writes the index `output`.
    pub fn fks_writing(&self, subcommand: &str, output: &Path) -> Command {
        let mut command = self.fks(subcommand);
        command.arg("--tmp-dir").arg(self.dir.join("tmp"));
        command.arg("-o").arg(output);
        command
    }

    /// Adds a row of the median time and the highest peaks, and gives the seconds per record.
    pub fn record(&mut self, label: &str, records: u64, runs: &[Usage]) -> f64 {
        let seconds = median(&runs.iter().map(|run| run.seconds).collect::<Vec<_>>());
        let peak = |part: fn(&Usage) -> u64| {
            let bytes = runs.iter().map(part).max().unwrap_or(0);
            grouped((bytes as f64 / MIB).ceil() as u64)
        };
        let cells = [
            label.to_owned(),
            grouped(records),
            format!("{seconds:.2}"),
            format!("{:.0}", seconds * 1e9 / records as f64),
            peak(|run| run.memory),
            peak(|run| run.temp),
            peak(|run| run.disk.max(run.output)),
            peak(|run| run.output),
        ];
        self.figures.row(cells.map(Some));
        seconds / records as f64
    }

    pub fn goal(&mut self, label: &str, bound: Bound, figure: f64) {
        self.goals
            .row([Some(label.into())].into_iter().chain(bound.judge(figure)));
    }

    /// Adds a figure that has no goal.
    pub fn ratio(&mut self, label: &str, figure: f64) {
        self.goals
            .row([Some(label.into()), None, Some(format!("{figure:.2}")), None]);
    }

    /// Prints the report, or in a quick run only what was `checked`.
    pub fn finish(self, title: &str, checked: &str) -> Result<()> {
        if self.quick {
            writeln!(stdout(), "{checked}")?;
        } else {
            let (machine, figures, goals) = (machine::description(), self.figures, self.goals);
            write!(
                stdout(),
                "## {title}\n\n{machine} {checked}\n\n{figures}{goals}"
            )?;
        }
        Ok(())
    }
}
