//! What all formats have in common: the encoding check, and blanks around keys and values.

use memchr::{memchr, memchr2};

use crate::batch::{Batch, Parsed};
use crate::encoding::Encoding;
use crate::error::Fault;
use crate::format::cdb;
use crate::format::delimited::Delimited;
use crate::format::json::frame::{Frame, Json};
use crate::format::lines::{self, Filler};
use crate::format::list::List;
use crate::limits::{KEY_TEXT_LIMIT, MAX_KEY_LEN};
use crate::show::{quote, size};

/// A format, with all that the start of the input showed about it.
pub enum Syntax {
    Lines(List),
    Delimited(Delimited),
    Json(Json),
    Cdb,
}

pub struct Parser {
    pub syntax: Syntax,
    pub encoding: Encoding,
    pub trim_keys: bool,
    pub trim_values: bool,
}

impl Parser {
    /// The size of the whole records that `text` starts with.
    pub fn whole_records(&self, text: &[u8]) -> usize {
        match &self.syntax {
            Syntax::Lines(list) => list.whole_lines(text),
            Syntax::Json(json) => json.whole_records(text),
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
            Syntax::Delimited(delimited) if delimited.key == 0 => {
                let dialect = &delimited.dialect;
                let delimiter = match dialect.blanks {
                    true => memchr2(b' ', b'\t', start),
                    false => memchr(dialect.delimiter.lead(), start),
                };
                delimiter.map(drop).ok_or_else(endless_key)
            }
            Syntax::Json(json) => json.check_unfinished(start),
            _ => Ok(()),
        }
    }

    /// Whether several records can share a line.
    pub fn shares_lines(&self) -> bool {
        matches!(&self.syntax, Syntax::Json(json) if json.frame != Frame::Lines)
    }

    /// Finds the records of the batch's chunk, up to the first fault.
    pub fn parse(&self, batch: &mut Batch) {
        if batch.fault.is_some() {
            return;
        }
        batch.shared_lines = self.shares_lines();
        let (text, parsed) = (batch.buffer.text(), &mut batch.parsed);
        let mut filler = Filler::default();
        let syntax = match &self.syntax {
            Syntax::Lines(list) => {
                filler = list.filler;
                list.parse(text, parsed)
            }
            Syntax::Delimited(delimited) => delimited.parse(text, parsed),
            Syntax::Json(json) => json.parse(text, batch.last, parsed),
            Syntax::Cdb => cdb::parse(text, batch.last, parsed),
        };
        let faults = [
            check_encoding(text, self.encoding, &filler).err(),
            syntax.err(),
        ];
        batch.fault = faults.into_iter().flatten().min_by_key(|fault| fault.line);
        if let Some(fault) = &batch.fault {
            parsed.records.retain(|spans| Some(spans.line) < fault.line);
        }
        // cdb text gives each key's length, so nothing in it is there by accident.
        if self.trim_keys || !matches!(self.syntax, Syntax::Cdb) {
            self.tidy_keys(text, parsed);
        }
        if self.trim_values {
            for spans in &mut parsed.records {
                let value = spans.value.get(text, &parsed.scratch);
                spans.value = spans.value.narrow(self.trim(value), value);
            }
        }
    }

    /// Trims the keys if asked to, and counts those that are empty or have blanks around them.
    fn tidy_keys(&self, text: &[u8], parsed: &mut Parsed) {
        let plain = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_graphic);
        for spans in &mut parsed.records {
            let key = spans.key.get(text, &parsed.scratch);
            if plain(key.first()) && plain(key.last()) {
                continue;
            }
            let trimmed = self.trim(key);
            if self.trim_keys {
                spans.key = spans.key.narrow(trimmed, key);
            } else if trimmed.len() < key.len() {
                parsed.counts.padded.note(spans.line);
            }
            if key.is_empty() || (self.trim_keys && trimmed.is_empty()) {
                parsed.counts.empty.note(spans.line);
            }
        }
    }

    fn trim<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        match str::from_utf8(bytes) {
            Ok(text) if self.encoding != Encoding::Raw => text.trim_matches(is_padding).as_bytes(),
            _ => bytes.trim_ascii(),
        }
    }
}

/// White space, the zero-width kinds that copying from a web page leaves, and the NULs that pad
/// fixed-width exports.
fn is_padding(c: char) -> bool {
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

/// Finds the first bytes that were not valid in `encoding`. Text in any other encoding has been
/// converted to UTF-8 by now. `filler` says how lines are counted.
pub fn check_encoding(text: &[u8], encoding: Encoding, filler: &Filler) -> Result<(), Fault> {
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
    Err(Fault::at(filler.count(&text[..at]), message))
}
