//! The text that `cdb -d` prints and `cdbmake` reads: `+klen,dlen:key->data` and a line feed for
//! each record, then an empty line.

use crate::batch::{Parsed, Span};
use crate::error::Fault;
use crate::limits::{MAX_KEY_LEN, MAX_VALUE_LEN};
use crate::show::{quote, size};

const SYNTAX: &str = "expected a record such as +5,3:apple->red \
                      (here a binary cdb file must be piped in through `cdb -d`)";
const LENGTHS: &str = "the record's lengths do not match its key and data";

enum Stop {
    /// The text ends within the record.
    Unfinished,
    Bad(String),
}

struct CdbScanner<'a> {
    text: &'a [u8],
    at: usize,
}

impl CdbScanner<'_> {
    fn byte(&mut self) -> Result<u8, Stop> {
        let byte = *self.text.get(self.at).ok_or(Stop::Unfinished)?;
        self.at += 1;
        Ok(byte)
    }

    fn expect(&mut self, byte: u8, otherwise: &str) -> Result<(), Stop> {
        if self.byte()? == byte {
            Ok(())
        } else {
            Err(Stop::Bad(otherwise.to_owned()))
        }
    }

    fn length(&mut self, what: &str, limit: usize, end: u8) -> Result<usize, Stop> {
        let mut length = 0u64;
        for digits in 0..20 {
            match self.byte()? {
                byte @ b'0'..=b'9' => length = length * 10 + u64::from(byte - b'0'),
                byte if byte == end && digits > 0 => return Ok(length as usize),
                _ => break,
            }
            if length > limit as u64 {
                let limit = size(limit as u64);
                return Err(Stop::Bad(format!(
                    "the {what} is longer than the limit of {limit}"
                )));
            }
        }
        Err(Stop::Bad(SYNTAX.to_owned()))
    }

    fn lengths(&mut self) -> Result<(usize, usize), Stop> {
        self.expect(b'+', SYNTAX)?;
        // A key in hex is twice as long as the key it spells.
        let key = self.length("key's text", 2 * MAX_KEY_LEN, b',')?;
        Ok((key, self.length("value", MAX_VALUE_LEN, b':')?))
    }

    fn span(&mut self, length: usize) -> Span {
        self.at += length;
        Span::new(self.at - length, self.at)
    }

    fn record(&mut self) -> Result<(Span, Span), Stop> {
        let (key, value) = self.lengths()?;
        let key = self.span(key);
        self.expect(b'-', LENGTHS)?;
        self.expect(b'>', LENGTHS)?;
        let value = self.span(value);
        self.at += usize::from(self.text.get(self.at) == Some(&b'\r'));
        self.expect(b'\n', LENGTHS)?;
        Ok((key, value))
    }

    /// Passes empty lines, and returns their number. Records may follow them: that is what
    /// joining two dumps gives.
    fn empty_lines(&mut self) -> u32 {
        let mut lines = 0;
        loop {
            self.at += match self.text[self.at..] {
                [b'\n', ..] => 1,
                [b'\r', b'\n', ..] => 2,
                _ => return lines,
            };
            lines += 1;
        }
    }
}

pub fn starts_with_record(text: &[u8]) -> bool {
    CdbScanner { text, at: 0 }.lengths().is_ok()
}

/// The size of the whole records that `text` starts with. Empty lines after them are left, so
/// that the last chunk shows whether the input was closed.
pub fn whole_records(text: &[u8]) -> usize {
    let mut scanner = CdbScanner { text, at: 0 };
    let mut whole = 0;
    loop {
        scanner.empty_lines();
        if text[scanner.at..] == *b"\r" {
            return whole;
        }
        match scanner.record() {
            Ok(_) => whole = scanner.at,
            Err(Stop::Unfinished) => return whole,
            // Parsing the chunk will report it.
            Err(Stop::Bad(_)) => return text.len(),
        }
    }
}

pub fn parse(text: &[u8], last: bool, parsed: &mut Parsed) -> Result<(), Fault> {
    let mut scanner = CdbScanner { text, at: 0 };
    let mut line = 0;
    loop {
        let empty_lines = scanner.empty_lines();
        line += empty_lines;
        let start = scanner.at;
        if start == text.len() {
            parsed.counts.lines = line.into();
            if last && empty_lines == 0 {
                return Err(Fault::at(
                    line,
                    "the input is cut off: cdb text ends with an empty line",
                ));
            }
            return Ok(());
        }
        let (key, value) = scanner.record().map_err(|stop| match stop {
            Stop::Bad(message) => Fault::at(line, message),
            Stop::Unfinished => Fault::at(
                line,
                format!(
                    "the input is cut off in the record {}",
                    quote(&text[start..])
                ),
            ),
        })?;
        parsed.push(key, value, line);
        line += memchr::memchr_iter(b'\n', &text[start..scanner.at]).count() as u32;
    }
}
