//! Working out the header and columns of TSV or CSV from the first rows.

use crate::detect::sample::{DELIMITERS, Row, Sample};
use crate::detect::warnings;
use crate::error::Fault;
use crate::format::delimited::{Delimited, Value};
use crate::format::fields::Dialect;
use crate::format::lines::{self, Cursor, Filler};
use crate::options::{Format, Request, Wanted};
use crate::show::{self, count, quote};

/// The start of the text.
pub struct Opening<'a> {
    /// Whole lines.
    pub text: &'a [u8],
    /// Whether that is all of the input.
    pub complete: bool,
    /// Whether it is only what a pipe has brought so far.
    pub scant: bool,
    pub first_line: u64,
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
        let options = &self.request.options;
        let header = self.request.has_header(self.format);
        let Some(sample) = self.sample(header)? else {
            return Ok(None);
        };
        let skipped = match header && options.skip_lines.is_none() {
            true => sample.title_rows(&self.request.names(), self.first_line)?,
            false => 0,
        };
        let (title, rows) = sample.rows.split_at(skipped);
        let first = &rows[0];
        let columns = Columns::new(rows, header);
        if !header
            && !options.ragged
            && first.cells.len() == 1
            && let Some((width, _)) = sample.shape()
        {
            let message = format!(
                "short row {}: found 1 column, expected {width}; skip a title with --skip-lines, \
                 or lines that start with # with --comments",
                quote(&first.cells[0]),
            );
            return Err(Fault::at(first.start.line, message));
        }
        let (key, value) = columns
            .choose(self.request)
            .map_err(|why| Fault::at(first.start.line, why))?;

        let needed = 1 + if let Value::Column(column) = value {
            column.max(key)
        } else {
            key
        };
        let width = columns.width.max(needed);
        let (least, most) = if options.ragged {
            (needed, usize::MAX)
        } else {
            (width, width)
        };
        let delimited = Delimited {
            dialect: sample.dialect,
            key,
            value,
            least,
            most,
        };

        let mut facts = Vec::new();
        if first.cells.len() > 1 {
            let space = if sample.dialect.spaced {
                &b" "[..]
            } else {
                b""
            };
            facts.push(format!(
                "delimiter {}",
                quote(&[&[sample.dialect.delimiter], space].concat())
            ));
        }
        facts.push(match header {
            true => format!(
                "header on line {}",
                self.first_line + u64::from(first.start.line)
            ),
            false => "no header".to_owned(),
        });
        facts.push(format!("key in column {}", columns.label(key)));
        if let Value::Column(column) = value {
            facts.push(format!("value in column {}", columns.label(column)));
        }
        let doubts = warnings::of_delimited(&delimited, title, rows, header, self.request);
        let body = if header { first.next } else { first.start };
        Ok(Some(Detected {
            delimited,
            body,
            facts,
            doubts,
        }))
    }

    /// The first rows, split by the delimiter that was given or that fits them.
    fn sample(&self, header: bool) -> Result<Option<Sample>, Fault> {
        let quoting = self.format == Format::Csv;
        let given = self.request.options.delimiter;
        let delimiters = match given {
            Some(delimiter) => vec![delimiter],
            None if quoting => DELIMITERS.to_vec(),
            None => vec![b'\t'],
        };
        let sample =
            |delimiter| Sample::new(self.text, Dialect::new(delimiter, quoting, self.filler));
        let samples: Vec<_> = delimiters.into_iter().map(sample).collect();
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
        if quoting && header && given.is_none() && best.dialect.delimiter != b'\t' {
            let spaced = Sample::new(
                self.text,
                Dialect {
                    spaced: true,
                    ..best.dialect
                },
            );
            if self.is_spaced(&spaced) {
                best = spaced;
            }
        }
        Ok(Some(best))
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
        let mut delimited = sample
            .rows
            .iter()
            .zip(&rows)
            .filter(|(row, _)| row.filled() > 1);
        rows.iter().all(|&(_, all)| all)
            && delimited.next().is_some_and(|(_, &(some, _))| some)
            && delimited.any(|(_, &(some, _))| some)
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

struct Columns<'a> {
    /// The header, or else the first record.
    first: &'a Row,
    header: bool,
    width: usize,
}

impl<'a> Columns<'a> {
    fn new(rows: &'a [Row], header: bool) -> Self {
        let first = &rows[0];
        // A delimiter at the end of each row makes no column. Without a header, though, a second
        // column of empty cells is how empty values are written.
        let mut width = first.cells.len();
        let least = if header { 1 } else { 2 };
        while width > least && !rows.iter().any(|row| row.is_filled(width - 1)) {
            width -= 1;
        }
        Self {
            first,
            header,
            width,
        }
    }

    fn label(&self, column: usize) -> String {
        match self.first.cells.get(column).filter(|_| self.header) {
            Some(name) => format!("{} {}", column + 1, quote(name)),
            None => (column + 1).to_string(),
        }
    }

    fn list(&self) -> String {
        let cells = self.first.cells[..self.width].iter().zip(1..);
        show::list(cells.map(|(cell, number)| format!("{number} {}", quote(cell))))
    }

    fn choose(&self, request: &Request) -> Result<(usize, Value), String> {
        let key = request
            .options
            .key
            .as_deref()
            .map(|key| self.find(key))
            .transpose()?;
        let value = match &request.value {
            Wanted::Column(column) => Value::Column(self.find(column)?),
            Wanted::WholeRecord => Value::WholeRow,
            Wanted::Nothing => Value::Nothing,
            Wanted::Default => match self.width {
                1 => Value::Nothing,
                2 => Value::Column(if key == Some(1) { 0 } else { 1 }),
                width => {
                    return Err(format!(
                        "there are {width} columns: {}; choose with --key and --value, \
                         or store --rows, --set or --whole-record",
                        self.list(),
                    ));
                }
            },
        };
        match (key, value) {
            (Some(key), _) => Ok((key, value)),
            (None, Value::Column(0)) if self.width == 2 => Ok((1, value)),
            (None, Value::Column(0)) if self.width > 2 => Err(format!(
                "column 1 is the value, so choose the key with --key: {}",
                self.list()
            )),
            (None, _) => Ok((0, value)),
        }
    }

    /// The column that a number or a name stands for.
    fn find(&self, column: &str) -> Result<usize, String> {
        let number = column.parse::<usize>().ok();
        if let Some(number) = number.filter(|number| (1..=self.first.cells.len()).contains(number))
        {
            return Ok(number - 1);
        }
        let name = quote(column.as_bytes());
        let named = if self.header {
            self.first.columns_named(column)
        } else {
            Vec::new()
        };
        match named[..] {
            [found] => Ok(found),
            [one, other, ..] => Err(format!(
                "columns {} and {} are both called {name}; choose one by its number",
                one + 1,
                other + 1,
            )),
            [] if number.is_none() && !self.header => Err(format!(
                "under --no-header no column is called {name}; give its number"
            )),
            [] => Err(format!(
                "no column {name} among the {}: {}; if the header is further down, use --skip-lines",
                count(self.width as u64, "column"),
                self.list(),
            )),
        }
    }
}
