//! Writing pairs in the formats that `fks build` reads.

use std::io::{self, BufWriter, StdoutLock, Write};

use clap::ValueEnum;
use memchr::memchr2;

use crate::error::{Error, Result};
use crate::spelling::{Cell, Digits};

const MARK: &[u8] = "\u{feff}".as_bytes();

pub fn stdout() -> BufWriter<StdoutLock<'static>> {
    BufWriter::with_capacity(1 << 16, io::stdout().lock())
}

pub fn print(text: &[u8]) -> Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(text)
        .and_then(|()| out.flush())
        .map_err(Error::stdout)
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Format {
    /// The key, a tab and the value, with no quoting
    Tsv,
    /// A header, then key,value, quoted where needed
    Csv,
    /// {"key":...,"value":...} on each line
    Jsonl,
    /// cdbmake text, which carries any bytes
    Cdb,
}

/// Why a format cannot carry a pair.
pub struct Obstacle {
    what: &'static str,
    /// The formats that can.
    pub instead: &'static str,
}

impl Obstacle {
    pub fn explain(&self, format: Format, key: Cell) -> String {
        let (format, key, what) = (format.name(), key.quoted(), self.what);
        format!("{format} cannot carry the record of key {key}, which holds {what}")
    }
}

impl Format {
    fn name(self) -> &'static str {
        match self {
            Self::Tsv => "tsv",
            Self::Csv => "csv",
            Self::Jsonl => "jsonl",
            Self::Cdb => "cdb",
        }
    }

    /// What keeps a pair from being written as one record that a script can read.
    pub fn garbles(self, key: Cell, value: Option<Cell>) -> Option<Obstacle> {
        let mut texts = texts(key, value);
        match self {
            Self::Tsv if texts.any(|text| memchr2(b'\n', b'\r', text).is_some()) => {
                Some(needs_escapes("a line break"))
            }
            // A script takes all after the first tab for the value.
            Self::Tsv => matches!(key, Cell::Text(key) if value.is_some() && key.contains(&b'\t'))
                .then(|| needs_escapes("a tab")),
            Self::Jsonl => not_utf8(texts),
            Self::Csv | Self::Cdb => None,
        }
    }

    /// What keeps `fks build` from reading a pair back as it is. `first` is for the first pair.
    pub fn loses(self, key: Cell, value: Option<Cell>, first: bool) -> Option<Obstacle> {
        // Most text is printable ASCII, which one quick pass shows.
        let plain = |text: &[u8]| {
            text.first() > Some(&b' ')
                && text
                    .iter()
                    .fold(true, |plain, byte| plain & (b' '..0x7f).contains(byte))
        };
        if self == Self::Cdb || (!first && texts(key, value).all(plain)) {
            return None;
        }
        let holds = |byte| texts(key, value).any(|text| text.contains(&byte));
        let start = match key {
            Cell::Text(text) => text,
            _ => b"0",
        };
        let blank = |cell| matches!(cell, Cell::Text(text) if text.iter().all(|&b| b == b' '));
        not_utf8(texts(key, value))
            .or_else(|| self.garbles(key, value))
            .or_else(|| {
                let what = match self {
                    // Enough of them would look like UTF-16.
                    Self::Tsv | Self::Csv if holds(0) => "a NUL byte",
                    Self::Tsv if holds(b'\t') => "a tab",
                    Self::Tsv if start.starts_with(MARK) => "a leading byte-order mark",
                    Self::Tsv if blank(key) && value.is_none_or(blank) => "nothing but blanks",
                    Self::Tsv if first && fks_input::has_signature(start) => "a file signature",
                    _ => return None,
                };
                Some(needs_escapes(what))
            })
    }

    pub fn begin(self, out: &mut impl Write, values: bool) -> io::Result<()> {
        match self {
            Self::Csv if values => out.write_all(b"key,value\n"),
            Self::Csv => out.write_all(b"key\n"),
            _ => Ok(()),
        }
    }

    pub fn write(self, out: &mut impl Write, key: Cell, value: Option<Cell>) -> io::Result<()> {
        let (before, between, after): (&[u8], &[u8], &[u8]) = match self {
            Self::Tsv => (b"", b"\t", b"\n"),
            Self::Csv => (b"", b",", b"\n"),
            Self::Jsonl => (b"{\"key\":", b",\"value\":", b"}\n"),
            Self::Cdb => {
                let length = |cell: Cell| cell.bytes(&mut Digits::new()).len();
                write!(out, "+{},{}:", length(key), value.map_or(0, length))?;
                (b"", b"->", if value.is_some() { b"\n" } else { b"->\n" })
            }
        };
        out.write_all(before)?;
        self.write_cell(out, key)?;
        if let Some(value) = value {
            out.write_all(between)?;
            self.write_cell(out, value)?;
        }
        out.write_all(after)
    }

    pub fn end(self, out: &mut impl Write) -> io::Result<()> {
        if self == Self::Cdb {
            out.write_all(b"\n")?;
        }
        out.flush()
    }

    fn write_cell(self, out: &mut impl Write, cell: Cell) -> io::Result<()> {
        match (self, cell) {
            (Self::Jsonl, Cell::Text(text)) => {
                Ok(serde_json::to_writer(out, &String::from_utf8_lossy(text))?)
            }
            // JSON has no such numbers.
            (Self::Jsonl, Cell::Float(number)) if !number.is_finite() => {
                self.write_cell(out, Cell::Text(Digits::new().float(number)))
            }
            (Self::Csv, Cell::Text(text)) if needs_quotes(text) => {
                out.write_all(b"\"")?;
                for piece in text.split_inclusive(|&byte| byte == b'"') {
                    out.write_all(piece)?;
                    if piece.ends_with(b"\"") {
                        out.write_all(b"\"")?;
                    }
                }
                out.write_all(b"\"")
            }
            _ => out.write_all(cell.bytes(&mut Digits::new())),
        }
    }
}

/// `cell`, with an apostrophe in front if a spreadsheet could take it for a formula.
pub fn escape_formula<'a>(cell: Cell<'a>, buffer: &'a mut Vec<u8>) -> Cell<'a> {
    match cell {
        Cell::Text(text) if fks_input::is_formula(text) => {
            buffer.clear();
            buffer.push(b'\'');
            buffer.extend_from_slice(text);
            Cell::Text(buffer)
        }
        _ => cell,
    }
}

fn texts<'a>(key: Cell<'a>, value: Option<Cell<'a>>) -> impl Iterator<Item = &'a [u8]> {
    [Some(key), value]
        .into_iter()
        .filter_map(|cell| match cell {
            Some(Cell::Text(text)) => Some(text),
            _ => None,
        })
}

fn needs_escapes(what: &'static str) -> Obstacle {
    let instead = "jsonl or cdb";
    Obstacle { what, instead }
}

fn not_utf8<'a>(mut texts: impl Iterator<Item = &'a [u8]>) -> Option<Obstacle> {
    let invalid = texts.any(|text| simdutf8::basic::from_utf8(text).is_err());
    invalid.then_some(Obstacle {
        what: "bytes that are not UTF-8",
        instead: "cdb",
    })
}

/// Besides what CSV demands, quotes whatever could pass for a blank row or another delimiter.
fn needs_quotes(text: &[u8]) -> bool {
    matches!(text, [] | [b' ', ..])
        || text.starts_with(MARK)
        || text.iter().any(|byte| b",;|\t\"\r\n".contains(byte))
}
