//! The options that say how an input is read, shared by every command that reads keys.

use std::path::Path;

use clap::{Args, ValueEnum};
use fks_input::{Delimiter, Encoding, Format, Input, Options, Request, Token};

use crate::error::Result;
use crate::terminal::Terminal;

// The parsers state the builder's limits again, so that they need not depend on it.
const _: () = assert!(
    fks_input::MAX_KEY_LEN == fks_builder::MAX_KEY_LEN
        && fks_input::MAX_VALUE_LEN == fks_builder::MAX_VALUE_LEN
);

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum FormatName {
    /// One key on each line
    Lines,
    /// Columns split at tabs, with no quoting
    Tsv,
    /// Columns with quoting
    Csv,
    /// JSON objects: one on each line, or in an array
    Jsonl,
    /// cdbmake text, as `cdb -d` prints it
    Cdb,
}

#[derive(Args, Clone, Default, PartialEq)]
#[group(id = "input-options")]
#[command(next_help_heading = "How to read the input")]
pub struct InputArgs {
    /// Input format [default: by extension, else lines]
    #[arg(long, help_heading = None)]
    format: Option<FormatName>,

    /// The key's column (name or number from 1) or JSON field (name or /pointer) [default: 1, or "key"]
    #[arg(long, value_name = "COL", help_heading = None, display_order = 0)]
    key: Option<String>,

    /// The first row names the columns [default for csv]
    #[arg(long, overrides_with = "no_header")]
    header: bool,

    /// The first row is data [default for tsv]
    #[arg(long)]
    no_header: bool,

    /// What separates columns: any text, "tab", or "blanks" for runs of spaces and tabs [default: detected for csv]
    #[arg(long, value_name = "TEXT", value_parser = Delimiter::parse)]
    delimiter: Option<Delimiter>,

    /// In csv, the character that makes the next one literal, such as '\'
    #[arg(long, value_name = "C", value_parser = parse_escape)]
    escape: Option<u8>,

    /// Such as windows-1252 or utf-16le; raw takes bytes as they are [default: by byte-order mark, else utf-8]
    #[arg(long, value_name = "NAME", value_parser = Encoding::parse)]
    encoding: Option<Encoding>,

    /// Strip blanks around keys
    #[arg(long)]
    trim: bool,

    /// Strip blanks around values
    #[arg(long)]
    trim_values: bool,

    /// Skip lines that start with #
    #[arg(long)]
    comments: bool,

    /// Drop comments that start with TEXT, at a line's start or after a blank
    #[arg(long, value_name = "TEXT", value_parser = Token::parse, allow_hyphen_values = true)]
    comment_mark: Option<Token>,

    /// For lines: make a record of every line, blank or not, as a vocabulary needs
    #[arg(long)]
    keep_blank_lines: bool,

    /// Skip the first N lines of each input [default: a title above a header is detected]
    #[arg(long, value_name = "N")]
    skip_lines: Option<u64>,

    /// Accept rows of any length that have the chosen columns
    #[arg(long)]
    ragged: bool,

    /// Skip and count records whose key or value is lacking or JSON null
    #[arg(long)]
    skip_missing: bool,

    /// Also skip records whose key or value is spelled TEXT, such as '\N'; repeatable
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    null: Vec<String>,

    /// Skip rows that repeat the header, as in files joined by cat
    #[arg(long)]
    skip_repeated_headers: bool,
}

impl InputArgs {
    /// Whether some option was given that only text can follow. A binary cdb file is `--format cdb` too.
    pub fn is_for_text(&self) -> bool {
        let format = self.format.filter(|&format| format == FormatName::Cdb);
        *self
            != Self {
                format,
                ..Self::default()
            }
    }

    pub fn options(&self) -> Options {
        Options {
            format: self.format.map(|name| match name {
                FormatName::Lines => Format::Lines,
                FormatName::Tsv => Format::Tsv,
                FormatName::Csv => Format::Csv,
                FormatName::Jsonl => Format::Jsonl,
                FormatName::Cdb => Format::Cdb,
            }),
            key: self.key.clone(),
            header: self.header,
            no_header: self.no_header,
            delimiter: self.delimiter,
            // A quote escapes a quote in any CSV.
            escape: self.escape.filter(|&escape| escape != b'"'),
            encoding: self.encoding,
            trim: self.trim,
            trim_values: self.trim_values,
            comments: self.comments,
            comment_mark: self.comment_mark,
            keep_blank_lines: self.keep_blank_lines,
            skip_lines: self.skip_lines,
            ragged: self.ragged,
            skip_missing: self.skip_missing,
            null: self.null.clone(),
            skip_repeated_headers: self.skip_repeated_headers,
        }
    }
}

fn parse_escape(text: &str) -> Result<u8, &'static str> {
    match *text.as_bytes() {
        [byte] if byte.is_ascii_graphic() => Ok(byte),
        _ => Err("give one visible ASCII character, such as '\\'"),
    }
}

/// Opens an input, counts its bytes on the progress bar, and shows the warnings about its start.
pub fn open(path: &Path, request: &Request, terminal: &Terminal) -> Result<Input> {
    let input = Input::open(path, request, |stream| {
        Box::new(terminal.bar().wrap_read(stream))
    })?;
    for doubt in &input.about.doubts {
        terminal.warn(doubt);
    }
    Ok(input)
}

/// Shows what was skipped in, and the warnings about, an input that has been read to its end.
pub fn warn_at_end(input: &Input, terminal: &Terminal) {
    if let Some(note) = input.skipped() {
        terminal.note(&note);
    }
    for warning in input.warnings() {
        terminal.warn(&warning);
    }
}
