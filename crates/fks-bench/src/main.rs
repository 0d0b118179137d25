//! Measures fks beside other static stores. `docs/benchmarks.md` describes the method.

mod commands;
mod compress;
mod contender;
mod fks;
mod fks_from_c;
mod lookup;
mod machine;
mod markdown;
mod options;
mod page_cache;
mod report;
mod sampler;
mod scratch;
mod sys;
mod workload;

use std::process::ExitCode;

use clap::Parser;

use options::{Cli, Command};

fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome = match &cli.command {
        Some(Command::Build(options)) => commands::build::run(options),
        Some(Command::Compress(options)) => compress::run(options),
        Some(Command::Join(options)) => commands::join::run(options),
        Some(Command::Update(options)) => commands::update::run(options),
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
