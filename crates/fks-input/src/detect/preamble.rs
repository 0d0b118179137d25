//! Reading the start of an input, up to its first record, to learn how to parse the rest.

use crate::detect::about::About;
use crate::detect::columns::{self, Opening};
use crate::detect::sample::DELIMITERS;
use crate::detect::warnings;
use crate::encoding::Encoding;
use crate::error::Fault;
use crate::format::delimited::Value;
use crate::format::jsonl::Jsonl;
use crate::format::lines::{self, Cursor, Filler};
use crate::format::parser::{self, Syntax};
use crate::limits::KEY_TEXT_LIMIT;
use crate::options::{Format, Request, Wanted};
use crate::show::{quote, size};
use crate::stream::buffer::CHUNK;
use crate::stream::chunks::Chunker;
use crate::stream::{decode, source};

pub struct Preamble<'a> {
    pub chunker: &'a mut Chunker,
    pub about: &'a mut About,
    pub request: Request,
    pub encoding: Encoding,
    /// Lines passed so far. A fault's line counts from here.
    pub lines: u64,
}

impl Preamble<'_> {
    pub fn read(&mut self, format: Format, encoding_declared: bool) -> Result<Syntax, Fault> {
        self.chunker.read_more()?;
        if format != Format::Cdb {
            self.check_text(encoding_declared)?;
        }
        self.skip_lines(self.request.options.skip_lines.unwrap_or(0))?;
        let filler = Filler {
            comments: self.request.options.comments,
            marks: self.encoding != Encoding::Raw,
            delimiter: None,
        };
        let wants_values = self.request.value != Wanted::Nothing;
        match format {
            Format::Cdb => {
                self.about.has_values = Some(wants_values);
                Ok(Syntax::Cdb)
            }
            Format::Jsonl => {
                let jsonl = Jsonl::new(&self.request, filler);
                for (what, name) in [("key", Some(&jsonl.key)), ("value", jsonl.value.as_ref())] {
                    let fact =
                        name.map(|name| format!("{what} in field {}", quote(name.as_bytes())));
                    self.about.facts.extend(fact);
                }
                self.about.has_values = Some(wants_values);
                Ok(Syntax::Jsonl(jsonl))
            }
            Format::Lines => self.list(filler),
            Format::Tsv | Format::Csv => self.delimited(format, filler),
        }
    }

    /// Refuses what would pass the UTF-8 check, or fail it with a misleading message.
    fn check_text(&self, encoding_declared: bool) -> Result<(), Fault> {
        let start = self.chunker.pending();
        if let Some(what) = source::late_signature(start) {
            return Err(Fault {
                line: None,
                message: format!("this is {what}"),
            });
        }
        match decode::unmarked_utf16(start).filter(|_| !encoding_declared) {
            Some(name) => Err(Fault::at(
                0,
                format!(
                    "this looks like UTF-16 without a byte-order mark; use --encoding {name}, \
                 or --encoding raw if the NUL bytes belong to the keys"
                ),
            )),
            None => Ok(()),
        }
    }

    fn whole_lines(&self) -> &[u8] {
        let pending = self.chunker.pending();
        &pending[..lines::whole(pending)]
    }

    fn advance(&mut self, to: Cursor) {
        self.chunker.skip(to.at);
        self.lines += u64::from(to.line);
    }

    fn skip_lines(&mut self, count: u64) -> Result<(), Fault> {
        let goal = self.lines + count;
        loop {
            let (text, mut cursor) = (self.whole_lines(), Cursor::default());
            while cursor.at < text.len() && self.lines + u64::from(cursor.line) < goal {
                cursor.pass(text, lines::end(text, cursor.at));
            }
            self.advance(cursor);
            if self.lines == goal || self.chunker.ended() {
                return Ok(());
            }
            self.chunker.read_more()?;
        }
    }

    /// Passes blank lines and comments, until the line after them is whole or longer than any key.
    fn skip_filler(&mut self, filler: Filler) -> Result<(), Fault> {
        loop {
            let mut cursor = Cursor::default();
            let found = filler.skip(self.whole_lines(), &mut cursor);
            self.advance(cursor);
            if found || self.chunker.ended() || self.chunker.pending().len() >= KEY_TEXT_LIMIT {
                return Ok(());
            }
            self.chunker.read_more()?;
        }
    }

    fn doubt(&mut self, doubts: Vec<Fault>) {
        for doubt in doubts {
            let line = self.lines + 1 + u64::from(doubt.line.unwrap_or(0));
            self.about.doubts.push(format!(
                "{}: line {line}: {}",
                self.about.name, doubt.message
            ));
        }
    }

    fn list(&mut self, filler: Filler) -> Result<Syntax, Fault> {
        self.skip_filler(filler)?;
        if self.request.options.header && !self.whole_lines().is_empty() {
            self.about
                .facts
                .push(format!("header on line {}", self.lines + 1));
            self.skip_lines(1)?;
        }
        if !self.chunker.ended() || !self.chunker.pending().is_empty() {
            self.about.has_values = Some(self.request.value == Wanted::WholeRecord);
        }
        self.doubt(warnings::of_lines(
            self.whole_lines(),
            filler,
            &self.request.options,
        ));
        Ok(Syntax::Lines(filler))
    }

    fn delimited(&mut self, format: Format, filler: Filler) -> Result<Syntax, Fault> {
        self.skip_filler(filler)?;
        if format == Format::Csv
            && let Some(delimiter) = columns::sep_line(self.whole_lines())
        {
            self.request.options.delimiter.get_or_insert(delimiter);
            self.skip_lines(1)?;
        }
        let detected = loop {
            let (text, complete) = (self.whole_lines(), self.chunker.ended());
            let (first_line, request) = (self.lines + 1, &self.request);
            let scant = self.chunker.pending().len() < CHUNK;
            let detected = Opening {
                text,
                complete,
                scant,
                first_line,
                format,
                filler,
                request,
            }
            .detect();
            // Wrongly decoded text is the likeliest cause of a missing column.
            let unparsed = match &detected {
                Ok(detected) => &text[..detected.as_ref().map_or(0, |detected| detected.body.at)],
                Err(_) => text,
            };
            parser::check_encoding(unparsed, self.encoding)?;
            match detected? {
                Some(detected) => break detected,
                None if complete => {
                    let all = Cursor {
                        at: text.len(),
                        line: lines::count(text),
                    };
                    self.advance(all);
                    return Ok(Syntax::Lines(filler));
                }
                None => self.check_first_row(format)?,
            }
            self.chunker.read_more()?;
        };
        self.about.has_values = Some(detected.delimited.value != Value::Nothing);
        self.about.facts.extend(detected.facts);
        self.doubt(detected.doubts);
        self.advance(detected.body);
        Ok(Syntax::Delimited(detected.delimited))
    }

    /// Refuses an unfinished first row as soon as no ending could make it good.
    fn check_first_row(&self, format: Format) -> Result<(), Fault> {
        let Some(start) = self.chunker.pending().get(..KEY_TEXT_LIMIT) else {
            return Ok(());
        };
        let options = &self.request.options;
        if self.request.has_header(format) {
            let limit = size(KEY_TEXT_LIMIT as u64);
            let message = format!(
                "the header is longer than the limit of {limit}; is a line end or a closing quote missing?"
            );
            return Err(Fault::at(0, message));
        }
        let delimiters = match (&options.delimiter, format) {
            (Some(delimiter), _) => std::slice::from_ref(delimiter),
            (None, Format::Csv) => &DELIMITERS,
            (None, _) => b"\t",
        };
        let key_is_first = options
            .key
            .as_deref()
            .map_or(self.request.value_column() != Some("1"), |key| key == "1");
        if key_is_first
            && delimiters
                .iter()
                .all(|&delimiter| memchr::memchr(delimiter, start).is_none())
        {
            return Err(parser::endless_key());
        }
        Ok(())
    }
}
