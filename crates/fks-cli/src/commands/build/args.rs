//! The options of `fks build`.

use std::num::NonZeroU16;
use std::path::PathBuf;

use fks_builder::MAX_SHARDS;

use super::store::StoreArgs;
use crate::input::InputArgs;

const EXAMPLES: &str = "\
Examples:
  fks build words.txt -o words.fks                 each line gives its row number
  fks build fruit.tsv -o fruit.fks                 the first column gives the second
  fks build shop.csv --key sku --value price -o prices.fks
  fks build users.jsonl.gz --key id --key-type u64 --whole-record -o users.fks
  fks build digests.txt --key-type hex --set --shards 16 -o digests
  fks build a.fks b.fks old.cdb --on-duplicate last -o all.fks";

/// Build an index from text files, other indexes or cdb files
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Text files (plain, gzip or zstd), indexes or cdb files; none, or -, is standard input
    #[arg(value_name = "INPUT", default_value = "-", hide_default_value = true)]
    pub inputs: Vec<PathBuf>,

    /// The index to write or replace
    #[arg(short, long, value_name = "INDEX")]
    pub output: PathBuf,

    #[command(flatten)]
    pub store: StoreArgs,

    #[command(flatten)]
    pub input: InputArgs,

    #[command(flatten)]
    pub resources: ResourceArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "How to build")]
pub struct ResourceArgs {
    /// Fail, and leave the old index, if the new one would have fewer than N keys
    #[arg(long, value_name = "N", default_value = "0", hide_default_value = true)]
    pub min_keys: u64,

    /// Makes the output the same bytes for the same input [default: random]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,

    /// Memory to use before spilling to temp files, such as 256M or 4G [default: a share of the machine's or container's]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub memory: Option<u64>,

    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroU16>,

    /// Where to spill [default: beside the output]
    #[arg(long, value_name = "DIR")]
    pub tmp_dir: Option<PathBuf>,

    /// Write a directory of N shards, which every command takes as INDEX
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_SHARDS)))]
    pub shards: Option<u32>,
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
