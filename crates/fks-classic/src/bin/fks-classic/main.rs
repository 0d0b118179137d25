//! Counts the probes of each scheme on a key file, and prints them beside the theory's.

mod adversary;
mod counts;
mod key_file;
mod plot;
mod progress;
mod real_index;
mod report;
mod schemes;
mod workload;

use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;

use crate::workload::Workload;

/// Count the probes of chaining, open addressing and FKS on your keys, beside what theory
/// predicts. The results are printed as Markdown.
#[derive(Parser)]
#[command(version)]
struct Args {
    /// A text file of one key a line, an fks index, or - for standard input
    keys: PathBuf,
    /// Seed of every random draw; the same keys and seed give the same output
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Also draw the probe counts at loads from 0.1 to 0.9, as SVG
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path)]
    plot: Option<PathBuf>,
}

/// Insisting on the extension also keeps a slip from overwriting the key file.
fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    match path.extension() {
        Some(extension) if extension.eq_ignore_ascii_case("svg") => Ok(path),
        _ => Err("the plot is SVG, so its name must end in .svg"),
    }
}

fn run(args: &Args) -> Result<()> {
    let keys = key_file::read(&args.keys)?;
    let workload = Workload::new(keys, args.seed);

    let rows = schemes::rows(&workload)?;
    let fks = schemes::textbook_fks(&workload)?;
    print(&report::probes(&workload, &rows, &fks))?;
    print(&report::index(&workload, &real_index::measure(&workload)?))?;
    print(&report::attacks(&adversary::attacks(args.seed)?))?;

    if let Some(path) = &args.plot {
        let svg = plot::draw(&schemes::curves(&workload)?, &fks, workload.keys.len())?;
        std::fs::write(path, svg).with_context(|| format!("cannot write {path:?}"))?;
    }
    Ok(())
}

/// A closed pipe is no error, and must not cost the user the plot.
fn print(text: &str) -> Result<()> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

fn main() -> ExitCode {
    match run(&Args::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("fks-classic: {error:#}");
            ExitCode::from(2)
        }
    }
}
