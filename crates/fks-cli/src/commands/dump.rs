//! `fks dump`

use std::io::{self, Write};
use std::path::PathBuf;

use fks_reader::{Reader, Stored, ValueType};

use crate::error::{Error, Result};
use crate::index::{self, Access};
use crate::output::{self, Format, escape_formula};
use crate::show;
use crate::spelling::{Cell, spell_key, spell_value};
use crate::terminal::Terminal;

const EXAMPLES: &str = "\
Examples:
  fks dump fruit.fks | sort
  fks dump fruit.fks --format cdb | cdb -c fruit.cdb";

/// Print every pair of an index, in no particular order except that ids rise
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// An index file or a directory of shards
    index: PathBuf,

    /// Output format
    #[arg(long, default_value = "tsv")]
    format: Format,

    /// In csv or tsv, put an apostrophe before cells that a spreadsheet would run, such as =1+1
    #[arg(long)]
    escape_formulas: bool,
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<()> {
    if args.escape_formulas && !matches!(args.format, Format::Csv | Format::Tsv) {
        return Err(Error::new(
            "--escape-formulas applies only to --format csv and tsv",
        ));
    }
    // Everything is checked before anything is printed: the next program in a pipeline could not
    // tell half a dump from a whole one.
    let index = index::open(&args.index, Access::Verified)?;
    let format = args.format;
    if format != Format::Cdb {
        let mut first = true;
        each_pair(&index, |key, value| {
            match format.loses(key, value, std::mem::take(&mut first)) {
                None => Ok(()),
                Some(obstacle) => Err(Error::new(format!(
                    "{}: {}; use --format {}",
                    show::path(&args.index),
                    obstacle.explain(format, key),
                    obstacle.instead,
                ))),
            }
        })?;
    }
    if index.value_type() == ValueType::Id && index.next_id() != Some(index.len()) {
        terminal.warn(
            "these ids have gaps, which `fks build --ids` would close; to keep the ids, also name \
             their column or field with --value",
        );
    }
    write(&index, args, &mut output::stdout()).map_err(Error::stdout)
}

fn write(index: &Reader, args: &Args, out: &mut impl Write) -> io::Result<()> {
    let (format, mut key_buffer, mut value_buffer) = (args.format, Vec::new(), Vec::new());
    format.begin(out, index.value_type() != ValueType::None)?;
    each_pair(index, |key, value| {
        if !args.escape_formulas {
            return format.write(out, key, value);
        }
        let value = value.map(|value| escape_formula(value, &mut value_buffer));
        format.write(out, escape_formula(key, &mut key_buffer), value)
    })?;
    format.end(out)
}

fn each_pair<E>(
    index: &Reader,
    mut each: impl FnMut(Cell, Option<Cell>) -> Result<(), E>,
) -> Result<(), E> {
    let (key_type, value_type) = (index.key_type(), index.value_type());
    let [mut buffer, mut key_buffer, mut value_buffer] = Default::default();
    let mut each = |key: Stored, value: Option<Cell>| {
        each(
            spell_key(key_type, key.read(&mut key_buffer), &mut buffer),
            value,
        )
    };
    // In this order, `fks build --ids` gives the keys the same ids again.
    if let Some(next_id) = index.next_id() {
        return (0..next_id)
            .filter_map(|id| Some((index.key_of(id)?, id)))
            .try_for_each(|(key, id)| each(key, Some(Cell::Number(id))));
    }
    index.iter().try_for_each(|(key, value)| {
        each(key, spell_value(value_type, value.read(&mut value_buffer)))
    })
}
