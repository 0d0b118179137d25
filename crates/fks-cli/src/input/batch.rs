//! A chunk of input with the records found in it. Its buffers are reused from chunk to chunk.

use super::chunks::{Buffer, CHUNK};
use crate::error::{Error, Result};

/// Marks a span of the scratch buffer. Chunks stay below 2 GiB, which leaves this bit free.
const IN_SCRATCH: u32 = 1 << 31;

/// Where a key or value lies: in the chunk, or in the scratch buffer if it had to be unescaped.
#[derive(Clone, Copy, Default)]
pub struct Span {
    start: u32,
    length: u32,
}

impl Span {
    #[inline]
    pub fn new(start: usize, end: usize) -> Self {
        Self {
            start: start as u32,
            length: (end - start) as u32,
        }
    }

    /// The span of `part`, which is a slice of `whole`.
    pub fn of(part: &[u8], whole: &[u8]) -> Self {
        let start = part.as_ptr().addr() - whole.as_ptr().addr();
        Self::new(start, start + part.len())
    }

    /// The span of `part`, which is a slice of this span's `bytes`.
    pub fn narrow(self, part: &[u8], bytes: &[u8]) -> Self {
        let inner = Self::of(part, bytes);
        Self {
            start: self.start + inner.start,
            ..inner
        }
    }

    /// The span of what `write` appends to `scratch`.
    pub fn append(scratch: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) -> Self {
        let start = scratch.len();
        write(scratch);
        let span = Self::new(start, scratch.len());
        Self {
            start: span.start | IN_SCRATCH,
            ..span
        }
    }

    #[inline]
    pub fn get<'a>(self, text: &'a [u8], scratch: &'a [u8]) -> &'a [u8] {
        let bytes = if self.start & IN_SCRATCH == 0 {
            text
        } else {
            scratch
        };
        let start = (self.start & !IN_SCRATCH) as usize;
        &bytes[start..start + self.length as usize]
    }
}

pub struct Entry {
    pub key: Span,
    pub value: Span,
    /// Counted from 0 at the start of the chunk.
    pub line: u32,
}

/// Something wrong with the input.
#[derive(Debug)]
pub struct Fault {
    /// Counted from 0 at the start of the text in hand; `None` if it concerns the whole file.
    pub line: Option<u32>,
    pub message: String,
}

impl Fault {
    pub fn at(line: u32, message: impl Into<String>) -> Self {
        Self {
            line: Some(line),
            message: message.into(),
        }
    }

    pub fn error(&self, name: &str, first_line: u64) -> Error {
        match self.line {
            Some(line) => Error::at(name, first_line + u64::from(line), &self.message),
            None => Error::new(format!("{name}: {}", self.message)),
        }
    }
}

impl From<std::io::Error> for Fault {
    fn from(error: std::io::Error) -> Self {
        Self {
            line: None,
            message: error.to_string(),
        }
    }
}

/// How often something was seen, and on which line first.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Seen {
    pub count: u64,
    pub first: u64,
}

impl Seen {
    pub fn add(&mut self, count: u64, line: u64) {
        if self.count == 0 {
            self.first = line;
        }
        self.count += count;
    }
}

/// Counts over a chunk, or over all the chunks so far.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub lines: u64,
    pub records: u64,
    /// Keys that have blanks around them.
    pub padded: Seen,
    pub empty: Seen,
}

/// What a parser makes of a chunk.
#[derive(Default)]
pub struct Parsed {
    pub entries: Vec<Entry>,
    pub scratch: Vec<u8>,
    pub tally: Tally,
}

pub struct Record<'a> {
    pub key: &'a [u8],
    pub value: &'a [u8],
    /// The line where it starts, from 1.
    pub line: u64,
    /// Its number among the input's records, from 0.
    pub row: u64,
}

#[derive(Default)]
pub struct Batch {
    pub(super) buffer: Buffer,
    /// Whether the input ends with this chunk.
    pub(super) last: bool,
    pub(super) parsed: Parsed,
    /// What stopped the parser. The records before it are good.
    pub(super) fault: Option<Fault>,
    before: Tally,
}

impl Batch {
    pub(super) fn clear(&mut self) {
        self.buffer.clear();
        self.parsed.entries.clear();
        self.parsed.entries.shrink_to(CHUNK);
        self.parsed.scratch.clear();
        self.parsed.scratch.shrink_to(2 * CHUNK);
        self.parsed.tally = Tally::default();
        self.fault = None;
    }

    /// Numbers the records, given the counts up to this chunk, and returns the counts after it.
    pub(super) fn follow(&mut self, before: Tally) -> Tally {
        self.before = before;
        let (own, mut after) = (self.parsed.tally, before);
        after.lines += own.lines;
        after.records += self.parsed.entries.len() as u64;
        after
            .padded
            .add(own.padded.count, self.first_line() + own.padded.first);
        after
            .empty
            .add(own.empty.count, self.first_line() + own.empty.first);
        after
    }

    pub(super) fn first_line(&self) -> u64 {
        self.before.lines + 1
    }

    pub(super) fn check(&self, name: &str) -> Result<()> {
        self.fault
            .as_ref()
            .map_or(Ok(()), |fault| Err(fault.error(name, self.first_line())))
    }

    #[inline]
    pub fn records(&self) -> impl Iterator<Item = Record<'_>> {
        let (text, scratch) = (self.buffer.text(), &self.parsed.scratch[..]);
        let first_line = self.first_line();
        self.parsed
            .entries
            .iter()
            .zip(self.before.records..)
            .map(move |(entry, row)| Record {
                key: entry.key.get(text, scratch),
                value: entry.value.get(text, scratch),
                line: first_line + u64::from(entry.line),
                row,
            })
    }
}
