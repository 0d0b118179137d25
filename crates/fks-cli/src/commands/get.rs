//! `fks get`

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};

use fks_input::{Batch, Request, Wanted};
use fks_reader::{KeyType, Reader, ValueType};

use crate::error::{Error, Result};
use crate::index::{self, Access};
use crate::input::{self, InputArgs};
use crate::output::{self, Format};
use crate::show::{self, count, quote};
use crate::spelling::{Cell, parse_key, spell_value};
use crate::terminal::Terminal;

const EXAMPLES: &str = "\
Examples:
  fks get fruit.fks apple cherry
  fks get fruit.fks --keys wanted.txt
  fks get fruit.fks --keys orders.csv --key fruit --missing
  cut -f2 orders.tsv | fks get fruit.fks --keys -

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
    match &args.file {
        Some(path) => from_file(args, path, terminal),
        None => from_arguments(args, terminal),
    }
}

fn from_arguments(args: &Args, terminal: &Terminal) -> Result<u64> {
    let index = index::open(&args.index, Access::Few)?;
    let (mut buffer, mut digits) = (Vec::new(), itoa::Buffer::new());
    let (mut absent, mut decoded) = (0, Vec::new());
    for text in args.keys.iter().map(|key| key.as_encoded_bytes()) {
        let refuse = |why| Error::new(format!("{}: {why}", show::path(&args.index)));
        let key = parse_key(index.key_type(), text, &mut buffer).map_err(refuse)?;
        let value = index.get(key, &mut decoded);
        if value.is_none() {
            check_shard(&index, key, text).map_err(refuse)?;
            absent += 1;
        }
        let answer = match (value, args.missing) {
            (Some(value), false) => {
                spell_value(index.value_type(), value).unwrap_or(Cell::Text(text))
            }
            (None, true) => Cell::Text(text),
            (Some(_), true) => continue,
            (None, false) => {
                terminal.note(&format!("not found: {}", quote(text)));
                continue;
            }
        };
        output::print(answer.bytes(&mut digits))?;
        output::print(b"\n")?;
    }
    Ok(absent)
}

/// One shard opened alone cannot say that another shard's key is absent.
fn check_shard(index: &Reader, key: &[u8], text: &[u8]) -> Result<(), String> {
    let Some(shard) = index.shard() else {
        return Ok(());
    };
    match fks_reader::shard_of(key, shard.count) {
        owner if owner == shard.number => Ok(()),
        owner => Err(format!(
            "key {} belongs to shard {owner}, but the index is only shard {}; name its directory instead",
            quote(text),
            shard.number,
        )),
    }
}

fn from_file(args: &Args, path: &Path, terminal: &Terminal) -> Result<u64> {
    let index = index::open(&args.index, Access::Bulk)?;
    let mut request = Request {
        options: args.input.options(),
        value: Wanted::Nothing,
        prompt: true,
        ..Request::default()
    };
    request.options.trim |= index.key_type() != KeyType::Bytes;
    let mut input = input::open(path, &request, terminal)?;

    let mut out = output::stdout();
    let values = !args.missing && index.value_type() != ValueType::None;
    args.output_format
        .begin(&mut out, values)
        .map_err(Error::stdout)?;
    let mut answers = Answers {
        args,
        index: &index,
        name: input.about.name.clone(),
        absent: 0,
        decoded: Vec::new(),
    };
    let mut stored = StoredKeys::default();
    input.read_in_order(|batch| {
        let answered = if index.key_type() == KeyType::Bytes {
            answers.write(batch, || batch.records().map(|record| record.key), &mut out)
        } else {
            let parsed = stored.parse(batch, index.key_type(), &answers.name);
            answers.write(batch, || stored.iter(), &mut out).and(parsed)
        };
        // Whoever drives us through a pipe is waiting for these answers before sending more keys.
        answered.and(out.flush().map_err(Error::stdout))
    })?;
    args.output_format.end(&mut out).map_err(Error::stdout)?;

    input::warn_at_end(&input, terminal);
    if answers.absent > 0 && !args.missing {
        let (absent, keys) = (answers.absent, count(input.records(), "key"));
        terminal.note(&format!(
            "not found: {absent} of {keys}; --missing lists them"
        ));
    }
    Ok(answers.absent)
}

/// The keys of a batch as the index stores them, where that is not how they are written.
#[derive(Default)]
struct StoredKeys {
    bytes: Vec<u8>,
    places: Vec<std::ops::Range<usize>>,
}

impl StoredKeys {
    /// On an error, the keys before it are kept.
    fn parse(&mut self, batch: &Batch, key_type: KeyType, name: &str) -> Result<()> {
        self.bytes.clear();
        self.places.clear();
        let mut buffer = Vec::new();
        for record in batch.records() {
            let key = parse_key(key_type, record.key, &mut buffer);
            let start = self.bytes.len();
            self.bytes
                .extend_from_slice(key.map_err(|why| Error::at(name, record.line, why))?);
            self.places.push(start..self.bytes.len());
        }
        Ok(())
    }

    fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.places.iter().map(|place| &self.bytes[place.clone()])
    }
}

struct Answers<'a> {
    args: &'a Args,
    index: &'a Reader,
    name: String,
    absent: u64,
    /// Room for a compressed value.
    decoded: Vec<u8>,
}

impl Answers<'_> {
    /// Answers as many records of `batch` as there are `keys`.
    fn write<'k, K>(
        &mut self,
        batch: &Batch,
        keys: impl Fn() -> K,
        out: &mut impl Write,
    ) -> Result<()>
    where
        K: Iterator<Item = &'k [u8]>,
    {
        let (index, format) = (self.index, self.args.output_format);
        for ((found, key), record) in index.get_many(keys()).zip(keys()).zip(batch.records()) {
            let refuse = |why| Error::at(&self.name, record.line, why);
            if found.is_none() {
                check_shard(index, key, record.key).map_err(refuse)?;
                self.absent += 1;
            }
            if found.is_none() != self.args.missing {
                continue;
            }
            let key = Cell::Text(record.key);
            let value = found.map(|value| value.read(&mut self.decoded));
            let value = value.and_then(|value| spell_value(index.value_type(), value));
            if let Some(obstacle) = format.garbles(key, value) {
                let (why, instead) = (obstacle.explain(format, key), obstacle.instead);
                return Err(refuse(format!("{why}; use --output-format {instead}")));
            }
            format.write(out, key, value).map_err(Error::stdout)?;
        }
        Ok(())
    }
}
