//! The options that say how to read an input, shared by `build` and `get --keys`.

use std::path::Path;

use clap::{Args, ValueEnum};

use super::decode::Encoding;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Format {
    /// One key on each line
    Lines,
    /// Columns split at tabs, with no quoting
    Tsv,
    /// Columns with quoting
    Csv,
    /// One JSON object on each line
    Jsonl,
    /// cdbmake text, as `cdb -d` prints it
    Cdb,
}

impl Format {
    /// The format that a file's extension names, under any `.gz` or `.zst`.
    pub fn of(path: &Path) -> Self {
        let name = path.to_string_lossy().to_ascii_lowercase();
        let mut extensions = name.rsplit('.').take(name.matches('.').count());
        match extensions.find(|extension| !matches!(*extension, "gz" | "zst")) {
            Some("tsv" | "tab") => Self::Tsv,
            Some("csv") => Self::Csv,
            Some("jsonl" | "ndjson" | "json") => Self::Jsonl,
            Some("cdb") => Self::Cdb,
            _ => Self::Lines,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Lines => "lines",
            Self::Tsv => "tsv",
            Self::Csv => "csv",
            Self::Jsonl => "jsonl",
            Self::Cdb => "cdb",
        }
    }
}

#[derive(Args, Clone, Default)]
#[group(id = "input-options")]
#[command(next_help_heading = "Input options")]
pub struct Options {
    /// Input format [default: by extension, else lines]
    #[arg(long)]
    pub format: Option<Format>,

    /// The key's column (name or number from 1) or JSON field [default: 1, or "key"]
    #[arg(long, value_name = "COL")]
    pub key: Option<String>,

    /// The first row names the columns [default for csv]
    #[arg(long, overrides_with = "no_header")]
    pub header: bool,

    /// The first row is data [default for tsv]
    #[arg(long)]
    pub no_header: bool,

    /// Column separator: one character, or "tab"; implies a table [default: detected for csv]
    #[arg(long, value_name = "C", value_parser = parse_delimiter)]
    pub delimiter: Option<u8>,

    /// Such as windows-1252 or utf-16le; raw takes bytes as they are [default: by byte-order mark, else utf-8]
    #[arg(long, value_name = "NAME", value_parser = Encoding::parse)]
    pub encoding: Option<Encoding>,

    /// Strip blanks around keys
    #[arg(long)]
    pub trim: bool,

    /// Skip lines that start with #
    #[arg(long)]
    pub comments: bool,

    /// Skip the first N lines of each input [default: a title above a header is detected]
    #[arg(long, value_name = "N")]
    pub skip_lines: Option<u64>,

    /// Accept rows of any length that have the chosen columns
    #[arg(long)]
    pub ragged: bool,
}

impl Options {
    /// The format to read `path` in. Only a table has a delimiter, so giving one asks for a table.
    pub fn format_of(&self, path: &Path) -> Format {
        match (self.format, Format::of(path), self.delimiter) {
            (Some(format), ..) => format,
            (None, Format::Lines, Some(b'\t')) => Format::Tsv,
            (None, Format::Lines, Some(_)) => Format::Csv,
            (None, format, _) => format,
        }
    }
}

/// What a command wants of each record besides its key.
#[derive(Clone, Debug, PartialEq)]
pub enum Wanted {
    /// The value, if the input has an obvious one.
    Default,
    Column(String),
    WholeRecord,
    Nothing,
}

/// Everything that a command asks of its inputs.
#[derive(Clone)]
pub struct Request {
    pub options: Options,
    pub value: Wanted,
    /// Bytes that one record may have.
    pub record_limit: usize,
    /// What to tell a user whose record is longer.
    pub limit_advice: &'static str,
    /// Hand over records from a pipe as they come, instead of waiting for a whole chunk.
    pub prompt: bool,
}

impl Request {
    pub fn value_column(&self) -> Option<&str> {
        match &self.value {
            Wanted::Column(column) => Some(column),
            _ => None,
        }
    }

    /// Refuses options that `format` would have to ignore.
    pub fn check(&self, format: Format) -> Result<(), String> {
        use Format::{Cdb, Csv, Jsonl, Lines, Tsv};
        let options = &self.options;
        let rules: [(bool, &str, &[Format]); 7] = [
            (options.key.is_some(), "--key", &[Tsv, Csv, Jsonl]),
            (self.value_column().is_some(), "--value", &[Tsv, Csv, Jsonl]),
            (options.delimiter.is_some(), "--delimiter", &[Tsv, Csv]),
            (options.ragged, "--ragged", &[Tsv, Csv]),
            (options.header, "--header", &[Lines, Tsv, Csv]),
            (options.comments, "--comments", &[Lines, Tsv, Csv, Jsonl]),
            (
                self.value == Wanted::WholeRecord,
                "--whole-record",
                &[Lines, Tsv, Csv, Jsonl],
            ),
        ];
        let Some((_, flag, formats)) = rules
            .iter()
            .find(|(given, _, formats)| *given && !formats.contains(&format))
        else {
            return Ok(());
        };
        let names: Vec<_> = formats.iter().map(|format| format.name()).collect();
        let advice = match format {
            Cdb | Jsonl => "leave it out".to_owned(),
            _ => format!("say which format this is with --format {}", names.join("|")),
        };
        Err(format!(
            "{flag} does not apply to the {} format; {advice}",
            format.name()
        ))
    }
}

fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        [b'"' | b'\n' | b'\r'] => Err("a quote or a line end cannot separate columns"),
        &[byte] => Ok(byte),
        _ => Err("give one ASCII character, or \"tab\""),
    }
}
