//! A chunk of input with the records found in it. Its buffers are reused from chunk to chunk.

use crate::counts::Counts;
use crate::error::{Fault, Result};
use crate::stream::buffer::{Buffer, CHUNK};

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

/// Where one record's key and value lie.
pub struct Spans {
    pub key: Span,
    pub value: Span,
    /// Its line and its number among the records, both counted from 0 at the start of the chunk.
    pub line: u32,
    pub row: u32,
}

/// What a parser makes of a chunk.
#[derive(Default)]
pub struct Parsed {
    pub records: Vec<Spans>,
    pub scratch: Vec<u8>,
    pub counts: Counts,
    /// Whether some row has another number of fields than the input's first.
    pub uneven: bool,
}

impl Parsed {
    #[inline]
    pub fn push(&mut self, key: Span, value: Span, line: u32) {
        let row = self.counts.records as u32;
        self.records.push(Spans {
            key,
            value,
            line,
            row,
        });
        self.counts.records += 1;
    }

    /// Counts a record that lacks its key or value. It keeps its row number, so that the numbers
    /// of the others still lead to their rows in the file.
    pub fn skip_missing(&mut self, line: u32) {
        self.counts.missing.note(line);
        self.counts.records += 1;
    }
}

/// One key with its value.
pub struct Record<'a> {
    /// The key, unquoted and unescaped.
    pub key: &'a [u8],
    /// The value, likewise. It means nothing unless [`About::has_values`](crate::About::has_values).
    pub value: &'a [u8],
    /// The line where it starts, from 1.
    pub line: u64,
    /// Its number among the input's records, from 0.
    pub row: u64,
    /// A number from 1 that grows with each record: its line, or where several can share a line,
    /// its number. [`About::unit`](crate::About::unit) says which.
    pub position: u64,
}

/// The records of one chunk of the input.
#[derive(Default)]
pub struct Batch {
    pub(crate) buffer: Buffer,
    /// Whether the input ends with this chunk.
    pub(crate) last: bool,
    pub(crate) parsed: Parsed,
    /// What stopped the parser. The records before it are good.
    pub(crate) fault: Option<Fault>,
    /// Whether several records can share a line.
    pub(crate) shared_lines: bool,
    before: Counts,
}

impl Batch {
    pub(crate) fn clear(&mut self) {
        self.buffer.clear();
        self.parsed.records.clear();
        self.parsed.records.shrink_to(CHUNK);
        self.parsed.scratch.clear();
        self.parsed.scratch.shrink_to(2 * CHUNK);
        self.parsed.counts = Counts::default();
        self.parsed.uneven = false;
        self.fault = None;
    }

    /// Numbers the records, given the counts up to this chunk, and returns the counts after it.
    pub(crate) fn follow(&mut self, before: Counts) -> Counts {
        self.before = before;
        let last = self.parsed.records.last();
        self.parsed.counts.last_record = last.map_or(0, |spans| spans.line.into());
        before.followed_by(&self.parsed.counts)
    }

    fn first_line(&self) -> u64 {
        self.before.lines + 1
    }

    pub(crate) fn check(&self, name: &str) -> Result<()> {
        self.fault
            .as_ref()
            .map_or(Ok(()), |fault| Err(fault.error(name, self.first_line())))
    }

    /// The records, in the order of the input.
    #[inline]
    pub fn records(&self) -> impl Iterator<Item = Record<'_>> {
        let (text, scratch) = (self.buffer.text(), &self.parsed.scratch[..]);
        let (first_line, first_row, shared_lines) =
            (self.first_line(), self.before.records, self.shared_lines);
        self.parsed.records.iter().map(move |spans| {
            let (line, row) = (
                first_line + u64::from(spans.line),
                first_row + u64::from(spans.row),
            );
            Record {
                key: spans.key.get(text, scratch),
                value: spans.value.get(text, scratch),
                line,
                row,
                position: if shared_lines { row + 1 } else { line },
            }
        })
    }
}
