//! The options of `fks build`.

use std::num::NonZeroU16;
use std::path::PathBuf;

use clap::{ArgGroup, ValueEnum};
use fks_builder::{KeyType, MAX_SHARDS, OnDuplicate, ValueType};
use fks_input::Wanted;

use crate::input::InputArgs;

const EXAMPLES: &str = "\
Examples:
  fks build words.txt -o words.fks                 each line gives its row number
  fks build fruit.tsv -o fruit.fks                 the first column gives the second
  fks build shop.csv --key sku --value price -o prices.fks
  fks build users.jsonl.gz --key id --key-type u64 --whole-record -o users.fks
  fks build digests.txt --key-type hex --set --shards 16 -o digests
  cdb -d old.cdb | fks build --format cdb -o new.fks";

const CONTENT: &str = "What to store";
const RESOURCES: &str = "Build options";

/// Build an index from text files
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("stored"))]
pub struct Args {
    /// Files to read, plain, gzip or zstd; none, or -, is standard input
    #[arg(value_name = "INPUT", default_value = "-", hide_default_value = true)]
    pub inputs: Vec<PathBuf>,

    /// The index to write or replace
    #[arg(short, long, value_name = "INDEX")]
    pub output: PathBuf,

    /// The value's column (name or number from 1) or JSON field [default: the other of two columns, or "value"]
    #[arg(long, value_name = "COL", group = "stored", help_heading = CONTENT)]
    value: Option<String>,

    /// Store each key's record number, from 0 [default for lines and a single column]
    #[arg(long, group = "stored", help_heading = CONTENT)]
    rows: bool,

    /// Store no value
    #[arg(long, group = "stored", help_heading = CONTENT)]
    set: bool,

    /// Store the record's text
    #[arg(long, group = "stored", help_heading = CONTENT)]
    whole_record: bool,

    /// How keys are written; get and dump will use the same spelling
    #[arg(long, value_name = "TYPE", default_value = "bytes", help_heading = CONTENT)]
    key_type: KeySpelling,

    /// How values are written
    #[arg(long, value_name = "TYPE", default_value = "bytes", help_heading = CONTENT)]
    #[arg(conflicts_with_all = ["rows", "set", "whole_record"])]
    value_type: ValueSpelling,

    /// What to do when a key comes with different values
    #[arg(long, value_name = "RULE", default_value = "error", help_heading = CONTENT)]
    on_duplicate: Rule,

    /// Makes the output the same bytes for the same input [default: random]
    #[arg(long, value_name = "N", help_heading = RESOURCES)]
    pub seed: Option<u64>,

    /// Memory to use before spilling to temp files, such as 256M or 4G [default: a share of the machine's or container's]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = RESOURCES)]
    pub memory: Option<u64>,

    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N", help_heading = RESOURCES)]
    pub threads: Option<NonZeroU16>,

    /// Where to spill [default: beside the output]
    #[arg(long, value_name = "DIR", help_heading = RESOURCES)]
    pub tmp_dir: Option<PathBuf>,

    /// Write a directory of N shards, which every command takes as INDEX
    #[arg(long, value_name = "N", help_heading = RESOURCES)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_SHARDS)))]
    pub shards: Option<u32>,

    #[command(flatten)]
    pub input: InputArgs,
}

#[derive(Clone, Copy, ValueEnum)]
enum KeySpelling {
    Bytes,
    U64,
    Hex,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ValueSpelling {
    Bytes,
    U64,
}

#[derive(Clone, Copy, ValueEnum)]
enum Rule {
    Error,
    First,
    Last,
}

impl Args {
    pub fn key_type(&self) -> KeyType {
        match self.key_type {
            KeySpelling::Bytes => KeyType::Bytes,
            KeySpelling::U64 => KeyType::U64,
            KeySpelling::Hex => KeyType::Hex,
        }
    }

    pub fn on_duplicate(&self) -> OnDuplicate {
        match self.on_duplicate {
            Rule::Error => OnDuplicate::Error,
            Rule::First => OnDuplicate::First,
            Rule::Last => OnDuplicate::Last,
        }
    }

    pub fn wanted(&self) -> Wanted {
        match &self.value {
            Some(column) => Wanted::Column(column.clone()),
            None if self.whole_record => Wanted::WholeRecord,
            None if self.rows || self.set => Wanted::Nothing,
            None => Wanted::Default,
        }
    }

    /// The type of value to store, unless the input is to decide that.
    pub fn value_type(&self) -> Option<ValueType> {
        match self.wanted() {
            Wanted::Nothing if self.set => Some(ValueType::None),
            Wanted::Nothing => Some(ValueType::Row),
            _ if self.value_type == ValueSpelling::U64 => Some(ValueType::U64),
            Wanted::Default => None,
            _ => Some(ValueType::Bytes),
        }
    }
}

/// Reads `4096`, `256M`, `1.5G` or `4GiB`. Units are powers of 1024.
fn parse_size(text: &str) -> Result<u64, &'static str> {
    const ADVICE: &str = "give a size such as 256M or 4G";
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let shift = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => 0,
        "k" | "kb" | "kib" => 10,
        "m" | "mb" | "mib" => 20,
        "g" | "gb" | "gib" => 30,
        "t" | "tb" | "tib" => 40,
        _ => return Err(ADVICE),
    };
    let bytes = number.trim().parse::<f64>().map_err(|_| ADVICE)? * (1u64 << shift) as f64;
    if (1.0..u64::MAX as f64).contains(&bytes) {
        Ok(bytes as u64)
    } else {
        Err(ADVICE)
    }
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn sizes() {
        for (text, bytes) in [
            ("4096", 4096),
            ("256M", 256 << 20),
            ("1.5g", 3 << 29),
            ("4 GiB", 4 << 30),
        ] {
            assert_eq!(parse_size(text), Ok(bytes));
        }
        for text in ["", "0", "-1G", "G", "4X", "1e3", "inf", "99999999999T"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
