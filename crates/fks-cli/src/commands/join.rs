//! `fks join`

use std::num::NonZeroU16;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fks_input::{About, Added, Appender, Batch, Format, Order, Record, Request, Wanted};
use fks_reader::ValueType;

use crate::error::{Error, Result};
use crate::index::{self, Access};
use crate::input::{self, InputArgs};
use crate::lookup::{self, Lookups};
use crate::output;
use crate::question::Question;
use crate::show::count;
use crate::spelling::{Cell, Digits, spell_value};
use crate::terminal::Terminal;

const EXAMPLES: &str = "\
Examples:
  fks join prices.fks orders.csv --key sku --as price
  fks join users.fks events.jsonl.gz --key /user/id --as name --matched
  fks join seen.fks urls.txt --missing

Exit status: 0 done, also if some key is absent, 2 any error.";

/// Bytes of output that a thread holds back at most, however long the values are.
const HELD_BACK: usize = 1 << 20;

/// Chunks are read and printed one at a time, which cannot keep more threads busy.
const MAX_THREADS: usize = 16;

/// Add each key's value to the rows of a file
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("kept"))]
pub struct Args {
    /// An index file or a directory of shards
    index: PathBuf,

    /// CSV, TSV, JSON or a list of keys; none, or -, is standard input
    #[arg(default_value = "-", hide_default_value = true)]
    file: PathBuf,

    /// The name of the added column or field
    #[arg(
        long = "as",
        value_name = "NAME",
        default_value = "value",
        conflicts_with = "missing"
    )]
    name: String,

    /// What an absent key gives [default: an empty field, or JSON's null]
    #[arg(
        long,
        value_name = "TEXT",
        group = "kept",
        allow_negative_numbers = true
    )]
    default: Option<String>,

    /// Keep only the rows whose key is found
    #[arg(long, group = "kept")]
    matched: bool,

    /// Keep only the rows whose key is absent, unchanged
    #[arg(long, group = "kept")]
    missing: bool,

    /// Put an apostrophe before cells that a spreadsheet would run, such as =1+1
    #[arg(long)]
    escape_formulas: bool,

    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroU16>,

    #[command(flatten)]
    input: InputArgs,
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<()> {
    let index = index::open(&args.index, Access::Bulk)?;
    let value_type = index.value_type();
    // Filtering by a set leaves nothing to add.
    let adds = !(args.missing || (args.matched && value_type == ValueType::None));
    let question = Question::values(&index, args.missing);
    let mut request = Request {
        value: Wanted::WholeRecord,
        prints_rows: true,
        added_column: adds.then(|| args.name.clone()),
        limit_advice: "shorten it",
        ..lookup::request(question, &args.input)
    };
    if std::mem::take(&mut request.options.trim_values) {
        return Err(Error::new(
            "--trim-values does not apply to join; leave it out",
        ));
    }
    if request.options.format_of(&args.file) == Format::Cdb {
        return Err(Error::new(
            "a cdb record has no room for another column; use `fks get --keys` for this format",
        ));
    }
    let mut input = input::open(&args.file, &request, terminal)?;
    let (about, appender) = (input.about.clone(), input.appender(args.escape_formulas)?);
    let join = Join {
        args,
        about: &about,
        appender: &appender,
        value_type,
        adds,
        absent: absent(args, value_type),
        unprinted_separator: appender.first_separator().into(),
    };
    let threads = match args.threads {
        Some(threads) => threads.get().into(),
        None => std::thread::available_parallelism().map_or(1, usize::from),
    };
    let worker = |_| (Lookups::new(question, &about), Vec::new());
    let mut workers: Vec<_> = (0..threads.min(MAX_THREADS)).map(worker).collect();

    output::print(appender.start())?;
    input.read_all_ordered(&mut workers, |(lookups, out), batch, order| {
        join.batch(lookups, out, batch, order)
    })?;
    output::print(&appender.end())?;

    let absent: u64 = workers.iter().map(|(lookups, _)| lookups.absent).sum();
    terminal.note(&input.summary());
    input::warn_at_end(&input, terminal);
    terminal.note(&format!(
        "Found {} of {}",
        input.records() - absent,
        count(input.records(), "key")
    ));
    Ok(())
}

/// What an absent key gives. In JSON, a default that is a number stays one among numbers.
fn absent(args: &Args, value_type: ValueType) -> Added<'_> {
    let Some(text) = &args.default else {
        return Added::Null;
    };
    let literal = match value_type {
        ValueType::Bytes => false,
        ValueType::None => text == "false",
        _ => text.parse::<serde_json::Number>().is_ok(),
    };
    if literal {
        Added::Literal(text.as_bytes())
    } else {
        Added::Text(text.as_bytes())
    }
}

/// What the threads share.
struct Join<'a> {
    args: &'a Args,
    about: &'a About,
    appender: &'a Appender,
    value_type: ValueType,
    /// Whether rows get another column.
    adds: bool,
    absent: Added<'a>,
    /// Bytes to drop from the next output; see [`Appender::first_separator`].
    unprinted_separator: AtomicUsize,
}

impl Join<'_> {
    /// Joins one batch in `out`, and prints that after the batches before it.
    fn batch(
        &self,
        lookups: &mut Lookups,
        out: &mut Vec<u8>,
        batch: &Batch,
        order: &mut Order,
    ) -> Result<()> {
        let mut digits = Digits::new();
        let mut row = |record: &Record, added: Added| {
            let added = if self.adds { added } else { Added::Nothing };
            let written = self.appender.write(out, batch, record, added);
            written.map_err(|why| Error::at(&self.about.name, record.line, why))?;
            if out.len() > HELD_BACK {
                self.print(out, order)
            } else {
                Ok(())
            }
        };
        let joined = lookups.each(batch, |record, found| match found {
            None if self.args.matched => Ok(()),
            None => row(record, self.absent),
            Some(_) if self.args.missing => Ok(()),
            Some(value) => row(
                record,
                match spell_value(self.value_type, value) {
                    None => Added::Literal(b"true"),
                    Some(Cell::Text(text)) => Added::Text(text),
                    Some(Cell::Float(number)) if !number.is_finite() => {
                        Added::Text(digits.float(number))
                    }
                    Some(number) => Added::Literal(number.bytes(&mut digits)),
                },
            ),
        });
        // The rows before an error are printed too.
        joined.and(self.print(out, order))
    }

    fn print(&self, out: &mut Vec<u8>, order: &mut Order) -> Result<()> {
        let printed = match order.wait() && !out.is_empty() {
            true => output::print(&out[self.unprinted_separator.swap(0, Relaxed)..]),
            false => Ok(()),
        };
        out.clear();
        out.shrink_to(2 * HELD_BACK);
        printed
    }
}
