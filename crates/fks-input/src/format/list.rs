//! The `lines` format: a list of keys, one on each line.

use memchr::{memchr, memrchr};

use crate::batch::{Parsed, Span};
use crate::error::Fault;
use crate::format::lines::Filler;
use crate::format::missing::Missing;
use crate::options::Request;

pub struct List {
    pub filler: Filler,
    /// The line that `--header` skipped.
    pub header: Option<Vec<u8>>,
    skip_repeated_headers: bool,
    missing: Missing,
}

impl List {
    pub fn new(request: &Request, filler: Filler) -> Self {
        Self {
            filler,
            header: None,
            skip_repeated_headers: request.options.skip_repeated_headers,
            missing: Missing::new(request),
        }
    }

    /// The size of the whole lines that `text` starts with. A cut after LF is preferred, because a
    /// CR at the end of a chunk does not show whether it stands alone.
    pub fn whole_lines(&self, text: &[u8]) -> usize {
        memrchr(b'\n', text).map_or_else(|| self.filler.whole(text), |end| end + 1)
    }

    pub fn parse(&self, text: &[u8], parsed: &mut Parsed) -> Result<(), Fault> {
        parsed.counts.has_lf = memchr(b'\n', text).is_some();
        let plain =
            self.filler.comment_mark.is_empty() && self.header.is_none() && !self.missing.skip;
        self.filler
            .each_line(text, parsed, |parsed, start, end, line| {
                if matches!(text[end..], [b'\r', next, ..] if next != b'\n' && next != b'\r') {
                    parsed.counts.lone_cr.note(line);
                }
                if plain {
                    parsed.push(Span::new(start, end), Span::new(start, end), line);
                    return Ok(());
                }
                let key = self.filler.without_comment(&text[start..end]);
                if self.header.as_deref() == Some(key) {
                    parsed.counts.headers.note(line);
                    if self.skip_repeated_headers {
                        return Ok(());
                    }
                }
                let span = Span::of(key, text);
                match self.missing.skips_key(key) {
                    true => parsed.skip_missing(line),
                    false => parsed.push(span, span, line),
                }
                Ok(())
            })
    }
}
