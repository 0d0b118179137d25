//! The options that say what an index stores.

use clap::{ArgGroup, Args, ValueEnum};
use fks_builder::{KeyType, OnDuplicate, ValueType};
use fks_input::Wanted;

// The few options that most people need have no heading, which puts them first in the help.
#[derive(Args)]
#[command(next_help_heading = "What to store", group = ArgGroup::new("stored"))]
pub struct StoreArgs {
    /// The value's column (name or number from 1) or JSON field (name or /pointer) [default: the other of two columns, or "value"]
    #[arg(long, value_name = "COL", group = "stored", help_heading = None)]
    value: Option<String>,

    /// Store each key's record number, from 0 [default for lines and a single column]
    #[arg(long, group = "stored")]
    rows: bool,

    /// Number the distinct keys from 0, in order of first appearance, so that `get --reverse` can lead back; with --value, take the ids from there
    #[arg(long, conflicts_with_all = ["rows", "set", "whole_record", "value_type"])]
    ids: bool,

    /// Store no value: the index is a set of keys
    #[arg(long, group = "stored", help_heading = None)]
    set: bool,

    /// Store the record's text
    #[arg(long, group = "stored")]
    whole_record: bool,

    /// How keys are written; get and dump will use the same spelling [default: bytes]
    #[arg(long, value_name = "TYPE")]
    key_type: Option<KeySpelling>,

    /// How values are written [default: bytes]
    #[arg(long, value_name = "TYPE")]
    #[arg(conflicts_with_all = ["rows", "set", "whole_record"])]
    value_type: Option<ValueSpelling>,

    /// What to do when a key comes with different values; all keeps every one, in order [default: error]
    #[arg(long, value_name = "RULE")]
    on_duplicate: Option<Rule>,

    /// Compress values, and keys where that pays; each is still read alone
    #[arg(long)]
    pub compress: bool,

    /// Start every value at a multiple of N bytes (1, 2, 4, ... 64), so that programs can cast it in place
    #[arg(long, value_name = "N", conflicts_with = "compress", value_parser = parse_align)]
    pub align: Option<usize>,

    /// Store TEXT under NAME, to describe the data; stats shows it. May be repeated
    #[arg(long, value_name = "NAME=TEXT", value_parser = parse_meta)]
    pub meta: Vec<(String, String)>,

    /// The version of the file format; 1 is for readers of the first release [default: the newest]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=2))]
    pub format_version: Option<u32>,
}

#[derive(Clone, Copy, ValueEnum)]
enum KeySpelling {
    Bytes,
    U64,
    I64,
    Hex,
}

#[derive(Clone, Copy, ValueEnum)]
enum ValueSpelling {
    Bytes,
    U64,
    I64,
    F64,
}

#[derive(Clone, Copy, ValueEnum)]
enum Rule {
    Error,
    First,
    Last,
    All,
}

fn parse_align(text: &str) -> Result<usize, &'static str> {
    match text.parse() {
        Ok(align @ (1 | 2 | 4 | 8 | 16 | 32 | 64)) => Ok(align),
        _ => Err("give a power of two up to 64"),
    }
}

fn parse_meta(pair: &str) -> Result<(String, String), &'static str> {
    match pair.split_once('=') {
        Some((name, text)) if !name.is_empty() => Ok((name.into(), text.into())),
        _ => Err("give a name, `=` and a text, such as day=2026-03-01"),
    }
}

// Each getter gives `None` if no option says.
impl StoreArgs {
    pub fn key_type(&self) -> Option<KeyType> {
        Some(match self.key_type? {
            KeySpelling::Bytes => KeyType::Bytes,
            KeySpelling::U64 => KeyType::U64,
            KeySpelling::I64 => KeyType::I64,
            KeySpelling::Hex => KeyType::Hex,
        })
    }

    pub fn value_type(&self) -> Option<ValueType> {
        Some(match self.value_type {
            _ if self.ids => ValueType::Id,
            _ if self.set => ValueType::None,
            _ if self.rows => ValueType::Row,
            _ if self.whole_record => ValueType::Bytes,
            spelling => match spelling? {
                ValueSpelling::Bytes => ValueType::Bytes,
                ValueSpelling::U64 => ValueType::U64,
                ValueSpelling::I64 => ValueType::I64,
                ValueSpelling::F64 => ValueType::F64,
            },
        })
    }

    pub fn on_duplicate(&self) -> Option<OnDuplicate> {
        Some(match self.on_duplicate? {
            Rule::Error => OnDuplicate::Error,
            Rule::First => OnDuplicate::First,
            Rule::Last => OnDuplicate::Last,
            Rule::All => OnDuplicate::All,
        })
    }

    pub fn wanted(&self) -> Wanted {
        match &self.value {
            Some(column) => Wanted::Column(column.clone()),
            None if self.whole_record => Wanted::WholeRecord,
            None if self.rows || self.set || self.ids => Wanted::Nothing,
            None => Wanted::Default,
        }
    }

    /// Whether an option picks from a record of text.
    pub fn is_for_text(&self) -> bool {
        self.value.is_some() || self.whole_record
    }
}
