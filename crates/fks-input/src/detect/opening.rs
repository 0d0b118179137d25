//! Working out the delimiter, header and columns of TSV or CSV from the first rows.

use crate::detect::columns::Columns;
use crate::detect::sample::{DELIMITERS, Row, Sample};
use crate::detect::warnings::Reading;
use crate::error::Fault;
use crate::format::advice;
use crate::format::delimited::{Delimited, Value};
use crate::format::fields::Dialect;
use crate::format::lines::{self, Cursor, Filler};
use crate::format::missing::Missing;
use crate::options::{Format, Request};
use crate::show::quote;
use crate::token::Delimiter;

/// The start of TSV or CSV, after any blank lines and comments.
pub struct Opening<'a> {
    /// Whole lines.
    pub text: &'a [u8],
    /// Whether that is all of the input.
    pub complete: bool,
    /// Whether it is only what a pipe has brought so far.
    pub scant: bool,
    pub first_line: u64,
    /// The comment on the line above `text`, which may be the header.
    pub comment: Option<&'a [u8]>,
    pub format: Format,
    pub filler: Filler,
    pub request: &'a Request,
}

pub struct Detected {
    pub delimited: Delimited,
    /// Where the records start.
    pub body: Cursor,
    /// What was understood, for the summary.
    pub facts: Vec<String>,
    /// What may have been misunderstood.
    pub doubts: Vec<Fault>,
}

impl Opening<'_> {
    /// `None` if the text is too short to tell or, being complete, has no rows.
    pub fn detect(&self) -> Result<Option<Detected>, Fault> {
        let (request, options, header) = (self.request, &self.request.options, self.has_header());
        let Some(mut sample) = self.sample()? else {
            return Ok(None);
        };
        let (dialect, names) = (sample.dialect, request.names());
        let comment = self.comment_as_row(dialect, sample.rows[0].start);
        let has_names = |row: &&Row| names.iter().all(|name| !row.columns_named(name).is_empty());
        let named = header && !names.is_empty();
        let commented_header = comment
            .as_ref()
            .filter(has_names)
            .filter(|_| named && sample.named_header(&names).is_none());
        let mut skipped = 0;
        if let Some(row) = commented_header {
            sample.rows.insert(0, row.clone());
        } else if header && options.skip_lines.is_none() && (named || !dialect.blanks) {
            skipped = sample.title_rows(&names, self.first_line)?;
        }
        let (title, rows) = sample.rows.split_at(skipped);
        let first = &rows[0];
        let ragged = options.ragged || dialect.blanks;
        if !header
            && !ragged
            && !options.skips_missing()
            && first.cells.len() == 1
            && let Some((width, _)) = sample.shape()
        {
            let message = format!(
                "short row {}: found 1 column, expected {width}; skip a title with --skip-lines, \
                 lines that start with # with --comments, or short rows with --skip-missing",
                quote(&first.cells[0]),
            );
            return Err(Fault::at(first.start.line, message));
        }
        let advice = |column: &str| self.find_elsewhere(column, &sample);
        let columns = Columns::new(rows, header, request, &advice);
        let (key, value) = columns
            .choose(request)
            .map_err(|why| Fault::at(first.start.line, why))?;

        let needed = 1 + if let Value::Column(column) = value {
            column.max(key)
        } else {
            key
        };
        let width = columns.width.max(needed);
        let (least, most) = if ragged {
            (needed, usize::MAX)
        } else {
            (width, width)
        };
        let (header_line, header_text) = match (commented_header, self.comment) {
            (Some(_), Some(comment)) => (self.first_line - 1, comment),
            _ => (
                self.first_line + u64::from(first.start.line),
                &self.text[first.start.at..first.end],
            ),
        };
        let delimited = Delimited {
            dialect,
            key,
            value,
            least,
            most,
            usual: columns.first.cells.len().max(least),
            header: if header {
                first.cells.clone()
            } else {
                Vec::new()
            },
            header_text: if header {
                header_text.to_vec()
            } else {
                Vec::new()
            },
            skip_repeated_headers: options.skip_repeated_headers,
            missing: Missing::new(request),
        };
        let comment = comment.as_ref().filter(|_| title.is_empty());
        let reading = Reading {
            delimited: &delimited,
            title,
            rows,
            comment,
            request,
        };
        Ok(Some(Detected {
            body: if header { first.next } else { first.start },
            facts: facts(&delimited, &columns, header_line),
            doubts: reading.doubts(),
            delimited,
        }))
    }

    fn has_header(&self) -> bool {
        self.request.has_header(self.format)
    }

    fn sample_as(&self, delimiter: Delimiter, quoting: bool) -> Sample {
        let dialect = Dialect::new(delimiter, quoting, self.request.options.escape, self.filler);
        Sample::new(self.text, dialect, self.has_header())
    }

    /// The first rows, split by the delimiter that was given or that fits them.
    fn sample(&self) -> Result<Option<Sample>, Fault> {
        let (quoting, header) = (self.format == Format::Csv, self.has_header());
        let given = self.request.options.delimiter;
        let delimiters = match given {
            Some(delimiter) => vec![delimiter],
            None if quoting => DELIMITERS.map(Delimiter::byte).to_vec(),
            None => vec![Delimiter::TAB],
        };
        let samples: Vec<_> = delimiters
            .into_iter()
            .map(|delimiter| self.sample_as(delimiter, quoting))
            .collect();
        // No answer is due before the first record, so even a pipe can wait for it.
        let enough = if header && self.scant { 2 } else { 1 };
        if !self.complete
            && samples
                .iter()
                .any(|sample| sample.open && sample.rows.len() < enough)
        {
            return Ok(None);
        }
        let mut best = Sample::best(samples, &self.request.names())?;
        if best.rows.is_empty() {
            return best.fault.map_or(Ok(None), Err);
        }
        if quoting && header && given.is_none() && *best.dialect.delimiter != *b"\t" {
            let dialect = Dialect {
                spaced: true,
                ..best.dialect
            };
            let spaced = Sample::new(self.text, dialect, header);
            if self.is_spaced(&spaced) {
                best = spaced;
            }
        }
        Ok(Some(best))
    }

    /// The comment without its mark, as a row that takes up no room at `place`.
    fn comment_as_row(&self, dialect: Dialect, place: Cursor) -> Option<Row> {
        let comment = self.comment?.trim_ascii_start();
        let mut text = comment
            .strip_prefix(&*self.filler.comment_mark)
            .unwrap_or(comment);
        while let [b'#' | b' ', rest @ ..] = text {
            text = rest;
        }
        let row = Sample::new(text, dialect, true).rows.into_iter().next()?;
        Some(Row {
            start: place,
            end: place.at,
            next: place,
            ..row
        })
    }

    /// Advice on a `column` that `sample` lacks: options that would find it, if there are any.
    fn find_elsewhere(&self, column: &str, sample: &Sample) -> String {
        let (own, number) = (&sample.dialect, column.parse::<usize>().ok());
        let has_column = |other: &Sample| match number {
            Some(number) => {
                let fits = |(width, _)| (2..=width).contains(&number);
                sample.shape().is_none() && other.shape().is_some_and(fits)
            }
            None => other.named_header(&[column]).is_some(),
        };
        let mut others = DELIMITERS
            .iter()
            .map(|&byte| self.sample_as(Delimiter::byte(byte), true))
            .chain([self.sample_as(Delimiter::Blanks, false)])
            .filter(|other| other.shape().is_some() || other.dialect.delimiter == own.delimiter);
        let csv = advice::as_csv(self.has_header());
        match others
            .find(has_column)
            .filter(|_| !has_column(sample))
            .map(|other| other.dialect)
        {
            Some(other) if other.blanks => {
                "; to split at runs of blanks, use --delimiter blanks".to_owned()
            }
            Some(other) if other.delimiter == own.delimiter => {
                format!("; the names are in quotes, which tsv keeps, so use {csv}")
            }
            Some(other) => {
                let (shown, delimiter) = (quote(&other.delimiter), advice::delimiter(&other));
                format!("; the delimiter seems to be {shown}, so use {csv} --delimiter {delimiter}")
            }
            None => {
                let mut rows = sample.rows.iter().filter(|_| number.is_none());
                match rows.find(|row| !row.columns_named(column).is_empty()) {
                    Some(row) => {
                        let above = self.first_line - 1 + u64::from(row.start.line);
                        format!(
                            "; if line {} is the header, use --skip-lines {above}",
                            above + 1
                        )
                    }
                    None => String::new(),
                }
            }
        }
    }

    /// Whether a space follows the delimiters, except perhaps before a quoted or empty field.
    fn is_spaced(&self, sample: &Sample) -> bool {
        let spaced = |row: &Row| {
            let (mut cursor, mut first, mut some, mut all) = (row.start, true, false, true);
            let mut stops = sample.dialect.stops(self.text);
            let split = sample.dialect.split(&mut stops, &mut cursor, |field| {
                if !std::mem::take(&mut first) {
                    let before = &self.text[..field.start];
                    let unquoted = before.strip_suffix(b"\"");
                    let space = unquoted.unwrap_or(before).ends_with(b" ");
                    some |= space;
                    all &= space || unquoted.is_some() || field.start == field.end;
                }
            });
            (some, all && split.is_ok())
        };
        let rows: Vec<_> = sample.rows.iter().map(spaced).collect();
        // The header alone could merely be untidy, and the records alone could mean their spaces.
        let mut wide = sample
            .rows
            .iter()
            .zip(&rows)
            .filter(|(row, _)| row.filled() > 1);
        rows.iter().all(|&(_, all)| all)
            && wide.next().is_some_and(|(_, &(some, _))| some)
            && wide.any(|(_, &(some, _))| some)
    }
}

/// The delimiter that Excel's `sep=;` line names, if `text` starts with one.
pub fn sep_line(text: &[u8]) -> Option<u8> {
    let end = lines::end(text, 0);
    let line = &text[..end];
    let (start, rest) = line
        .strip_prefix(b"\"")
        .unwrap_or(line)
        .split_at_checked(4)?;
    let (&delimiter, padding) = rest.split_first()?;
    let only_padding = padding
        .iter()
        .all(|&byte| byte == delimiter || byte == b'"');
    let usable = delimiter.is_ascii() && delimiter != b'"' && !delimiter.is_ascii_alphanumeric();
    (start.eq_ignore_ascii_case(b"sep=") && only_padding && usable).then_some(delimiter)
}

/// What the summary says about the columns.
fn facts(delimited: &Delimited, columns: &Columns, header_line: u64) -> Vec<String> {
    let (dialect, mut facts) = (&delimited.dialect, Vec::new());
    if dialect.blanks {
        facts.push("split at blanks".to_owned());
    } else if columns.first.cells.len() > 1 {
        let space: &[u8] = if dialect.spaced { b" " } else { b"" };
        facts.push(format!(
            "delimiter {}",
            quote(&[&dialect.delimiter, space].concat())
        ));
    }
    facts.push(match delimited.has_header() {
        true => format!("header on line {header_line}"),
        false => "no header".to_owned(),
    });
    facts.push(format!("key in column {}", columns.label(delimited.key)));
    match delimited.value {
        Value::Column(column) => facts.push(format!("value in column {}", columns.label(column))),
        Value::Rest => facts.push("value in the rest of the line".to_owned()),
        Value::WholeRow | Value::Nothing => {}
    }
    facts
}
