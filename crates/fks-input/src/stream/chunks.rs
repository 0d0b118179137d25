//! Cutting a stream into chunks of whole records.

use std::io::{self, Read};

use crate::batch::Batch;
use crate::error::Fault;
use crate::format::parser::Parser;
use crate::limits::KEY_TEXT_LIMIT;
use crate::options::Request;
use crate::show;
use crate::stream::buffer::{Buffer, CHUNK};
use crate::stream::source::Stream;

/// Reads a stream, and hands it out in chunks.
pub struct Chunker {
    stream: Stream,
    /// Read, but not yet handed out. It starts between records.
    pending: Buffer,
    prompt: bool,
    limit: usize,
    limit_advice: &'static str,
    /// Whether a last line without a line end gets one, so that the parsers need not handle that.
    end_last_line: bool,
    /// Whether a CR alone ends a line.
    cr_ends_line: bool,
    /// The text handed out ended in CR, so an LF that comes next is part of that line end.
    after_cr: bool,
    ended: bool,
    finished: bool,
}

impl Chunker {
    pub fn new(stream: Stream, request: &Request, end_last_line: bool) -> Self {
        Self {
            stream,
            pending: Buffer::default(),
            prompt: request.prompt,
            limit: request.record_limit,
            limit_advice: request.limit_advice,
            end_last_line,
            cr_ends_line: !request.options.keep_blank_lines,
            after_cr: false,
            ended: false,
            finished: false,
        }
    }

    /// Puts the pending text back, and from now on makes a chunk of whatever each read through
    /// `wrap` brings. This lets checks cut a short text anywhere.
    pub fn reread(&mut self, wrap: impl FnOnce(Stream) -> Stream) {
        let pending = io::Cursor::new(std::mem::take(&mut self.pending).text().to_vec());
        let rest = std::mem::replace(&mut self.stream, Box::new(io::empty()));
        self.stream = wrap(Box::new(pending.chain(rest)));
        (self.prompt, self.ended) = (true, false);
    }

    pub fn pending(&self) -> &[u8] {
        self.pending.text()
    }

    pub fn ended(&self) -> bool {
        self.ended
    }

    /// Drops `size` bytes from the front of the pending text.
    pub fn skip(&mut self, size: usize) {
        if size > 0 {
            self.after_cr = self.pending()[size - 1..] == *b"\r";
            self.pending.remove_front(size);
        }
    }

    /// Adds to the pending text, unless that has reached the limit on one record.
    pub fn read_more(&mut self) -> Result<(), Fault> {
        let length = self.pending.length;
        if length > self.limit {
            let (limit, advice) = (show::size(self.limit as u64), self.limit_advice);
            let message = format!(
                "the record is longer than the limit of {limit}; \
                 is a line end or a closing quote missing? If not, {advice}"
            );
            return Err(Fault::at(0, message));
        }
        // A long record is searched for its end after each step, so steps grow with it.
        let goal = length + CHUNK.max(length / 8).min(self.limit + 1 - length);
        while self.pending.length < goal && !self.ended {
            match self
                .stream
                .read(self.pending.room(goal - self.pending.length))
            {
                Ok(0) => self.ended = true,
                Ok(read) => self.pending.length += read,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(error.into()),
            }
            if std::mem::take(&mut self.after_cr) && self.pending().starts_with(b"\n") {
                self.pending.remove_front(1);
            }
            if self.prompt && length < KEY_TEXT_LIMIT {
                break;
            }
        }
        if self.ended && self.end_last_line {
            match self.pending() {
                [] | [.., b'\n'] => {}
                [.., b'\r'] if self.cr_ends_line => {}
                // This CR belongs to the line, and must not become part of its end.
                [.., b'\r'] => self.pending.push(b"\r\n"),
                _ => self.pending.push(b"\n"),
            }
        }
        Ok(())
    }

    /// Puts the next chunk, or the fault that kept it from being read, into `batch`. Returns
    /// false at the end of the input.
    pub fn next(&mut self, parser: &Parser, batch: &mut Batch) -> bool {
        if self.finished {
            return false;
        }
        batch.clear();
        // Reading into the batch's own buffer keeps the bytes in its thread's cache.
        if self.pending.length <= CHUNK {
            batch.buffer.push(self.pending.text());
            std::mem::swap(&mut self.pending, &mut batch.buffer);
            batch.buffer.clear();
        }
        match self.read_records(parser) {
            Ok(size) => {
                std::mem::swap(&mut self.pending, &mut batch.buffer);
                self.pending.push(&batch.buffer.text()[size..]);
                self.after_cr = size > 0 && batch.buffer.text()[size - 1..] == *b"\r";
                batch.buffer.length = size;
                self.finished = self.ended;
            }
            Err(fault) => {
                batch.fault = Some(fault);
                self.finished = true;
            }
        }
        batch.last = self.finished;
        true
    }

    /// Reads until the pending text starts with whole records, and returns their size.
    fn read_records(&mut self, parser: &Parser) -> Result<usize, Fault> {
        while !self.ended {
            match parser.whole_records(self.pending()) {
                0 => parser.check_unfinished(self.pending())?,
                size => return Ok(size),
            }
            self.read_more()?;
        }
        Ok(self.pending.length)
    }
}
