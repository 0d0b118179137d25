//! Splitting a row of TSV or CSV into fields.
//!
//! The `csv` crate never reports a bad quote: an unclosed one silently swallows the rows after it.
//! This splitter refuses them, and copies no field that has nothing to unescape.

use memchr::memchr;

use crate::error::Fault;
use crate::format::lines::{self, Cursor, Filler};
use crate::format::stops::Stops;
use crate::show::quote;

#[derive(Clone, Copy)]
pub struct Dialect {
    pub delimiter: u8,
    /// Whether a field may stand in quotes.
    pub quoting: bool,
    /// Whether a space follows each delimiter.
    pub spaced: bool,
    pub filler: Filler,
}

/// A field's place in the text, without its quotes.
#[derive(Clone, Copy, Default)]
pub struct Field {
    pub start: usize,
    pub end: usize,
    /// Whether it holds doubled quotes.
    pub escaped: bool,
}

impl Field {
    /// Appends the field with each pair of quotes made one.
    pub fn unescape(self, text: &[u8], out: &mut Vec<u8>) {
        let mut rest = &text[self.start..self.end];
        while self.escaped
            && let Some(quote) = memchr(b'"', rest)
        {
            out.extend_from_slice(&rest[..=quote]);
            rest = &rest[quote + 2..];
        }
        out.extend_from_slice(rest);
    }
}

/// Why a row could not be split.
pub enum BadQuote {
    /// The quote on this line is still open at the end of the text.
    Open(u32),
    /// The quote on this line is closed by one that has text behind it, at this offset.
    Stray(u32, usize),
}

impl BadQuote {
    pub fn fault(&self, text: &[u8]) -> Fault {
        const ADVICE: &str =
            "if quotes are ordinary characters here, use --format tsv --delimiter C";
        match *self {
            Self::Open(line) => Fault::at(line, format!("unclosed quote; {ADVICE}")),
            Self::Stray(line, at) => {
                let behind = quote(&text[at..=at]);
                let message = format!(
                    "unclosed quote, or a quote inside a field that is not doubled \
                     (the next one is followed by {behind}); {ADVICE}"
                );
                Fault::at(line, message)
            }
        }
    }
}

impl Dialect {
    pub fn new(delimiter: u8, quoting: bool, filler: Filler) -> Self {
        let filler = Filler {
            delimiter: Some(delimiter),
            ..filler
        };
        Self {
            delimiter,
            quoting,
            spaced: false,
            filler,
        }
    }

    pub fn stops<'a>(&self, text: &'a [u8]) -> Stops<'a> {
        Stops::new(text, self.delimiter)
    }

    /// Calls `each` with the fields of the row at `cursor`, moves to the next line, and returns
    /// where the row's text ends.
    #[inline]
    pub fn split(
        &self,
        stops: &mut Stops,
        cursor: &mut Cursor,
        mut each: impl FnMut(Field),
    ) -> Result<usize, BadQuote> {
        let (text, mut start) = (stops.text, cursor.at);
        loop {
            let (field, end) = if self.quoting && text.get(start) == Some(&b'"') {
                self.quoted(text, start + 1, &mut cursor.line)?
            } else {
                let end = stops.next(start);
                (
                    Field {
                        start,
                        end,
                        escaped: false,
                    },
                    end,
                )
            };
            each(field);
            if text.get(end) != Some(&self.delimiter) {
                cursor.pass(text, end);
                return Ok(end);
            }
            start = end + 1;
            if self.spaced && text.get(start) == Some(&b' ') {
                start += 1;
            }
        }
    }

    /// The field whose opening quote stands before `start`, and the delimiter or line end after it.
    fn quoted(
        &self,
        text: &[u8],
        start: usize,
        line: &mut u32,
    ) -> Result<(Field, usize), BadQuote> {
        let mut field = Field {
            start,
            end: start,
            escaped: false,
        };
        loop {
            field.end += memchr(b'"', &text[field.end..]).ok_or(BadQuote::Open(*line))?;
            if text.get(field.end + 1) != Some(&b'"') {
                break;
            }
            field.end += 2;
            field.escaped = true;
        }
        let mut next = field.end + 1;
        while self.delimiter != b' ' && text.get(next) == Some(&b' ') {
            next += 1;
        }
        if text
            .get(next)
            .is_some_and(|byte| ![self.delimiter, b'\n', b'\r'].contains(byte))
        {
            return Err(BadQuote::Stray(*line, next));
        }
        if lines::end(&text[..field.end], start) < field.end {
            *line += lines::count(&text[start..field.end]);
        }
        Ok((field, next))
    }

    /// The size of the whole rows that `text` starts with.
    pub fn whole_rows(&self, text: &[u8]) -> usize {
        let text = &text[..lines::whole(text)];
        if !self.quoting || memchr(b'"', text).is_none() {
            return text.len();
        }
        let mut cursor = Cursor::default();
        let (mut stops, mut whole) = (self.stops(text), 0);
        while self.filler.skip(text, &mut cursor) {
            match self.split(&mut stops, &mut cursor, |_| {}) {
                Ok(_) => whole = cursor.at,
                Err(BadQuote::Open(_)) => return whole + self.leading_filler(&text[whole..]),
                // Parsing the chunk will report it.
                Err(BadQuote::Stray(..)) => break,
            }
        }
        text.len()
    }

    /// The size of the whole lines of filler that `text` starts with.
    fn leading_filler(&self, text: &[u8]) -> usize {
        let mut cursor = Cursor::default();
        self.filler.skip(text, &mut cursor);
        lines::whole(&text[..cursor.at])
    }
}
