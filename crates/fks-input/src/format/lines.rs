//! Line ends, and the lines that hold no record.
//!
//! LF, CRLF and CR each end a line. The parsers only ever see whole lines.

use memchr::{memchr, memchr_iter, memchr2, memrchr, memrchr2};

use crate::batch::Parsed;
use crate::error::Fault;
use crate::format::stops::Stops;
use crate::token::Token;

pub const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// The size of the whole lines that `text` starts with.
pub fn whole(text: &[u8]) -> usize {
    memrchr2(b'\n', b'\r', text).map_or(0, |end| end + 1)
}

/// Where the line that holds `at` ends.
#[inline]
pub fn end(text: &[u8], at: usize) -> usize {
    memchr2(b'\n', b'\r', &text[at..]).map_or(text.len(), |length| at + length)
}

/// Where the line after the line end at `end` starts.
#[inline]
pub fn after(text: &[u8], end: usize) -> usize {
    match text[end..] {
        [] => end,
        [b'\r', b'\n', ..] => end + 2,
        _ => end + 1,
    }
}

/// The number of line ends in `text`.
pub fn count(text: &[u8]) -> u32 {
    let lone_crs = memchr_iter(b'\r', text).filter(|&at| text.get(at + 1) != Some(&b'\n'));
    (memchr_iter(b'\n', text).count() + lone_crs.count()) as u32
}

/// Whether `byte` is a space or a tab.
#[inline]
pub fn is_blank(byte: u8) -> bool {
    byte == b' ' || byte == b'\t'
}

/// Where the run of spaces and tabs at `at` ends.
#[inline]
pub fn after_blanks(text: &[u8], at: usize) -> usize {
    at + text[at..]
        .iter()
        .take_while(|&&byte| is_blank(byte))
        .count()
}

/// A place in a text.
#[derive(Clone, Copy, Default)]
pub struct Cursor {
    pub at: usize,
    pub line: u32,
    /// The first blank line that was skipped on the way here.
    pub first_blank: Option<u32>,
}

impl Cursor {
    /// Moves past the line end at `end`.
    #[inline]
    pub fn pass(&mut self, text: &[u8], end: usize) {
        self.at = after(text, end);
        self.line += 1;
    }

    /// Notes in `parsed` what was passed on the way to the end of its chunk.
    pub fn finish(self, parsed: &mut Parsed) {
        parsed.counts.lines = self.line.into();
        if let Some(line) = self.first_blank {
            parsed.counts.blank.note(line);
        }
    }
}

/// The rules for filler, which is whatever may stand between records: blank lines, comments and
/// byte-order marks.
#[derive(Clone, Copy, Default)]
pub struct Filler {
    /// Whether lines that start with `#` are comments.
    pub comments: bool,
    /// What starts a comment, at a line's start or after a blank.
    pub comment_mark: Token,
    /// Whether to skip a byte-order mark at the start of any line, where `cat` leaves them.
    pub byte_order_marks: bool,
    /// Whether blank lines are records, and a CR alone is no line end.
    pub verbatim: bool,
    /// The delimiter of TSV or CSV. A row of nothing else counts as blank.
    pub delimiter: Token,
}

impl Filler {
    /// Like [`whole`], under these rules.
    pub fn whole(&self, text: &[u8]) -> usize {
        match self.verbatim {
            true => memrchr(b'\n', text).map_or(0, |end| end + 1),
            false => whole(text),
        }
    }

    /// Like [`end`], under these rules.
    pub fn end(&self, text: &[u8], at: usize) -> usize {
        if !self.verbatim {
            return end(text, at);
        }
        match memchr(b'\n', &text[at..]) {
            Some(length) => at + length - usize::from(text[at..at + length].ends_with(b"\r")),
            None => text.len(),
        }
    }

    /// Like [`count`], under these rules.
    pub fn count(&self, text: &[u8]) -> u32 {
        match self.verbatim {
            true => memchr_iter(b'\n', text).count() as u32,
            false => count(text),
        }
    }

    /// Moves `cursor` to the next record, and says whether there is one.
    #[inline]
    pub fn skip(&self, text: &[u8], cursor: &mut Cursor) -> bool {
        let ordinary = |byte: u8| {
            byte > b' '
                && byte != b'#'
                && byte != BYTE_ORDER_MARK[0]
                && byte != self.delimiter.lead()
                && byte != self.comment_mark.lead()
        };
        if text.get(cursor.at).is_some_and(|&byte| ordinary(byte)) {
            return true;
        }
        // By value, so that the caller's cursor can stay in registers.
        *cursor = self.skip_slowly(text, *cursor);
        cursor.at < text.len()
    }

    fn skip_slowly(&self, text: &[u8], mut cursor: Cursor) -> Cursor {
        while cursor.at < text.len() {
            let rest = &text[cursor.at..];
            if self.byte_order_marks && rest.starts_with(BYTE_ORDER_MARK) {
                cursor.at += BYTE_ORDER_MARK.len();
                continue;
            }
            let comment = (self.comments && rest[0] == b'#')
                || self.comment_mark.starts(&rest[after_blanks(rest, 0)..]);
            if !comment {
                if self.verbatim || !self.is_blank_line(rest) {
                    break;
                }
                cursor.first_blank.get_or_insert(cursor.line);
            }
            cursor.pass(text, self.end(text, cursor.at));
        }
        cursor
    }

    fn is_blank_line(&self, mut rest: &[u8]) -> bool {
        loop {
            rest = match rest {
                [] | [b'\n' | b'\r', ..] => return true,
                _ if self.delimiter.starts(rest) => &rest[self.delimiter.len()..],
                [b' ' | b'\t', rest @ ..] => rest,
                _ => return false,
            };
        }
    }

    /// `line` without its comment and the blanks before that.
    #[inline]
    pub fn without_comment<'a>(&self, line: &'a [u8]) -> &'a [u8] {
        if self.comment_mark.is_empty() {
            return line;
        }
        let is_mark =
            |&at: &usize| at > 0 && is_blank(line[at - 1]) && self.comment_mark.starts(&line[at..]);
        match memchr_iter(self.comment_mark.lead(), line).find(is_mark) {
            Some(mark) => {
                let kept = line[..mark].iter().rposition(|&byte| !is_blank(byte));
                &line[..kept.map_or(0, |last| last + 1)]
            }
            None => line,
        }
    }

    /// Calls `record` with the start, the end and the number of each line that holds a record.
    #[inline]
    pub fn each_line(
        &self,
        text: &[u8],
        parsed: &mut Parsed,
        mut record: impl FnMut(&mut Parsed, usize, usize, u32) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let (mut cursor, mut stops) = (Cursor::default(), Stops::new(text, b'\n'));
        while self.skip(text, &mut cursor) {
            let end = match self.verbatim {
                true => self.end(text, cursor.at),
                false => stops.next(cursor.at),
            };
            record(parsed, cursor.at, end, cursor.line)?;
            cursor.pass(text, end);
        }
        cursor.finish(parsed);
        Ok(())
    }
}
