//! The first rows of TSV or CSV, and what they show about its delimiter and its title.

use crate::detect::header::{self, Column};
use crate::error::Fault;
use crate::format::advice;
use crate::format::fields::{BadField, Dialect};
use crate::format::lines::Cursor;
use crate::show::quote;

/// The delimiters that are detected.
pub const DELIMITERS: [u8; 4] = *b",;\t|";
const MAX_ROWS: usize = 100;
const MAX_COLUMNS: usize = 1 << 16;
/// Bytes of a cell that are kept, which is plenty for a column's name.
const MAX_CELL: usize = 1024;

#[derive(Clone)]
pub struct Row {
    pub cells: Vec<Vec<u8>>,
    pub start: Cursor,
    /// Where its text ends.
    pub end: usize,
    /// The start of the next line.
    pub next: Cursor,
    /// Whether a blank line or an empty row follows.
    pub gap: bool,
}

impl Row {
    pub fn is_filled(&self, column: usize) -> bool {
        self.cells
            .get(column)
            .is_some_and(|cell| !cell.trim_ascii().is_empty())
    }

    pub fn filled(&self) -> usize {
        (0..self.cells.len())
            .filter(|&column| self.is_filled(column))
            .count()
    }

    /// The columns called `name`. Failing that, the first column if it is `name` after a leading `#`.
    pub fn columns_named(&self, name: &str) -> Vec<usize> {
        let plain = self.columns_plainly_named(name);
        if !plain.is_empty() {
            return plain;
        }
        let first = String::from_utf8_lossy(&self.cells[0]).to_lowercase();
        let is_marked = first.trim_start_matches('#').trim() == name.trim().to_lowercase();
        Vec::from_iter(is_marked.then_some(0))
    }

    /// The columns called `name`: exactly or, failing that, in any letter case and without blanks.
    fn columns_plainly_named(&self, name: &str) -> Vec<usize> {
        let matching = |test: &dyn Fn(&[u8]) -> bool| -> Vec<usize> {
            (0..self.cells.len())
                .filter(|&column| test(&self.cells[column]))
                .collect()
        };
        let exact = matching(&|cell| cell == name.as_bytes());
        if !exact.is_empty() {
            return exact;
        }
        let name = name.trim().to_lowercase();
        matching(&|cell| String::from_utf8_lossy(cell).trim().to_lowercase() == name)
    }

    fn is_remark(&self) -> bool {
        self.cells[0].starts_with(b"#")
    }
}

/// The columns under the cells of the first of `rows`.
pub fn columns(rows: &[Row]) -> Vec<Column<'_>> {
    let Some((first, rest)) = rows.split_first() else {
        return Vec::new();
    };
    let below = |column: usize| {
        rest.iter()
            .filter_map(move |row| Some(&row.cells.get(column)?[..]))
    };
    let tops = first.cells.iter().enumerate();
    tops.map(|(column, top)| Column::new(top, below(column)))
        .collect()
}

/// The first rows, as one dialect splits them.
pub struct Sample {
    pub dialect: Dialect,
    pub rows: Vec<Row>,
    /// What ended the sample early.
    pub fault: Option<Fault>,
    /// Whether more text could bring more rows, which it cannot after a row that is bad for good.
    pub open: bool,
}

impl Sample {
    pub fn new(text: &[u8], dialect: Dialect, header: bool) -> Self {
        let mut sample = Self {
            dialect,
            rows: Vec::new(),
            fault: None,
            open: true,
        };
        let (mut cursor, mut stops) = (Cursor::default(), dialect.stops(text));
        while sample.rows.len() < MAX_ROWS && dialect.filler.skip(text, &mut cursor) {
            let start = cursor;
            if let Some(previous) = sample.rows.last_mut() {
                previous.gap = start.line > previous.next.line;
            }
            let mut cells = Vec::new();
            let split = dialect.split(&mut stops, &mut cursor, |field| {
                if cells.len() <= MAX_COLUMNS {
                    let mut cell = Vec::new();
                    dialect.unescape(field, text, &mut cell);
                    cell.truncate(MAX_CELL);
                    cell.shrink_to_fit();
                    cells.push(cell);
                }
            });
            let end = match split {
                Ok(end) => end,
                Err(bad) => {
                    sample.open = matches!(bad, BadField::Open(..));
                    sample.fault = Some(advice::bad_field(&bad, text, &dialect, header));
                    break;
                }
            };
            if cells.len() > MAX_COLUMNS {
                sample.open = false;
                sample.fault = Some(Fault::at(
                    start.line,
                    format!("more than {MAX_COLUMNS} columns"),
                ));
                break;
            }
            sample.rows.push(Row {
                cells,
                start,
                end,
                next: cursor,
                gap: false,
            });
        }
        sample
    }

    /// The sample whose delimiter fits best. The comma's comes first, and stands if none fits.
    pub fn best(mut samples: Vec<Self>, names: &[&str]) -> Result<Self, Fault> {
        let score = |sample: &Self| {
            let named = sample.named_header(names).is_some();
            let rows = sample.shape().map_or(0, |(_, rows)| rows);
            // Counting rows is not enough: a wrong delimiter takes the lines within a quoted field for rows.
            let unanimous = sample.open && rows > 0 && rows == sample.rows.len();
            (named, unanimous, rows)
        };
        let top = samples.iter().map(score).max().unwrap_or_default();
        samples.retain(|sample| score(sample) == top);
        if let [one, other, ..] = &samples[..]
            && top.2 > 0
        {
            let [one, other] = [one, other].map(|sample| quote(&sample.dialect.delimiter));
            let message =
                format!("the delimiter could be {one} or {other}; choose with --delimiter");
            return Err(Fault::at(0, message));
        }
        Ok(samples.swap_remove(0))
    }

    /// If the rows have several columns: their usual number, and how many rows have it.
    pub fn shape(&self) -> Option<(usize, usize)> {
        let widths: Vec<_> = self.rows.iter().map(|row| row.cells.len()).collect();
        let lead = widths.iter().position(|&width| width > 1)?;
        let body = &widths[lead..];
        let rows_of = |width| body.iter().filter(|&&other| other == width).count();
        let width = *body
            .iter()
            .filter(|&&width| width > 1)
            .max_by_key(|&&width| rows_of(width))?;
        let rows = rows_of(width);
        // A few delimiters further down a list do not give it columns.
        (lead == 0 || (rows >= 2 && 2 * rows > body.len())).then_some((width, rows))
    }

    /// The row that has all of `names`. A row such as `#id,name` counts only if no other row has
    /// them, because it may be a comment that repeats the real header.
    pub fn named_header(&self, names: &[&str]) -> Option<usize> {
        self.first_with(names, Row::columns_plainly_named)
            .or_else(|| self.first_with(names, Row::columns_named))
    }

    /// The first row in which `find` finds all of `names`, if the rows above it can pass for a title.
    fn first_with(&self, names: &[&str], find: fn(&Row, &str) -> Vec<usize>) -> Option<usize> {
        let has_names = |row: &Row| names.iter().all(|name| !find(row, name).is_empty());
        let header = self
            .rows
            .iter()
            .position(has_names)
            .filter(|_| !names.is_empty())?;
        let (above, filled) = (&self.rows[..header], self.rows[header].filled());
        let title = names.len() > 1
            || above.last().is_some_and(|row| row.gap)
            || above
                .iter()
                .all(|row| row.is_remark() || row.filled() < filled);
        title.then_some(header)
    }

    /// Whether the commas from row `header` on may be part of the text, as in a list of companies
    /// whose first names have none.
    fn may_be_one_column(&self, header: usize) -> bool {
        let rows = &self.rows[header..];
        let is_prose = |row: &Row| row.cells[1..].iter().all(|cell| cell.starts_with(b" "));
        !header::is_surely_header(&columns(rows))
            && (header::is_name(&self.rows[0].cells[0])
                || self.dialect.spaced
                || rows.iter().all(is_prose)
                || rows.iter().any(|row| row.cells.len() == 1))
    }

    /// The number of rows above the header. `first_line` is the number of the sample's first line.
    pub fn title_rows(&self, names: &[&str], first_line: u64) -> Result<usize, Fault> {
        if let Some(header) = self.named_header(names) {
            return Ok(header);
        }
        let Some((width, _)) = self.shape() else {
            return Ok(0);
        };
        let is_title = |row: &Row| {
            let odd_width = row.cells.len() != width;
            (row.filled() == 1 && row.is_filled(0)) || (odd_width && (row.is_remark() || row.gap))
        };
        let Some(header) = self.rows.iter().position(|row| !is_title(row)) else {
            return Ok(0);
        };
        let title = &self.rows[..header];
        // A single column may well hold semicolons or pipes, but its commas would be quoted.
        let bare = |row: &Row| {
            *self.dialect.delimiter == *b","
                && matches!(&row.cells[..], [cell] if !cell.iter().any(|b| DELIMITERS.contains(b)))
        };
        let certain = title.last().is_none_or(|row| row.gap)
            || title.iter().all(Row::is_remark)
            || (title.len() <= 3 && title.iter().all(bare) && !self.may_be_one_column(header));
        if certain {
            return Ok(header);
        }
        let above = |row: &Row| first_line - 1 + u64::from(row.start.line);
        let message = format!(
            "{} could be a title or the header; if it is a title, use --skip-lines {}; \
             if it is the header, use --skip-lines {}; and if there is only one column, use {}",
            quote(&title[0].cells[0]),
            above(&self.rows[header]),
            above(&title[0]),
            advice::as_one_column(&self.dialect),
        );
        Err(Fault::at(title[0].start.line, message))
    }
}
