//! What all formats have in common: the encoding check, and blanks around keys.

use crate::batch::{Batch, Parsed, Span, Spans};
use crate::encoding::Encoding;
use crate::error::Fault;
use crate::format::cdb;
use crate::format::delimited::Delimited;
use crate::format::jsonl::{self, Jsonl};
use crate::format::lines::{self, Cursor, Filler};
use crate::limits::{KEY_TEXT_LIMIT, MAX_KEY_LEN};
use crate::show::{quote, size};

pub enum Syntax {
    Lines(Filler),
    Delimited(Delimited),
    Jsonl(Jsonl),
    Cdb,
}

pub struct Parser {
    pub syntax: Syntax,
    pub encoding: Encoding,
    pub trim: bool,
}

impl Parser {
    /// The size of the whole records that `text` starts with.
    pub fn whole_records(&self, text: &[u8]) -> usize {
        match &self.syntax {
            Syntax::Lines(_) | Syntax::Jsonl(_) => lines::whole(text),
            Syntax::Delimited(delimited) => delimited.dialect.whole_rows(text),
            Syntax::Cdb => cdb::whole_records(text),
        }
    }

    /// Refuses the start of a record as soon as no ending could make it good.
    pub fn check_unfinished(&self, record: &[u8]) -> Result<(), Fault> {
        let Some(start) = record.get(..KEY_TEXT_LIMIT) else {
            return Ok(());
        };
        match &self.syntax {
            Syntax::Lines(_) => Err(endless_key()),
            Syntax::Delimited(delimited)
                if delimited.key == 0
                    && memchr::memchr(delimited.dialect.delimiter, start).is_none() =>
            {
                Err(endless_key())
            }
            Syntax::Jsonl(jsonl) => {
                let mut cursor = Cursor::default();
                jsonl.filler.skip(start, &mut cursor);
                jsonl::check_start(&start[cursor.at..]).map_err(|message| Fault::at(0, message))
            }
            _ => Ok(()),
        }
    }

    /// Finds the records of the batch's chunk, up to the first fault.
    pub fn parse(&self, batch: &mut Batch) {
        if batch.fault.is_some() {
            return;
        }
        let (text, parsed) = (batch.buffer.text(), &mut batch.parsed);
        let syntax = match &self.syntax {
            Syntax::Lines(filler) => filler.each_line(text, parsed, |parsed, start, end, line| {
                let span = Span::new(start, end);
                parsed.records.push(Spans {
                    key: span,
                    value: span,
                    line,
                });
                Ok(())
            }),
            Syntax::Delimited(delimited) => delimited.parse(text, parsed),
            Syntax::Jsonl(jsonl) => jsonl.parse(text, parsed),
            Syntax::Cdb => cdb::parse(text, batch.last, parsed),
        };
        let faults = [check_encoding(text, self.encoding).err(), syntax.err()];
        batch.fault = faults.into_iter().flatten().min_by_key(|fault| fault.line);
        if let Some(fault) = &batch.fault {
            parsed.records.retain(|spans| Some(spans.line) < fault.line);
        }
        // cdb text gives each key's length, so nothing in it is there by accident.
        if self.trim || !matches!(self.syntax, Syntax::Cdb) {
            self.tidy_keys(text, parsed);
        }
    }

    fn tidy_keys(&self, text: &[u8], parsed: &mut Parsed) {
        let plain = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_graphic);
        for spans in &mut parsed.records {
            let key = spans.key.get(text, &parsed.scratch);
            if plain(key.first()) && plain(key.last()) {
                continue;
            }
            let trimmed = match str::from_utf8(key) {
                Ok(key) if self.encoding != Encoding::Raw => key.trim_matches(is_blank).as_bytes(),
                _ => key.trim_ascii(),
            };
            if self.trim {
                spans.key = spans.key.narrow(trimmed, key);
            } else if trimmed.len() < key.len() {
                parsed.counts.padded.add(1, spans.line.into());
            }
            if key.is_empty() || (self.trim && trimmed.is_empty()) {
                parsed.counts.empty.add(1, spans.line.into());
            }
        }
    }
}

/// White space, the zero-width kinds that copying from a web page leaves, and the NULs that pad
/// fixed-width exports.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\0' | '\u{200b}' | '\u{2060}' | '\u{feff}')
}

pub fn endless_key() -> Fault {
    let limit = size(MAX_KEY_LEN as u64);
    Fault::at(
        0,
        format!(
            "the key is longer than the limit of {limit}; is a line end or a closing quote missing?"
        ),
    )
}

/// Finds the first bytes that were not valid in `encoding`. By now, the rest is UTF-8.
pub fn check_encoding(text: &[u8], encoding: Encoding) -> Result<(), Fault> {
    if !matches!(encoding, Encoding::Text(_)) {
        return Ok(());
    }
    let Err(error) = simdutf8::compat::from_utf8(text) else {
        return Ok(());
    };
    let at = error.valid_up_to();
    let start = lines::whole(&text[..at]).max(at.saturating_sub(30));
    let line = &text[start..lines::end(text, at)];
    let example = if line.contains(&0) {
        "utf-16le"
    } else {
        "windows-1252"
    };
    let message = format!(
        "invalid {} in {}; name the file's encoding, as in --encoding {example}, \
         or keep the bytes with --encoding raw",
        encoding.name(),
        quote(line),
    );
    Err(Fault::at(lines::count(&text[..at]), message))
}
