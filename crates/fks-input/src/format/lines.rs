//! Line ends, and the lines that hold no record.
//!
//! LF, CRLF and CR each end a line. The parsers only ever see whole lines.

use memchr::{memchr_iter, memchr2, memrchr2};

use crate::batch::Parsed;
use crate::error::Fault;
use crate::format::stops::Stops;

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

/// A place in a text.
#[derive(Clone, Copy, Default)]
pub struct Cursor {
    pub at: usize,
    pub line: u32,
}

impl Cursor {
    /// Moves past the line end at `end`.
    #[inline]
    pub fn pass(&mut self, text: &[u8], end: usize) {
        self.at = after(text, end);
        self.line += 1;
    }
}

/// What may stand between records.
#[derive(Clone, Copy)]
pub struct Filler {
    pub comments: bool,
    /// Byte-order marks at the start of any line, as joining files with `cat` leaves them.
    pub marks: bool,
    /// The delimiter of TSV or CSV, which an empty row is full of.
    pub delimiter: Option<u8>,
}

impl Filler {
    /// Moves `cursor` to the next record, and says whether there is one.
    #[inline]
    pub fn skip(self, text: &[u8], cursor: &mut Cursor) -> bool {
        match text.get(cursor.at) {
            Some(&byte) if byte > b'#' && byte != 0xef && Some(byte) != self.delimiter => true,
            _ => self.skip_slowly(text, cursor),
        }
    }

    fn skip_slowly(self, text: &[u8], cursor: &mut Cursor) -> bool {
        while cursor.at < text.len() {
            let rest = &text[cursor.at..];
            if self.marks && rest.starts_with("\u{feff}".as_bytes()) {
                cursor.at += 3;
                continue;
            }
            let blank = |&byte: &u8| byte == b' ' || byte == b'\t' || Some(byte) == self.delimiter;
            let empty = matches!(
                rest.iter().find(|byte| !blank(byte)),
                None | Some(b'\n' | b'\r')
            );
            let comment = self.comments && rest[0] == b'#';
            if !empty && !comment {
                return true;
            }
            cursor.pass(text, end(text, cursor.at));
        }
        false
    }

    /// Calls `record` with the start, the end and the number of each line that holds a record.
    #[inline]
    pub fn each_line(
        self,
        text: &[u8],
        parsed: &mut Parsed,
        mut record: impl FnMut(&mut Parsed, usize, usize, u32) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let (mut cursor, mut stops) = (Cursor::default(), Stops::new(text, b'\n'));
        while self.skip(text, &mut cursor) {
            let end = stops.next(cursor.at);
            record(parsed, cursor.at, end, cursor.line)?;
            cursor.pass(text, end);
        }
        parsed.counts.lines = cursor.line.into();
        Ok(())
    }
}
