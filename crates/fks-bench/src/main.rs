//! Measures fks beside other static stores. `docs/benchmarks.md` describes the method.

#[cfg(not(target_os = "linux"))]
compile_error!("the benchmark controls page sizes and the page cache through Linux interfaces");

mod build;
mod lookup;
mod options;
mod pages;
mod peers;
mod report;
mod shape;
mod store;
mod sys;
mod timing;
mod workload;

use std::process::ExitCode;

use clap::Parser;

use options::{Cli, Command};

fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome = match &cli.command {
        Some(Command::Build(options)) => build::run(options),
        None => lookup::run(&cli.lookup),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("fks-bench: {error:#}");
            ExitCode::from(2)
        }
    }
}
