//! Reading the start of an input, up to its first record, to learn how to parse the rest.

use crate::counts::Counts;
use crate::detect::about::About;
use crate::detect::opening::{self, Opening};
use crate::detect::sample::DELIMITERS;
use crate::detect::warnings;
use crate::encoding::Encoding;
use crate::error::{Fault, Result};
use crate::format::delimited::Value;
use crate::format::json::frame::{Frame, Json};
use crate::format::json::object::Picker;
use crate::format::lines::{self, BYTE_ORDER_MARK, Cursor, Filler};
use crate::format::list::List;
use crate::format::parser::{self, Syntax};
use crate::limits::KEY_TEXT_LIMIT;
use crate::options::{Format, Request, Wanted};
use crate::show::{quote, size};
use crate::stream::buffer::CHUNK;
use crate::stream::chunks::Chunker;
use crate::stream::{decode, signature};
use crate::token::Delimiter;

pub struct Preamble<'a> {
    chunker: &'a mut Chunker,
    about: &'a mut About,
    request: Request,
    encoding: Encoding,
    filler: Filler,
    /// What has been passed so far. A fault's line counts from there.
    counts: Counts,
    /// The comment on the line that was passed last.
    comment: Option<Vec<u8>>,
}

impl<'a> Preamble<'a> {
    pub fn new(
        chunker: &'a mut Chunker,
        about: &'a mut About,
        request: Request,
        encoding: Encoding,
    ) -> Self {
        let options = &request.options;
        let filler = Filler {
            comments: options.comments,
            comment_mark: options.comment_mark.unwrap_or_default(),
            byte_order_marks: encoding != Encoding::Raw && !options.keep_blank_lines,
            verbatim: options.keep_blank_lines,
            ..Filler::default()
        };
        Self {
            chunker,
            about,
            request,
            encoding,
            filler,
            counts: Counts::default(),
            comment: None,
        }
    }

    /// Reads up to the first record. Returns how to parse the rest, and what was passed.
    pub fn read(mut self, encoding_declared: bool) -> Result<(Syntax, Counts)> {
        match self.syntax(encoding_declared) {
            Ok(syntax) => Ok((syntax, self.counts)),
            Err(fault) => Err(fault.error(&self.about.name, self.line())),
        }
    }

    fn syntax(&mut self, encoding_declared: bool) -> Result<Syntax, Fault> {
        let format = self.about.format;
        self.chunker.read_more()?;
        if format != Format::Cdb {
            self.check_text(encoding_declared)?;
        }
        self.skip_lines(self.request.options.skip_lines.unwrap_or(0))?;
        if format == Format::Cdb {
            self.about.has_values = Some(self.request.value != Wanted::Nothing);
            return Ok(Syntax::Cdb);
        }
        self.skip_filler()?;
        let text = self.whole_lines();
        self.about.line_end = match text[self.filler.end(text, 0)..] {
            [b'\r', b'\n', ..] => b"\r\n",
            [b'\r', _, ..] => b"\r",
            _ => b"\n",
        };
        match format {
            Format::Jsonl => self.json(),
            Format::Lines => self.list(),
            _ => self.delimited(format),
        }
    }

    /// The number of the next line.
    fn line(&self) -> u64 {
        self.counts.lines + 1
    }

    /// Refuses what would pass the UTF-8 check, or fail it with a misleading message.
    fn check_text(&self, encoding_declared: bool) -> Result<(), Fault> {
        let start = self.chunker.pending();
        if let Some(what) = signature::find_late(start) {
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
        &pending[..self.filler.whole(pending)]
    }

    fn advance(&mut self, to: Cursor) {
        self.chunker.skip(to.at);
        self.counts.lines += u64::from(to.line);
    }

    fn skip_lines(&mut self, count: u64) -> Result<(), Fault> {
        let goal = self.counts.lines.saturating_add(count);
        loop {
            let (text, mut cursor) = (self.whole_lines(), Cursor::default());
            while cursor.at < text.len() && self.counts.lines + u64::from(cursor.line) < goal {
                cursor.pass(text, self.filler.end(text, cursor.at));
            }
            self.advance(cursor);
            if self.counts.lines == goal || self.chunker.ended() {
                return Ok(());
            }
            self.chunker.read_more()?;
        }
    }

    /// Passes blank lines and comments, until the line after them is whole or longer than any key.
    fn skip_filler(&mut self) -> Result<(), Fault> {
        loop {
            let (text, mut cursor) = (self.whole_lines(), Cursor::default());
            let found = self.filler.skip(text, &mut cursor);
            if cursor.line > 0 {
                let passed = &text[..lines::whole(&text[..cursor.at])];
                let passed = passed.strip_suffix(b"\n").unwrap_or(passed);
                let passed = passed.strip_suffix(b"\r").unwrap_or(passed);
                let last = &passed[lines::whole(passed)..];
                self.comment = (!last.trim_ascii().is_empty()).then(|| last.to_vec());
            }
            if let Some(line) = cursor.first_blank {
                self.counts.blank.note(self.line() + u64::from(line));
            }
            self.advance(cursor);
            if found || self.chunker.ended() || self.chunker.pending().len() >= KEY_TEXT_LIMIT {
                return Ok(());
            }
            self.chunker.read_more()?;
        }
    }

    /// Notes that there is a header, above which blank lines shift no record.
    fn found_header(&mut self, key_name: Vec<u8>) {
        self.about.key_name = Some(key_name);
        self.counts.blank = Default::default();
    }

    fn doubt(&mut self, doubts: Vec<Fault>) {
        for doubt in doubts {
            let line = self.line() + u64::from(doubt.line.unwrap_or(0));
            self.about.doubts.push(format!(
                "{}: line {line}: {}",
                self.about.name, doubt.message
            ));
        }
    }

    fn list(&mut self) -> Result<Syntax, Fault> {
        let mut list = List::new(&self.request, self.filler);
        let text = self.whole_lines();
        if self.request.options.header && !text.is_empty() {
            let header = self
                .filler
                .without_comment(&text[..self.filler.end(text, 0)])
                .to_vec();
            self.about
                .facts
                .push(format!("header on line {}", self.line()));
            self.found_header(header.clone());
            list.header = Some(header);
            self.skip_lines(1)?;
        }
        if !self.chunker.ended() || !self.chunker.pending().is_empty() {
            self.about.has_values = Some(self.request.value == Wanted::WholeRecord);
        }
        self.doubt(warnings::of_list(
            self.whole_lines(),
            self.filler,
            &self.request.options,
        ));
        Ok(Syntax::Lines(list))
    }

    fn json(&mut self) -> Result<Syntax, Fault> {
        let pending = self.chunker.pending();
        let text = pending.strip_prefix(BYTE_ORDER_MARK).unwrap_or(pending);
        let frame = match text[..lines::end(text, 0)].trim_ascii() {
            [b'[', ..] => {
                let bracket = pending.iter().position(|&byte| byte == b'[');
                self.chunker.skip(bracket.map_or(0, |at| at + 1));
                while self.chunker.pending().trim_ascii_start().is_empty() && !self.chunker.ended()
                {
                    self.chunker.read_more()?;
                }
                self.about.facts.push("an array".to_owned());
                let empty = self.chunker.pending().trim_ascii_start().starts_with(b"]");
                Frame::Array { empty }
            }
            b"{" => Frame::Sequence,
            _ => Frame::Lines,
        };
        let picker = Picker::new(&self.request);
        for (what, choice) in [("key", Some(&picker.key)), ("value", picker.value.as_ref())] {
            let fact =
                choice.map(|choice| format!("{what} in field {}", quote(choice.name.as_bytes())));
            self.about.facts.extend(fact);
        }
        self.about.has_values = Some(self.request.value != Wanted::Nothing);
        let filler = self.filler;
        Ok(Syntax::Json(Json {
            picker,
            frame,
            filler,
        }))
    }

    fn delimited(&mut self, format: Format) -> Result<Syntax, Fault> {
        let filler = self.filler;
        if format == Format::Csv
            && let Some(delimiter) = opening::sep_line(self.whole_lines())
        {
            self.request
                .options
                .delimiter
                .get_or_insert(Delimiter::byte(delimiter));
            self.skip_lines(1)?;
            self.comment = None;
        }
        let detected = loop {
            let (text, complete) = (self.whole_lines(), self.chunker.ended());
            let (first_line, request) = (self.line(), &self.request);
            let scant = self.chunker.pending().len() < CHUNK;
            let detected = Opening {
                text,
                complete,
                scant,
                first_line,
                comment: self.comment.as_deref(),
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
            parser::check_encoding(unparsed, self.encoding, &filler)?;
            match detected? {
                Some(detected) => break detected,
                None if complete => {
                    let all = Cursor {
                        at: text.len(),
                        line: lines::count(text),
                        first_blank: None,
                    };
                    self.advance(all);
                    return Ok(Syntax::Lines(List::new(&self.request, filler)));
                }
                None => self.check_first_row(format)?,
            }
            self.chunker.read_more()?;
        };
        self.about.has_values = Some(detected.delimited.value != Value::Nothing);
        self.about.facts.extend(detected.facts);
        self.doubt(detected.doubts);
        self.advance(detected.body);
        if let Some(name) = detected.delimited.header.get(detected.delimited.key) {
            self.found_header(name.clone());
        }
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
            (Some(Delimiter::Text(text)), _) => &text[..1],
            (Some(Delimiter::Blanks), _) => b" \t",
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
