//! The options that say how to read an input.

use std::path::Path;

use crate::encoding::Encoding;

/// The syntax of an input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    /// One key on each line.
    Lines,
    /// Columns split at tabs, with no quoting.
    Tsv,
    /// Columns with quoting.
    Csv,
    /// One JSON object on each line.
    Jsonl,
    /// cdbmake text, as `cdb -d` prints it.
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

    /// What `--format` calls it.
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

/// How the user wants an input read. Each field is the `fks` option of the same name.
#[derive(Clone, Default)]
pub struct Options {
    /// Input format.
    pub format: Option<Format>,
    /// The key's column (name or number from 1) or JSON field.
    pub key: Option<String>,
    /// The first row names the columns.
    pub header: bool,
    /// The first row is data.
    pub no_header: bool,
    /// Column separator: one character, or "tab".
    pub delimiter: Option<u8>,
    /// Such as windows-1252 or utf-16le; raw takes bytes as they are.
    pub encoding: Option<Encoding>,
    /// Strip blanks around keys.
    pub trim: bool,
    /// Skip lines that start with #.
    pub comments: bool,
    /// Skip the first N lines of each input.
    pub skip_lines: Option<u64>,
    /// Accept rows of any length that have the chosen columns.
    pub ragged: bool,
}

impl Options {
    /// The format to read `path` in. A delimiter turns what would be `lines` into TSV or CSV.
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
    /// The column or JSON field of this name or number.
    Column(String),
    /// The record's text.
    WholeRecord,
    /// No value.
    Nothing,
}

/// Everything that a command asks of its inputs.
#[derive(Clone)]
pub struct Request {
    /// What the user said.
    pub options: Options,
    /// What to take as each record's value.
    pub value: Wanted,
    /// Bytes that one record may have.
    pub record_limit: usize,
    /// What to tell a user whose record is longer.
    pub limit_advice: &'static str,
    /// Hand over records from a pipe as they come, instead of waiting for a whole chunk.
    pub prompt: bool,
}

impl Default for Request {
    fn default() -> Self {
        Self {
            options: Options::default(),
            value: Wanted::Default,
            record_limit: 64 << 20,
            limit_advice: "pipe in the keys alone",
            prompt: false,
        }
    }
}

impl Request {
    /// The chosen columns that are given by name.
    pub(crate) fn names(&self) -> Vec<&str> {
        let chosen = [self.options.key.as_deref(), self.value_column()];
        chosen
            .into_iter()
            .flatten()
            .filter(|column| column.parse::<usize>().is_err())
            .collect()
    }

    /// Whether the first row of TSV or CSV names the columns.
    pub(crate) fn has_header(&self, format: Format) -> bool {
        let options = &self.options;
        !options.no_header && (options.header || format == Format::Csv || !self.names().is_empty())
    }

    pub(crate) fn value_column(&self) -> Option<&str> {
        match &self.value {
            Wanted::Column(column) => Some(column),
            _ => None,
        }
    }

    /// Refuses options that `format` would have to ignore.
    pub(crate) fn check(&self, format: Format) -> Result<(), String> {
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

/// Reads the argument of `--delimiter`.
pub fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        [b'"' | b'\n' | b'\r'] => Err("a quote or a line end cannot separate columns"),
        &[byte] => Ok(byte),
        _ => Err("give one ASCII character, or \"tab\""),
    }
}
