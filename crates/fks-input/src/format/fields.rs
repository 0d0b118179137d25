//! Splitting a row of TSV or CSV into fields.
//!
//! The `csv` crate never reports a bad quote: an unclosed one silently swallows the rows after it.
//! This splitter refuses them, and copies no field that has nothing to unescape.
//!
//! Most files have a delimiter of one byte, and neither escapes nor comments within a line. Those
//! are split 64 bytes at a time; the others byte by byte.

use memchr::{memchr, memchr2};

use crate::format::lines::{self, Cursor, Filler, after_blanks, is_blank};
use crate::format::stops::Stops;
use crate::token::{Delimiter, Token};

/// How the rows of one input are written.
#[derive(Clone, Copy)]
pub struct Dialect {
    /// What separates fields. It is a space if `blanks` is set.
    pub delimiter: Token,
    /// Whether any run of spaces and tabs is one delimiter.
    pub blanks: bool,
    /// Whether a field may stand in quotes.
    pub quoting: bool,
    /// What makes the next character literal.
    pub escape: Option<u8>,
    /// Whether a space follows each delimiter.
    pub spaced: bool,
    pub filler: Filler,
}

/// A field's place in the text, without its quotes.
#[derive(Clone, Copy, Default)]
pub struct Field {
    pub start: usize,
    pub end: usize,
    pub quoted: bool,
    /// Whether it holds doubled quotes or escapes.
    pub escaped: bool,
}

impl Field {
    /// A field that is to be taken as it is written.
    #[inline]
    pub fn plain(start: usize, end: usize) -> Self {
        Self {
            start,
            end,
            ..Self::default()
        }
    }

    /// The field as it is written.
    #[inline]
    pub fn text(self, text: &[u8]) -> &[u8] {
        &text[self.start..self.end]
    }
}

/// Why a row could not be split. Each has the line and the offset where the bad field starts.
pub enum BadField {
    /// The text ends within a quote, or with an escaped line end.
    Open(u32, usize),
    /// The closing quote has text behind it, at the last offset.
    Stray(u32, usize, usize),
}

/// What ends a field.
enum Boundary {
    /// A delimiter, and where the next field starts.
    Delimiter(usize),
    /// The line's end, or a comment.
    RowEnd,
}

impl Dialect {
    pub fn new(delimiter: Delimiter, quoting: bool, escape: Option<u8>, filler: Filler) -> Self {
        let (delimiter, blanks) = match delimiter {
            Delimiter::Text(text) => (text, false),
            Delimiter::Blanks => (Token::byte(b' '), true),
        };
        Self {
            delimiter,
            blanks,
            quoting,
            escape,
            spaced: false,
            filler: Filler {
                delimiter,
                ..filler
            },
        }
    }

    /// Whether [`split_simple`](Self::split_simple) can split these rows.
    pub fn is_simple(&self) -> bool {
        self.delimiter.len() == 1
            && !self.blanks
            && self.escape.is_none()
            && self.filler.comment_mark.is_empty()
    }

    pub fn stops<'a>(&self, text: &'a [u8]) -> Stops<'a> {
        Stops::new(text, self.delimiter.lead())
    }

    /// Calls `each` with the fields of the row at `cursor`, moves to the next line, and returns
    /// where the row's text ends.
    pub fn split(
        &self,
        stops: &mut Stops,
        cursor: &mut Cursor,
        each: impl FnMut(Field),
    ) -> Result<usize, BadField> {
        match self.is_simple() {
            true => self.split_simple(stops, cursor, each),
            false => self.split_bytewise(stops.text, cursor, each),
        }
    }

    /// The fields of `row`, which has been split before and so is known to be good.
    pub fn fields(&self, row: &[u8]) -> Vec<Field> {
        let mut fields = Vec::new();
        let push = |field| fields.push(field);
        let _ = self.split(&mut self.stops(row), &mut Cursor::default(), push);
        fields
    }

    #[inline(always)]
    pub fn split_simple(
        &self,
        stops: &mut Stops,
        cursor: &mut Cursor,
        mut each: impl FnMut(Field),
    ) -> Result<usize, BadField> {
        let (text, mut start) = (stops.text, cursor.at);
        loop {
            let (field, end) = if !self.quoting || text.get(start) != Some(&b'"') {
                let end = stops.next(start);
                (Field::plain(start, end), end)
            } else if let Some(field) = self.quoted_simply(stops, start + 1) {
                (field, field.end + 1)
            } else {
                let (field, end, line) = self.quoted(text, start + 1, cursor.line)?;
                cursor.line = line;
                (field, end)
            };
            each(field);
            if text.get(end) != Some(&self.delimiter.lead()) {
                cursor.pass(text, end);
                return Ok(end);
            }
            start = end + 1;
            if self.spaced && text.get(start) == Some(&b' ') {
                start += 1;
            }
        }
    }

    /// The field whose opening quote stands before `start`, in the usual case: it holds neither a
    /// quote nor a line break, and a delimiter or a line end comes right after it.
    #[inline]
    fn quoted_simply(&self, stops: &mut Stops, start: usize) -> Option<Field> {
        let end = stops.next_quote(start);
        let &[b'"', next, ..] = &stops.text[end..] else {
            return None;
        };
        let field = Field {
            quoted: true,
            ..Field::plain(start, end)
        };
        (next == self.delimiter.lead() || next == b'\n' || next == b'\r').then_some(field)
    }

    #[inline]
    fn split_bytewise(
        &self,
        text: &[u8],
        cursor: &mut Cursor,
        mut each: impl FnMut(Field),
    ) -> Result<usize, BadField> {
        let mut start = match self.blanks {
            true => after_blanks(text, cursor.at),
            false => cursor.at,
        };
        loop {
            let (field, end, line) = match self.quoting && text.get(start) == Some(&b'"') {
                true => self.quoted(text, start + 1, cursor.line)?,
                false => self.unquoted(text, start, cursor.line)?,
            };
            cursor.line = line;
            each(field);
            let Some(Boundary::Delimiter(next)) = self.boundary(text, end) else {
                cursor.pass(text, lines::end(text, end));
                return Ok(end);
            };
            start = next + usize::from(self.spaced && text.get(next) == Some(&b' '));
        }
    }

    /// What ends a field at `at`, if anything does.
    #[inline]
    fn boundary(&self, text: &[u8], at: usize) -> Option<Boundary> {
        let (rest, mark) = (&text[at..], &self.filler.comment_mark);
        let follows_blank = || text[..at].last().is_some_and(|&byte| is_blank(byte));
        match rest {
            [] | [b'\n' | b'\r', ..] => return Some(Boundary::RowEnd),
            // Only the first blank of a run looks ahead, or a long run would take quadratic time.
            [b' ' | b'\t', ..] if !follows_blank() => {
                let next = after_blanks(text, at);
                let last = matches!(text[next..], [] | [b'\n' | b'\r', ..]);
                if mark.starts(&text[next..]) || (self.blanks && last) {
                    return Some(Boundary::RowEnd);
                } else if self.blanks {
                    return Some(Boundary::Delimiter(next));
                }
            }
            _ if mark.starts(rest) && follows_blank() => return Some(Boundary::RowEnd),
            _ => {}
        }
        let next = at + self.delimiter.len();
        self.delimiter
            .starts(rest)
            .then_some(Boundary::Delimiter(next))
    }

    /// The field without quotes at `start`, the offset of its boundary, and the line of that.
    fn unquoted(
        &self,
        text: &[u8],
        start: usize,
        line: u32,
    ) -> Result<(Field, usize, u32), BadField> {
        let mut field = Field::plain(start, start);
        while self.boundary(text, field.end).is_none() {
            if Some(text[field.end]) == self.escape {
                if matches!(text[field.end + 1..], [] | [b'\n' | b'\r']) {
                    return Err(BadField::Open(line, start));
                }
                field.escaped = true;
                field.end += 1;
            }
            field.end += 1;
        }
        let breaks = if field.escaped {
            lines::count(field.text(text))
        } else {
            0
        };
        Ok((field, field.end, line + breaks))
    }

    /// Like [`unquoted`](Self::unquoted), for the field whose opening quote stands before `start`.
    fn quoted(
        &self,
        text: &[u8],
        start: usize,
        line: u32,
    ) -> Result<(Field, usize, u32), BadField> {
        let mut field = Field {
            quoted: true,
            ..Field::plain(start, start)
        };
        loop {
            let rest = text.get(field.end..).unwrap_or_default();
            let special = match self.escape {
                Some(escape) => memchr2(b'"', escape, rest),
                None => memchr(b'"', rest),
            };
            field.end += special.ok_or(BadField::Open(line, start))?;
            if text[field.end] == b'"' && text.get(field.end + 1) != Some(&b'"') {
                break;
            }
            field.end += 2;
            field.escaped = true;
        }
        let mut next = field.end + 1;
        while self.boundary(text, next).is_none() {
            if text[next] != b' ' {
                return Err(BadField::Stray(line, start, next));
            }
            next += 1;
        }
        let breaks = match lines::end(&text[..field.end], start) < field.end {
            true => lines::count(field.text(text)),
            false => 0,
        };
        Ok((field, next, line + breaks))
    }

    /// Appends a field's content: without escape characters, and with each pair of quotes made one.
    pub fn unescape(&self, field: Field, text: &[u8], out: &mut Vec<u8>) {
        let mut rest = field.text(text);
        let escape = self.escape.unwrap_or(b'"');
        let quote = if field.quoted { b'"' } else { escape };
        while field.escaped
            && let Some(at) = memchr2(escape, quote, rest)
        {
            out.extend_from_slice(&rest[..at]);
            out.push(rest[at + 1]);
            rest = &rest[at + 2..];
        }
        out.extend_from_slice(rest);
    }

    /// The size of the whole rows that `text` starts with.
    pub fn whole_rows(&self, text: &[u8]) -> usize {
        let text = &text[..lines::whole(text)];
        if !self.quoting || memchr2(b'"', self.escape.unwrap_or(b'"'), text).is_none() {
            return text.len();
        }
        let mut cursor = Cursor::default();
        let (mut stops, mut whole) = (self.stops(text), 0);
        while self.filler.skip(text, &mut cursor) {
            match self.split(&mut stops, &mut cursor, |_| {}) {
                Ok(_) => whole = cursor.at,
                Err(BadField::Open(..)) => return whole + self.leading_filler(&text[whole..]),
                // Parsing the chunk will report it.
                Err(BadField::Stray(..)) => break,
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
