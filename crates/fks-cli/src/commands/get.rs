//! `fks get`

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};

use fks_input::{Request, Wanted};
use fks_reader::ValueType;

use crate::error::{Error, Result};
use crate::index::{self, Access};
use crate::input::{self, InputArgs};
use crate::lookup::{self, Lookups, check_shard, untyped_integer_hint};
use crate::output::{self, Format};
use crate::question::Question;
use crate::show::{self, count, quote};
use crate::spelling::{Cell, Digits};
use crate::terminal::Terminal;

const EXAMPLES: &str = "\
Examples:
  fks get fruit.fks apple cherry
  fks get fruit.fks --keys wanted.txt
  fks get fruit.fks --keys orders.csv --key fruit --missing
  cut -f2 orders.tsv | fks get fruit.fks --keys -
  fks get users.fks --reverse 0 17

Exit status: 0 every key found, 1 some key absent, 2 any error.";

/// Look up keys
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// An index file or a directory of shards
    index: PathBuf,

    /// Keys whose values to print, one a line; put -- before keys that start with -
    #[arg(value_name = "KEY", required_unless_present = "file")]
    #[arg(conflicts_with_all = ["file", "output_format", "input-options"])]
    keys: Vec<OsString>,

    /// Read keys from FILE (- for standard input), and print key, tab and value for each one found
    #[arg(long = "keys", value_name = "FILE")]
    file: Option<PathBuf>,

    /// In an index built with --ids, take ids in place of keys and print their keys
    #[arg(long)]
    reverse: bool,

    /// Print the absent keys instead
    #[arg(long)]
    missing: bool,

    /// How --keys prints its answers
    #[arg(long, value_name = "FORMAT", default_value = "tsv")]
    output_format: Format,

    #[command(flatten)]
    input: InputArgs,
}

/// Returns the number of absent keys.
pub fn run(args: &Args, terminal: &Terminal) -> Result<u64> {
    let access = if args.file.is_some() {
        Access::Bulk
    } else {
        Access::Few
    };
    let index = index::open(&args.index, access)?;
    let question = match args.reverse {
        true => Question::reverse(&index).map_err(|why| args.refuse(why))?,
        false => Question::values(&index, args.missing),
    };
    match &args.file {
        Some(path) => from_file(args, question, path, terminal),
        None => from_arguments(args, question, terminal),
    }
}

impl Args {
    fn refuse(&self, why: String) -> Error {
        Error::new(format!("{}: {why}", show::path(&self.index)))
    }
}

fn from_arguments(args: &Args, question: Question, terminal: &Terminal) -> Result<u64> {
    let [mut parsed, mut decoded, mut spelled] = Default::default();
    let (mut out, mut digits) = (output::stdout(), Digits::new());
    let (mut absent, mut hint) = (0, Hint::default());
    for text in args.keys.iter().map(|key| key.as_encoded_bytes()) {
        let refuse = |why| args.refuse(why);
        let key = question.parse(text, &mut parsed).map_err(refuse)?;
        let first = question.first(key);
        if first.is_none() {
            check_shard(question.index, key, text).map_err(refuse)?;
            hint.consider(question, text);
            absent += 1;
        }
        let mut print = |cell: Cell| {
            out.write_all(cell.bytes(&mut digits))?;
            out.write_all(b"\n")
        };
        let printed = match (first, args.missing) {
            (Some(first), false) => question.each(key, first, &mut decoded, |found| {
                print(
                    question
                        .spell(found, &mut spelled)
                        .unwrap_or(Cell::Text(text)),
                )
            }),
            (None, true) => print(Cell::Text(text)),
            (Some(_), true) => continue,
            (None, false) => {
                terminal.note(&format!("not found: {}", quote(text)));
                continue;
            }
        };
        printed.and_then(|()| out.flush()).map_err(Error::stdout)?;
    }
    hint.tell(terminal);
    Ok(absent)
}

fn from_file(args: &Args, question: Question, path: &Path, terminal: &Terminal) -> Result<u64> {
    let request = Request {
        value: Wanted::Nothing,
        ..lookup::request(question, &args.input)
    };
    let mut input = input::open(path, &request, terminal)?;

    let mut out = output::stdout();
    let values = !args.missing && question.index.value_type() != ValueType::None;
    args.output_format
        .begin(&mut out, values)
        .map_err(Error::stdout)?;
    let about = input.about.clone();
    let mut lookups = Lookups::new(question, &about);
    let mut spelled = Vec::new();
    let mut hint = Hint::default();
    input.read_in_order(|batch| {
        let answered = lookups.each(batch, |record, found| {
            if found.is_none() {
                hint.consider(question, record.key);
            }
            if found.is_none() != args.missing {
                return Ok(());
            }
            let (key, format) = (Cell::Text(record.key), args.output_format);
            let value = found.and_then(|value| question.spell(value, &mut spelled));
            if let Some(obstacle) = format.garbles(key, value) {
                let (why, instead) = (obstacle.explain(format, key), obstacle.instead);
                let message = format!("{why}; use --output-format {instead}");
                return Err(Error::at(&about.name, record.line, message));
            }
            format.write(&mut out, key, value).map_err(Error::stdout)
        });
        // Whoever drives us through a pipe is waiting for these answers before sending more keys.
        answered.and(out.flush().map_err(Error::stdout))
    })?;
    args.output_format.end(&mut out).map_err(Error::stdout)?;

    input::warn_at_end(&input, terminal);
    hint.tell(terminal);
    if lookups.absent > 0 && !args.missing {
        let (absent, keys) = (
            lookups.absent,
            count(input.records(), if args.reverse { "id" } else { "key" }),
        );
        terminal.note(&format!(
            "not found: {absent} of {keys}; --missing lists them"
        ));
    }
    Ok(lookups.absent)
}

/// Looks among the first absent keys for a cause that the user could not guess.
#[derive(Default)]
struct Hint {
    tried: u32,
    found: Option<String>,
}

impl Hint {
    const TRIES: u32 = 100;

    fn consider(&mut self, question: Question, absent: &[u8]) {
        if self.found.is_none() && self.tried < Self::TRIES && !question.is_reverse() {
            self.tried += 1;
            self.found = untyped_integer_hint(question.index, absent);
        }
    }

    fn tell(self, terminal: &Terminal) {
        if let Some(hint) = self.found {
            terminal.warn(&hint);
        }
    }
}
