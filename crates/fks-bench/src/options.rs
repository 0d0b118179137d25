//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
use fks_bench_harness::{store::Pages, timing::Measure};

use crate::{contender::Contender, workload::Kind};

/// Measures fks beside other static stores and prints Markdown tables.
#[derive(Parser)]
#[command(
    args_conflicts_with_subcommands = true,
    after_help = "A short run for tuning:\n  fks-bench --keep /tmp/peers --workloads strings-10m \
                  --contenders fks,ptrhash,ptrhash-padded --measures dependent,loop --rounds 5"
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub lookup: LookupOptions,
}

#[derive(Subcommand)]
pub enum Command {
    /// Time the `fks` binary building large indexes
    Build(BuildOptions),
    /// Measure compressed indexes beside plain ones and mtbl
    Compress(CompressOptions),
    /// Time `fks join` beside DuckDB
    Join(JoinOptions),
    /// Time `fks update` beside building the same result
    Update(CommandOptions),
}

#[derive(Args)]
pub struct LookupOptions {
    /// Workloads to run [default: all but contents and packages]
    #[arg(short, long, value_delimiter = ',', value_name = "LIST")]
    pub workloads: Vec<Kind>,
    /// Stores to measure [default: all, but the slow ones on some workloads only]
    #[arg(short, long, value_delimiter = ',', value_name = "LIST")]
    pub contenders: Vec<Contender>,
    /// Measures to take; build time and size come with every run [default: all]
    #[arg(short, long, value_delimiter = ',', value_name = "LIST")]
    pub measures: Vec<Measure>,
    /// Page sizes to measure with [default: huge; for strings-10m and u64 also shipped]
    #[arg(short, long, value_delimiter = ',', value_name = "LIST")]
    pub pages: Vec<Pages>,
    /// Interleaved rounds to take the trimmed mean of
    #[arg(short, long, default_value_t = 15, value_parser = value_parser!(u16).range(1..))]
    pub rounds: u16,
    /// A file with one key a line: the `file` workload
    #[arg(long, value_name = "FILE")]
    pub keys: Option<PathBuf>,
    /// The folder of the real data sets [default: fks-bench in the user's cache folder]
    #[arg(long, value_name = "DIR")]
    pub data: Option<PathBuf>,
    /// Shrink the workloads to at most this many keys
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    pub max_keys: Option<u64>,
    /// Keep the built files in DIR and reuse the peers' next time; fks is always built anew
    #[arg(long, value_name = "DIR")]
    pub keep: Option<PathBuf>,
    /// Where to put the files for the time of the run [default: the system's temp folder]
    #[arg(long, value_name = "DIR", conflicts_with = "keep")]
    pub dir: Option<PathBuf>,
    /// Where to draw the chart [default: benchmarks.svg beside this program]
    #[arg(long, value_name = "FILE")]
    pub chart: Option<PathBuf>,
    /// Run everything on a few thousand keys, check the answers and print no figures
    #[arg(long, conflicts_with_all = ["max_keys", "rounds", "chart"])]
    pub quick: bool,
}

#[derive(Args)]
pub struct CompressOptions {
    /// Data sets to run [default: geonames,wordnet,edict,contents,packages,long-values]
    #[arg(
        short,
        long,
        value_delimiter = ',',
        value_name = "LIST",
        hide_possible_values = true
    )]
    pub workloads: Vec<Kind>,
    /// Interleaved rounds to take the median of
    #[arg(short, long, default_value_t = 9, value_parser = value_parser!(u16).range(1..))]
    pub rounds: u16,
    /// The folder of the real data sets [default: fks-bench in the user's cache folder]
    #[arg(long, value_name = "DIR")]
    pub data: Option<PathBuf>,
    /// Where to put the files for the time of the run [default: the system's temp folder]
    #[arg(long, value_name = "DIR")]
    pub dir: Option<PathBuf>,
    /// Run on a few thousand records of each set, check the answers and print no figures
    #[arg(long, conflicts_with = "rounds")]
    pub quick: bool,
}

/// The options of every benchmark that drives the `fks` binary.
#[derive(Args)]
pub struct CommandOptions {
    /// The binary to drive [default: fks beside this program]
    #[arg(long, value_name = "PATH")]
    pub fks: Option<PathBuf>,
    /// Interleaved rounds to take the median of; builds of over 10 million keys run once
    #[arg(short, long, default_value_t = 5, value_parser = value_parser!(u16).range(1..))]
    pub rounds: u16,
    /// Where to put the files for the time of the run [default: the system's temp folder]
    #[arg(long, value_name = "DIR")]
    pub dir: Option<PathBuf>,
    /// Run on a ten-thousandth of the keys, check the answers and print no figures
    #[arg(long, conflicts_with = "rounds")]
    pub quick: bool,
}

#[derive(Args)]
pub struct BuildOptions {
    /// Builds to run [default: tsv,large; all under --quick]
    #[arg(short, long, value_delimiter = ',', value_name = "LIST")]
    pub jobs: Vec<Job>,
    #[command(flatten)]
    pub command: CommandOptions,
}

#[derive(Args)]
pub struct JoinOptions {
    /// A Python that has the package duckdb
    #[arg(long, value_name = "PATH", default_value = "python3")]
    pub python: PathBuf,
    #[command(flatten)]
    pub command: CommandOptions,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Job {
    /// 10 million TSV lines, beside `cdb -c -m` and `sync`
    Tsv,
    /// 100 million TSV lines with `--memory 512M`
    Large,
    /// A billion integers from standard input with `--memory 2G`
    Billion,
}

/// The chosen values in their declared order, or all of them if none was chosen.
pub fn chosen_or_all<T: ValueEnum + PartialEq>(chosen: &[T]) -> Vec<T> {
    let wanted = |value: &&T| chosen.is_empty() || chosen.contains(value);
    T::value_variants().iter().filter(wanted).cloned().collect()
}

/// A value as the command line spells it.
pub fn flag_name(value: impl ValueEnum) -> String {
    let value = value.to_possible_value().expect("no value is hidden");
    value.get_name().to_owned()
}
