//! The command line, with one module for each subcommand.

mod build;
mod completions;
mod dump;
mod get;
mod join;
mod man;
mod stats;
mod update;
mod verify;

use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::{CommandFactory, Parser, Subcommand};

use crate::error::Error;
use crate::host::{Host, Outcome};
use crate::terminal::Terminal;
use crate::{memory, signals, usage};

const EXAMPLES: &str = "\
Examples:
  fks build fruit.tsv -o fruit.fks
  fks update fruit.fks more.tsv --delete gone.txt
  fks get fruit.fks apple
  fks get fruit.fks --keys wanted.txt
  fks join fruit.fks orders.csv --key fruit --as colour
  fks dump fruit.fks --format jsonl

Exit status: 0 done (every key found), 1 some key absent, 2 any error.";

/// Build and query static perfect-hash indexes
#[derive(Parser)]
#[command(name = "fks", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Print only results, warnings and errors
    #[arg(short, long, global = true, display_order = 100)]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    Build(build::Args),
    Update(update::Args),
    Get(get::Args),
    Join(join::Args),
    Dump(dump::Args),
    Stats(stats::Args),
    Verify(verify::Args),
    Completions(completions::Args),
    Man(man::Args),
}

/// Runs the command that the process was started with.
pub fn run() -> ExitCode {
    run_with(std::env::args_os()).into()
}

/// Runs a command line, whose first word is the program's name, and returns the exit status.
pub fn run_with(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    let arguments: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
    let cli = match Cli::try_parse_from(&arguments) {
        Ok(cli) => cli,
        Err(error) => return usage::report(error),
    };
    memory::share_one_arena_if_limited();
    if !matches!(cli.command, Command::Build(_) | Command::Update(_)) {
        signals::obey();
    }
    let terminal = Terminal::new(cli.quiet);
    execute(cli, &terminal).unwrap_or_else(|error| match error {
        Error::ClosedPipe => 0,
        Error::Message(message) => {
            terminal.error(&message);
            2
        }
    })
}

/// Runs a command line that writes an index, for a program that shows the outcome in its own way.
/// Setting `cancel` stops it.
pub fn run_hosted(arguments: Vec<OsString>, cancel: Arc<AtomicBool>) -> Outcome {
    let (host, mut terminal) = (Arc::new(Host::new(cancel)), Terminal::new(true));
    terminal.host = Some(host.clone());
    let result = Cli::try_parse_from(arguments).map(|cli| execute(cli, &terminal));
    let mut outcome = std::mem::take(&mut *host.outcome());
    match result {
        Ok(Err(Error::Message(message))) => outcome.error = Some(message),
        Ok(_) => {}
        Err(error) => {
            // clap's first paragraph says what is wrong. The others are about the shell's syntax.
            let text = error.to_string();
            let what = text.trim_start_matches("error: ").split("\n\n").next();
            outcome.error = what.map(str::to_owned);
            outcome.unknown_option = error.kind() == clap::error::ErrorKind::UnknownArgument;
        }
    }
    outcome
}

fn execute(cli: Cli, terminal: &Terminal) -> Result<u8, Error> {
    let done = |()| 0;
    match cli.command {
        Command::Build(args) => build::run(&args, terminal).map(done),
        Command::Update(args) => update::run(args, terminal).map(done),
        Command::Get(args) => get::run(&args, terminal).map(|absent| u8::from(absent > 0)),
        Command::Join(args) => join::run(&args, terminal).map(done),
        Command::Dump(args) => dump::run(&args, terminal).map(done),
        Command::Stats(args) => stats::run(&args).map(done),
        Command::Verify(args) => verify::run(&args, cli.quiet).map(done),
        Command::Completions(args) => completions::run(&args, Cli::command()).map(done),
        Command::Man(args) => man::run(&args, Cli::command()).map(done),
    }
}
