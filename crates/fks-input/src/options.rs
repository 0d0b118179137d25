//! The options that say how to read an input.

use std::path::Path;

use crate::encoding::Encoding;
use crate::token::{Delimiter, Token};

/// The extensions of the archives that are read.
pub const ARCHIVE_EXTENSIONS: [&str; 6] = ["gz", "gzip", "bgz", "bgzf", "zst", "zstd"];

/// The syntax of an input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    /// One key on each line.
    Lines,
    /// Columns split at tabs, with no quoting.
    Tsv,
    /// Columns with quoting.
    Csv,
    /// JSON objects: one on each line, or in an array.
    Jsonl,
    /// cdbmake text, as `cdb -d` prints it.
    Cdb,
}

impl Format {
    /// The format that a file's extension names, under those of archives.
    pub fn of(path: &Path) -> Self {
        let name = path.to_string_lossy().to_ascii_lowercase();
        let mut extensions = name.rsplit('.').take(name.matches('.').count());
        match extensions.find(|extension| !ARCHIVE_EXTENSIONS.contains(extension)) {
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
    /// What separates the columns.
    pub delimiter: Option<Delimiter>,
    /// In CSV, what makes the next character literal.
    pub escape: Option<u8>,
    /// The encoding, unless a byte-order mark names another.
    pub encoding: Option<Encoding>,
    /// Strip blanks around keys.
    pub trim: bool,
    /// Strip blanks around values.
    pub trim_values: bool,
    /// Skip lines that start with #.
    pub comments: bool,
    /// What starts a comment, at a line's start or after a blank.
    pub comment_mark: Option<Token>,
    /// Make a record of every line, and end lines at LF or CRLF only.
    pub keep_blank_lines: bool,
    /// Skip the first N lines of each input.
    pub skip_lines: Option<u64>,
    /// Accept rows of any length that have the chosen columns.
    pub ragged: bool,
    /// Skip records whose key or value is lacking or JSON's null.
    pub skip_missing: bool,
    /// Spellings of a missing key or value. Any implies `skip_missing`.
    pub null: Vec<String>,
    /// Skip rows that repeat the header.
    pub skip_repeated_headers: bool,
}

impl Options {
    /// The format to read `path` in. A delimiter turns what would be `lines` into TSV or CSV.
    pub fn format_of(&self, path: &Path) -> Format {
        match (self.format, Format::of(path), self.delimiter) {
            (Some(format), ..) => format,
            (None, Format::Lines | Format::Csv, Some(Delimiter::Blanks)) => Format::Tsv,
            (None, Format::Lines, Some(Delimiter::Text(text))) => {
                let quoted = self.escape.is_some() || (text.len() == 1 && *text != *b"\t");
                if quoted { Format::Csv } else { Format::Tsv }
            }
            (None, format, _) => format,
        }
    }

    pub(crate) fn skips_missing(&self) -> bool {
        self.skip_missing || !self.null.is_empty()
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
    /// Whether keys are numbers or hex. Blanks around them are then dropped, and an empty one is
    /// missing.
    pub typed_keys: bool,
    /// Whether values are numbers, so that an empty one is missing.
    pub typed_values: bool,
    /// Whether records without values get row numbers, which a skipped line would shift.
    pub numbers_rows: bool,
    /// Whether the records are printed again, without the lines that were skipped.
    pub prints_rows: bool,
    /// The name of a column that is going to be added, and so must not be there yet.
    pub added_column: Option<String>,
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
            typed_keys: false,
            typed_values: false,
            numbers_rows: false,
            prints_rows: false,
            added_column: None,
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
        let text = &[Lines, Tsv, Csv, Jsonl];
        let blanks = options.delimiter == Some(Delimiter::Blanks);
        let rules: &[(bool, &str, &[Format])] = &[
            (options.key.is_some(), "--key", &[Tsv, Csv, Jsonl]),
            (self.value_column().is_some(), "--value", &[Tsv, Csv, Jsonl]),
            (options.delimiter.is_some(), "--delimiter", &[Tsv, Csv]),
            (blanks, "--delimiter blanks", &[Tsv]),
            (options.escape.is_some(), "--escape", &[Csv]),
            (options.ragged, "--ragged", &[Tsv, Csv]),
            (options.header, "--header", &[Lines, Tsv, Csv]),
            (
                options.skip_repeated_headers,
                "--skip-repeated-headers",
                &[Lines, Tsv, Csv],
            ),
            (options.comments, "--comments", text),
            (options.comment_mark.is_some(), "--comment-mark", text),
            (options.keep_blank_lines, "--keep-blank-lines", &[Lines]),
            (options.skip_missing, "--skip-missing", text),
            (!options.null.is_empty(), "--null", text),
            (self.value == Wanted::WholeRecord, "--whole-record", text),
        ];
        if let (Some(escape), Some(Delimiter::Text(delimiter))) =
            (options.escape, options.delimiter)
            && delimiter.contains(&escape)
        {
            return Err("--escape and --delimiter need different characters".to_owned());
        }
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
