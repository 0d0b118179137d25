//! Reading records from files as people save them.
//!
//! Bytes pass through [`source`] (decompression, decoding), [`preamble`] (title, header, columns),
//! [`chunks`] (cut between records) and [`parser`], and come out as [`Batch`]es.

mod batch;
mod cdb;
mod chunks;
mod decode;
mod fields;
mod hints;
mod jsonl;
mod layout;
mod lines;
mod options;
mod parallel;
mod parser;
mod preamble;
mod sample;
mod source;
mod stops;
mod table;

use std::fs::{self, File, Metadata};
use std::io;
use std::path::Path;

use indicatif::ProgressBar;

pub use batch::{Batch, Record};
use batch::{Fault, Tally};
use chunks::Chunker;
pub use decode::Encoding;
pub use options::{Format, Options, Request, Wanted};
use parser::Parser;
use preamble::Preamble;
use source::Source;
pub use source::{Stream, has_signature};

use crate::error::{Error, Result};
use crate::show::{self, count};

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call the input at `path`.
pub fn name(path: &Path) -> String {
    if is_stdin(path) {
        "standard input".to_owned()
    } else {
        show::path(path)
    }
}

/// Looks at an input without opening it, which would disturb a named pipe.
pub fn metadata(path: &Path) -> Result<Option<Metadata>> {
    if is_stdin(path) {
        return Ok(stdin_metadata());
    }
    let metadata = fs::metadata(path).map_err(|error| unreadable(path, error))?;
    if metadata.is_dir() {
        return Err(unreadable(path, "it is a directory; name the files in it"));
    }
    Ok(Some(metadata))
}

#[cfg(unix)]
fn stdin_metadata() -> Option<Metadata> {
    use std::os::fd::AsFd;
    File::from(io::stdin().as_fd().try_clone_to_owned().ok()?)
        .metadata()
        .ok()
}

#[cfg(not(unix))]
fn stdin_metadata() -> Option<Metadata> {
    None
}

fn unreadable(path: &Path, why: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot read {}: {why}", name(path)))
}

/// What is known of an input before its records are read.
#[derive(Default)]
pub struct About {
    pub name: String,
    /// Whether its records have values; `None` if it has no records to tell by.
    pub has_values: Option<bool>,
    /// Warnings.
    pub doubts: Vec<String>,
    facts: Vec<String>,
}

pub struct Input {
    pub about: About,
    chunker: Chunker,
    parser: Parser,
    tally: Tally,
}

impl Input {
    /// Opens a file, or standard input for `-`, and adds the bytes read from it to `progress`.
    pub fn open(path: &Path, request: &Request, progress: &ProgressBar) -> Result<Self> {
        let metadata = metadata(path)?.filter(Metadata::is_file);
        let archive = |extension: &str| {
            path.extension()
                .is_some_and(|own| own.eq_ignore_ascii_case(extension))
        };
        if (archive("gz") || archive("zst")) && metadata.as_ref().is_some_and(|file| file.len() < 4)
        {
            return Err(unreadable(path, "the archive is cut off (truncated)"));
        }
        let stream: Stream = match is_stdin(path) {
            true => Box::new(io::stdin()),
            false => Box::new(File::open(path).map_err(|error| unreadable(path, error))?),
        };
        let request = Request {
            prompt: request.prompt && metadata.is_none(),
            ..request.clone()
        };
        let options = &request.options;
        let format = options.format_of(path);
        // Delimited text that nobody called CSV is as likely to have a header as not.
        let presumed_csv =
            format == Format::Csv && options.format.is_none() && Format::of(path) != format;
        if presumed_csv && !options.no_header && !layout::has_header(&request, Format::Tsv) {
            return Err(Error::new(format!(
                "{}: the first row could be a header or data; say which with --header or --no-header",
                name(path)
            )));
        }
        Self::new(
            name(path),
            Box::new(progress.wrap_read(stream)),
            format,
            request,
        )
    }

    pub fn new(name: String, stream: Stream, format: Format, request: Request) -> Result<Self> {
        let source = Source::new(stream, request.options.encoding)
            .map_err(|error| Fault::from(error).error(&name, 1))?;
        request
            .check(format)
            .map_err(|why| Error::new(format!("{name}: {why}")))?;
        let encoding = source.declared.unwrap_or(match format {
            Format::Cdb => Encoding::Raw,
            _ => Encoding::Text(encoding_rs::UTF_8),
        });
        let facts = [
            Some(format.name()),
            source.compression,
            Some(encoding.name()),
        ];
        let facts = facts.into_iter().flatten().map(str::to_owned).collect();
        let mut about = About {
            name,
            facts,
            ..About::default()
        };
        let mut chunker = Chunker::new(source.stream, &request, format != Format::Cdb);
        let trim = request.options.trim;

        let mut preamble = Preamble {
            chunker: &mut chunker,
            about: &mut about,
            request,
            encoding,
            lines: 0,
        };
        let syntax = preamble.read(format, source.declared.is_some());
        let lines = preamble.lines;
        let syntax = syntax.map_err(|fault| fault.error(&about.name, lines + 1))?;
        let tally = Tally {
            lines,
            ..Tally::default()
        };
        Ok(Self {
            about,
            chunker,
            parser: Parser {
                syntax,
                encoding,
                trim,
            },
            tally,
        })
    }

    /// Passes every batch to `consume`, on this thread.
    pub fn read_in_order(&mut self, mut consume: impl FnMut(&Batch) -> Result<()>) -> Result<()> {
        let mut batch = Batch::default();
        while self.chunker.next(&self.parser, &mut batch) {
            self.parser.parse(&mut batch);
            self.tally = batch.follow(self.tally);
            consume(&batch)?;
            batch.check(&self.about.name)?;
        }
        Ok(())
    }

    /// See [`Chunker::reread`].
    pub fn reread(&mut self, wrap: impl FnOnce(Stream) -> Stream) {
        self.chunker.reread(wrap);
    }

    /// Lines read so far.
    pub fn lines(&self) -> u64 {
        self.tally.lines
    }

    /// Records read so far.
    pub fn records(&self) -> u64 {
        self.tally.records
    }

    /// What was understood, in one line.
    pub fn summary(&self) -> String {
        let (name, facts) = (&self.about.name, self.about.facts.join(", "));
        format!(
            "Read {} from {name}: {facts}",
            count(self.tally.records, "record")
        )
    }

    /// Warnings about the keys read so far.
    pub fn key_warnings(&self) -> impl Iterator<Item = String> {
        let kinds = [
            (
                self.tally.padded,
                "key",
                " with leading or trailing blanks",
                "they are kept unless you use --trim",
            ),
            (
                self.tally.empty,
                "empty key",
                "",
                "the empty string is taken as a key",
            ),
        ];
        kinds
            .into_iter()
            .filter(|(seen, ..)| seen.count > 0)
            .map(|(seen, noun, what, advice)| {
                let (name, keys, line) = (&self.about.name, count(seen.count, noun), seen.first);
                format!("{name}: {keys}{what}, the first on line {line}; {advice}")
            })
    }
}
