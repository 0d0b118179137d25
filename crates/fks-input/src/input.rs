//! One input, from opening it to its last record.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

use crate::batch::{Batch, Counts};
use crate::detect::about::About;
use crate::detect::preamble::Preamble;
use crate::encoding::Encoding;
use crate::error::{Error, Fault, Result};
use crate::format::parser::Parser;
use crate::options::{Format, Request};
use crate::path::{is_stdin, metadata, name, unreadable};
use crate::show::count;
use crate::stream::chunks::Chunker;
use crate::stream::parallel;
use crate::stream::source::{Source, Stream};

/// An input whose start has been read, and whose records are ready to be.
pub struct Input {
    /// What its start showed.
    pub about: About,
    chunker: Chunker,
    parser: Parser,
    counts: Counts,
}

impl Input {
    /// Opens a file, or standard input for `-`. Its bytes are read through `wrap`, which can
    /// count them.
    pub fn open(
        path: &Path,
        request: &Request,
        wrap: impl FnOnce(Stream) -> Stream,
    ) -> Result<Self> {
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
        if presumed_csv && !options.no_header && !request.has_header(Format::Tsv) {
            return Err(Error::new(format!(
                "{}: the first row could be a header or data; say which with --header or --no-header",
                name(path)
            )));
        }
        Self::new(name(path), wrap(stream), format, request)
    }

    /// Reads the start of `stream`, which messages will call `name`.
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
        let counts = Counts {
            lines,
            ..Counts::default()
        };
        Ok(Self {
            about,
            chunker,
            parser: Parser {
                syntax,
                encoding,
                trim,
            },
            counts,
        })
    }

    /// Passes every batch to `consume`, on this thread.
    pub fn read_in_order<E: From<Error>>(
        &mut self,
        mut consume: impl FnMut(&Batch) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut batch = Batch::default();
        while self.chunker.next(&self.parser, &mut batch) {
            self.parser.parse(&mut batch);
            self.counts = batch.follow(self.counts);
            consume(&batch)?;
            batch.check(&self.about.name)?;
        }
        Ok(())
    }

    /// Passes every batch to `consume`, on one thread for each of `workers`. Of several errors, the
    /// one earliest in the input is returned.
    pub fn read_all<W: Send, E: From<Error> + Send>(
        &mut self,
        workers: &mut [W],
        consume: impl Fn(&mut W, &Batch) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let Self {
            about,
            chunker,
            parser,
            counts,
        } = self;
        *counts = parallel::read(chunker, parser, &about.name, *counts, workers, consume)?;
        Ok(())
    }

    /// From now on, makes a chunk of whatever each read through `wrap` brings. This lets tests cut
    /// a short text anywhere.
    pub fn reread(&mut self, wrap: impl FnOnce(Stream) -> Stream) {
        self.chunker.reread(wrap);
    }

    /// Lines read so far.
    pub fn lines(&self) -> u64 {
        self.counts.lines
    }

    /// Records read so far.
    pub fn records(&self) -> u64 {
        self.counts.records
    }

    /// What was understood, in one line.
    pub fn summary(&self) -> String {
        let (name, facts) = (&self.about.name, self.about.facts.join(", "));
        format!(
            "Read {} from {name}: {facts}",
            count(self.counts.records, "record")
        )
    }

    /// Warnings about the keys read so far.
    pub fn key_warnings(&self) -> impl Iterator<Item = String> {
        let kinds = [
            (
                self.counts.padded,
                "key",
                " with leading or trailing blanks",
                "they are kept unless you use --trim",
            ),
            (
                self.counts.empty,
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
