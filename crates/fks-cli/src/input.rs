//! The options that say how an input is read, shared by every command that reads keys.

use std::path::Path;

use clap::{Args, ValueEnum};
use fks_input::{Encoding, Format, Input, Options, Request, parse_delimiter};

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
    /// One JSON object on each line
    Jsonl,
    /// cdbmake text, as `cdb -d` prints it
    Cdb,
}

#[derive(Args, Clone, Default)]
#[group(id = "input-options")]
#[command(next_help_heading = "How to read the input")]
pub struct InputArgs {
    /// Input format [default: by extension, else lines]
    #[arg(long, help_heading = None)]
    format: Option<FormatName>,

    /// The key's column (name or number from 1) or JSON field [default: 1, or "key"]
    #[arg(long, value_name = "COL", help_heading = None, display_order = 0)]
    key: Option<String>,

    /// The first row names the columns [default for csv]
    #[arg(long, overrides_with = "no_header")]
    header: bool,

    /// The first row is data [default for tsv]
    #[arg(long)]
    no_header: bool,

    /// Column separator: one character, or "tab"; implies tsv or csv [default: detected for csv]
    #[arg(long, value_name = "C", value_parser = parse_delimiter)]
    delimiter: Option<u8>,

    /// Such as windows-1252 or utf-16le; raw takes bytes as they are [default: by byte-order mark, else utf-8]
    #[arg(long, value_name = "NAME", value_parser = Encoding::parse)]
    encoding: Option<Encoding>,

    /// Strip blanks around keys
    #[arg(long)]
    trim: bool,

    /// Skip lines that start with #
    #[arg(long)]
    comments: bool,

    /// Skip the first N lines of each input [default: a title above a header is detected]
    #[arg(long, value_name = "N")]
    skip_lines: Option<u64>,

    /// Accept rows of any length that have the chosen columns
    #[arg(long)]
    ragged: bool,
}

impl InputArgs {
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
            encoding: self.encoding,
            trim: self.trim,
            comments: self.comments,
            skip_lines: self.skip_lines,
            ragged: self.ragged,
        }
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

/// Shows the warnings about an input that has been read to its end.
pub fn warn_at_end(input: &Input, terminal: &Terminal) {
    for warning in input.key_warnings() {
        terminal.warn(&warning);
    }
}
