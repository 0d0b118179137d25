//! The build benchmarks, which drive the real `fks` binary.

mod child;
mod data;

use std::{
    env, fs,
    io::{Write, stdout},
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, ensure};

use crate::{
    machine,
    markdown::{Bound, Grid, grouped},
    options::{BuildOptions, Job, chosen_or_all},
    sampler::median,
    scratch::scratch,
};
use child::Usage;

const MIB: f64 = (1 << 20) as f64;

struct Bench {
    fks: PathBuf,
    /// Holds the inputs, `out` for the output and `tmp` for the builder's temp files.
    dir: PathBuf,
    /// What the key counts are divided by.
    shrink: u64,
    figures: Grid,
    goals: Grid,
}

pub fn run(options: &BuildOptions) -> Result<()> {
    let fks = match &options.fks {
        Some(path) => path.clone(),
        None => env::current_exe()?.with_file_name("fks"),
    };
    ensure!(
        fks.is_file(),
        "there is no {}; run `cargo build --release -p fks-cli`, or name the binary with --fks",
        fks.display()
    );
    let jobs = match options.jobs[..] {
        [] if !options.quick => vec![Job::Tsv, Job::Large],
        _ => chosen_or_all(&options.jobs),
    };
    let scratch = scratch(options.dir.as_deref())?;
    let heads = [
        "build",
        "keys",
        "seconds",
        "ns per key",
        "peak memory, MiB",
        "peak temp space, MiB",
        "peak disk, MiB",
        "output, MiB",
    ];
    let mut bench = Bench {
        fks: fs::canonicalize(fks)?,
        dir: fs::canonicalize(scratch.path())?,
        shrink: if options.quick { 10_000 } else { 1 },
        figures: Grid::new(1, heads),
        goals: Grid::new(1, ["fks", "goal", "measured", "result"]),
    };
    // The large build is judged against the small one.
    if jobs.contains(&Job::Tsv) || jobs.contains(&Job::Large) {
        let per_key = bench.tsv(if options.quick { 1 } else { options.rounds })?;
        if jobs.contains(&Job::Large) {
            bench.large(per_key)?;
        }
    }
    if jobs.contains(&Job::Billion) {
        bench.billion()?;
    }
    if options.quick {
        writeln!(stdout(), "Every key was read back.")?;
    } else {
        writeln!(
            stdout(),
            "### Building\n\n{} Every key was read back.\n",
            machine::description()
        )?;
        write!(stdout(), "{}{}", bench.figures, bench.goals)?;
    }
    Ok(())
}

impl Bench {
    /// A path in an empty `out`, so that no build pays for deleting an earlier one.
    fn fresh_output(&self, name: &str) -> Result<PathBuf> {
        for dir in ["out", "tmp"].map(|dir| self.dir.join(dir)) {
            if dir.exists() {
                fs::remove_dir_all(&dir)?;
            }
            fs::create_dir(dir)?;
        }
        fks_bench_harness::sys::sync(&self.dir)?;
        Ok(self.dir.join("out").join(name))
    }

    fn fks_build(&self, output: &Path) -> Command {
        let mut command = Command::new(&self.fks);
        command
            .args(["build", "--quiet", "--tmp-dir"])
            .arg(self.dir.join("tmp"))
            .arg("-o")
            .arg(output);
        command
    }

    /// Adds a row of the median time and the highest peaks, and gives the seconds per key.
    fn record(&mut self, label: &str, keys: u64, runs: &[Usage], output_bytes: u64) -> f64 {
        let seconds = median(&runs.iter().map(|run| run.seconds).collect::<Vec<_>>());
        let mib = |bytes: u64| grouped((bytes as f64 / MIB).ceil() as u64);
        let peak = |part: fn(&Usage) -> u64| runs.iter().map(part).max().unwrap_or(0);
        let cells = [
            label.to_owned(),
            grouped(keys),
            format!("{seconds:.2}"),
            format!("{:.0}", seconds * 1e9 / keys as f64),
            mib(peak(|run| run.memory)),
            mib(peak(|run| run.temp)),
            mib(peak(|run| run.disk).max(output_bytes)),
            mib(output_bytes),
        ];
        self.figures.row(cells.map(Some));
        seconds / keys as f64
    }

    fn goal(&mut self, label: &str, bound: Bound, figure: f64) {
        self.goals
            .row([Some(label.into())].into_iter().chain(bound.judge(figure)));
    }

    /// Gives the seconds per key of fks.
    fn tsv(&mut self, rounds: u16) -> Result<f64> {
        let keys = 10_000_000 / self.shrink;
        eprintln!("{} TSV lines", grouped(keys));
        let input = self.dir.join("input.tsv");
        data::write_tsv(&input, keys)?;
        let (mut ours, mut theirs) = (Vec::new(), Vec::new());
        let (mut our_bytes, mut their_bytes) = (0, 0);
        for round in 1..=rounds {
            let output = self.fresh_output("index.fks")?;
            ours.push(child::run(self.fks_build(&output).arg(&input), &self.dir)?);
            our_bytes = fs::metadata(&output)?.len();
            if round == rounds {
                data::check_index(&output, keys)?;
            }

            let output = self.fresh_output("store.cdb")?;
            let mut cdb = Command::new("cdb");
            let mut usage = child::run(cdb.args(["-c", "-m"]).arg(&output).arg(&input), &self.dir)
                .context("`cdb` is in Debian's package tinycdb")?;
            usage.seconds += child::run(Command::new("sync").arg(&output), &self.dir)?.seconds;
            theirs.push(usage);
            their_bytes = fs::metadata(&output)?.len();
            if round == rounds {
                data::check_cdb(&output, keys)?;
            }
        }
        let ours = self.record("`fks build`, TSV", keys, &ours, our_bytes);
        let theirs = self.record("`cdb -c -m` and `sync`, TSV", keys, &theirs, their_bytes);
        self.goal(
            "10 million lines, times faster than cdb",
            Bound::AtLeast(1.3),
            theirs / ours,
        );
        fs::remove_file(input)?;
        Ok(ours)
    }

    fn large(&mut self, small_per_key: f64) -> Result<()> {
        let keys = 100_000_000 / self.shrink;
        eprintln!("{} TSV lines", grouped(keys));
        let (input, output) = (self.dir.join("input.tsv"), self.fresh_output("index.fks")?);
        data::write_tsv(&input, keys)?;
        let usage = child::run(
            self.fks_build(&output)
                .args(["--memory", "512M"])
                .arg(&input),
            &self.dir,
        )?;
        fs::remove_file(input)?;
        data::check_index(&output, keys)?;
        let bytes = fs::metadata(&output)?.len();
        let per_key = self.record("`fks build --memory 512M`, TSV", keys, &[usage], bytes);
        self.goal(
            "100 million lines, peak memory, MiB",
            Bound::AtMost(640.0),
            usage.memory as f64 / MIB,
        );
        let label = "100 million lines, time per key over that of 10 million";
        self.goal(label, Bound::AtMost(1.5), per_key / small_per_key);
        Ok(())
    }

    fn billion(&mut self) -> Result<()> {
        let keys = 1_000_000_000 / self.shrink;
        eprintln!("{} integers", grouped(keys));
        let output = self.fresh_output("index.fks")?;
        let mut command = self.fks_build(&output);
        command.args(["--key-type", "u64", "--set", "--memory", "2G"]);
        let usage = child::feed(&mut command, &self.dir, |input| {
            data::write_integers(input, keys)
        })?;
        eprintln!("built in {:.0} s; verifying", usage.seconds);
        child::run(
            Command::new(&self.fks).arg("verify").arg(&output),
            &self.dir,
        )?;
        data::check_integers(&output, keys)?;
        let bytes = fs::metadata(&output)?.len();
        self.record(
            "`fks build --key-type u64 --set --memory 2G`, piped",
            keys,
            &[usage],
            bytes,
        );
        self.goal(
            "a billion integers, peak memory, MiB",
            Bound::AtMost(2048.0),
            usage.memory as f64 / MIB,
        );
        Ok(())
    }
}
