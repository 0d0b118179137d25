//! One input, from opening it to its last record.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

use crate::append::Appender;
use crate::batch::Batch;
use crate::counts::Counts;
use crate::detect::about::{About, Concerns};
use crate::detect::preamble::Preamble;
use crate::encoding::Encoding;
use crate::error::{Error, Fault, Result};
use crate::format::parser::Parser;
use crate::options::{ARCHIVE_EXTENSIONS, Format, Request};
use crate::path::{is_stdin, metadata, name, unreadable};
use crate::stream::chunks::Chunker;
use crate::stream::parallel::{self, Order};
use crate::stream::source::{Source, Stream};

/// An input whose start has been read, and whose records are ready to be.
pub struct Input {
    /// What its start showed.
    pub about: About,
    request: Request,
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
        let is_named = |extension: &&str| {
            path.extension()
                .is_some_and(|own| own.eq_ignore_ascii_case(extension))
        };
        if ARCHIVE_EXTENSIONS.iter().any(is_named)
            && metadata.as_ref().is_some_and(|file| file.len() < 4)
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
        let mut about = About::new(name, format);
        let facts = source.compression.into_iter().chain([encoding.name()]);
        about.facts.extend(facts.map(str::to_owned));
        about.marked = source.marked;
        let mut chunker = Chunker::new(source.stream, &request, format != Format::Cdb);
        let preamble = Preamble::new(&mut chunker, &mut about, request.clone(), encoding);
        let (syntax, counts) = preamble.read(source.declared.is_some())?;
        let parser = Parser {
            syntax,
            encoding,
            trim_keys: request.options.trim || request.typed_keys,
            trim_values: request.options.trim_values,
        };
        if parser.shares_lines() {
            about.unit = "object";
        }
        Ok(Self {
            about,
            request,
            chunker,
            parser,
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
        self.read_all_ordered(workers, |worker, batch, _| consume(worker, batch))
    }

    /// Like [`read_all`](Self::read_all), but `consume` can wait for the batches before its own.
    pub fn read_all_ordered<W: Send, E: From<Error> + Send>(
        &mut self,
        workers: &mut [W],
        consume: impl Fn(&mut W, &Batch, &mut Order) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let (chunker, name) = (&mut self.chunker, &self.about.name);
        self.counts = parallel::read(chunker, &self.parser, name, self.counts, workers, consume)?;
        Ok(())
    }

    /// A writer of this input's records with the request's `added_column`. With `escape_formulas`,
    /// it puts an apostrophe before each cell that [`is_formula`](crate::is_formula).
    pub fn appender(&self, escape_formulas: bool) -> Result<Appender> {
        Appender::new(
            &self.parser.syntax,
            &self.about,
            &self.request,
            escape_formulas,
        )
        .map_err(|why| Error::new(format!("{}: {why}", self.about.name)))
    }

    /// From now on, makes a chunk of whatever each read through `wrap` brings. This lets tests cut
    /// a short text anywhere.
    pub fn reread(&mut self, wrap: impl FnOnce(Stream) -> Stream) {
        self.chunker.reread(wrap);
    }

    /// A [`position`](crate::Record::position) that no record read so far exceeds.
    pub fn positions(&self) -> u64 {
        match self.parser.shares_lines() {
            true => self.counts.records,
            false => self.counts.lines,
        }
    }

    /// Row numbers given so far. Records skipped as missing have one too.
    pub fn rows(&self) -> u64 {
        self.counts.records
    }

    /// Records handed over so far.
    pub fn records(&self) -> u64 {
        self.counts.records - self.counts.missing.count
    }

    /// What was understood, in one line.
    pub fn summary(&self) -> String {
        self.about.summary(&self.counts)
    }

    /// A note on the records skipped as missing so far, if there were any.
    pub fn skipped(&self) -> Option<String> {
        self.about.skipped(&self.counts)
    }

    /// Warnings about the records read so far.
    pub fn warnings(&self) -> Vec<String> {
        let (request, options) = (&self.request, &self.request.options);
        let numbered = request.numbers_rows && self.about.has_values == Some(false);
        // Where comments are skipped, nobody takes row numbers for line numbers.
        let commented = options.comments || options.comment_mark.is_some();
        let concerns = Concerns {
            blank_lines: (numbered || request.prints_rows)
                && !commented
                && self.about.format != Format::Jsonl,
            repeated_headers: !options.skip_repeated_headers,
            odd_keys: !options.keep_blank_lines,
        };
        self.about.warnings(&self.counts, &concerns)
    }
}
