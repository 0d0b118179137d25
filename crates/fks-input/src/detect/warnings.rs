//! Warnings about the start of an input that is valid as read, but may have been meant otherwise.

use std::net::IpAddr;

use memchr::memmem;

use crate::detect::header::{self, Column};
use crate::detect::sample::{self, Row};
use crate::error::Fault;
use crate::format::delimited::{Delimited, Value};
use crate::format::lines::{Cursor, Filler, is_blank};
use crate::format::{advice, cdb};
use crate::options::{Options, Request};
use crate::show::{count, quote};

/// Doubts about the first lines of a list of keys.
pub fn of_list(text: &[u8], filler: Filler, options: &Options) -> Vec<Fault> {
    let (mut cursor, mut sample, mut later_comment) = (Cursor::default(), Vec::new(), None);
    while sample.len() < 100 && filler.skip(text, &mut cursor) {
        let end = filler.end(text, cursor.at);
        let line = filler.without_comment(&text[cursor.at..end]);
        if line.starts_with(b"# ")
            && !filler.verbatim
            && sample
                .first()
                .is_some_and(|first: &&[u8]| !first.starts_with(b"# "))
        {
            later_comment =
                later_comment.or(of_line(line).map(|doubt| Fault::at(cursor.line, doubt)));
        }
        sample.push(line);
        cursor.pass(text, end);
    }
    let Some((first, rest)) = sample.split_first() else {
        return Vec::new();
    };
    let format = other_format(&sample).filter(|_| options.format.is_none() && !filler.verbatim);
    let format = format.map(|(name, option)| {
        format!(
            "each whole line is taken as a key; confirm with --format lines, \
             or since this looks like {name}, use {option}"
        )
    });
    let column = Column::new(first, rest.iter().copied());
    let unasked = !options.header && !options.no_header && !filler.verbatim;
    let stands_out = column.is_word_over_data(2) || column.is_word_over_codes(2);
    let header = (unasked && column.top_is_name() && stands_out).then(|| taken_for_data(first));
    let comment = || of_line(first).filter(|_| !filler.verbatim);
    let doubts = [format, header.or_else(comment)];
    doubts
        .into_iter()
        .flatten()
        .map(|doubt| Fault::at(0, doubt))
        .chain(later_comment)
        .collect()
}

/// The format that the `sample` of a list looks like, and the options that read it.
fn other_format(sample: &[&[u8]]) -> Option<(&'static str, &'static str)> {
    let all = |test: &dyn Fn(&[u8]) -> bool| sample.iter().all(|line| test(line));
    let start = sample.iter().flat_map(|line| line.iter().copied());
    let start: Vec<u8> = start.filter(|&byte| !is_blank(byte)).take(3).collect();
    let rows: Vec<_> = sample
        .iter()
        .map(|line| line.trim_ascii())
        .filter(|line| !line.starts_with(b"#"))
        .collect();
    let aligned = |row: &&[u8]| row.contains(&b'\t') || memmem::find(row, b"  ").is_some();
    let is_host = |row: &&[u8]| {
        let first = row.split(|&byte| is_blank(byte)).next().unwrap_or_default();
        String::from_utf8_lossy(first).parse::<IpAddr>().is_ok()
    };
    if all(&|line| line.starts_with(b"{") && line.ends_with(b"}")) || start == b"[{\"" {
        Some(("JSON", "--format jsonl"))
    } else if cdb::starts_with_record(sample[0]) {
        Some(("cdb text", "--format cdb"))
    } else if all(&|line| line.contains(&b'\t')) {
        Some(("TSV", "--format tsv"))
    } else if common_delimiter(sample).is_some() {
        Some(("CSV", "--format csv"))
    } else if rows
        .iter()
        .all(|row| row.iter().any(|&byte| is_blank(byte)))
        && rows.iter().any(|row| aligned(row) || is_host(row))
    {
        Some(("columns between blanks", "--delimiter blanks"))
    } else {
        None
    }
}

/// The start of TSV or CSV, as it has been understood.
pub struct Reading<'a> {
    pub delimited: &'a Delimited,
    /// The rows that were skipped above the header.
    pub title: &'a [Row],
    /// The header, if there is one, and the first records.
    pub rows: &'a [Row],
    /// The comment right above `rows`, split like them.
    pub comment: Option<&'a Row>,
    pub request: &'a Request,
}

impl Reading<'_> {
    pub fn doubts(&self) -> Vec<Fault> {
        let first = &self.rows[0];
        let title = self.title.first().map(|row| {
            let (size, start) = (count(self.title.len() as u64, "line"), quote(&row.cells[0]));
            let doubt = format!(
                "skipped a title of {size} above the header, starting {start}; --skip-lines says where the header is"
            );
            Fault::at(row.start.line, doubt)
        });
        let columns = sample::columns(self.rows);
        let header = match self.delimited.has_header() {
            true => self.header_may_be_data(&columns),
            false => self.data_may_be_header(&columns),
        };
        let of_first = [
            self.first_may_be_no_row(),
            header,
            self.delimiter_may_be_wrong(),
        ];
        let of_first = of_first
            .into_iter()
            .flatten()
            .map(|doubt| Fault::at(first.start.line, doubt));
        title
            .into_iter()
            .chain(of_first)
            .chain(self.quotes_are_kept())
            .chain(self.comments_are_kept())
            .collect()
    }

    /// The key's column, and the value's.
    fn chosen(&self) -> impl Iterator<Item = usize> {
        let value = match self.delimited.value {
            Value::Column(column) => Some(column),
            _ => None,
        };
        [self.delimited.key].into_iter().chain(value)
    }

    fn first_may_be_no_row(&self) -> Option<String> {
        let (first, header) = (&self.rows[0], self.delimited.has_header());
        let start = &first.cells[0];
        // A header often starts with `#`, and skipping it would make a header of the first record.
        let commented_header = start.starts_with(b"#")
            && match header {
                true => !header::is_surely_header(&sample::columns(&self.rows[1..])),
                false => self.is_commented_header(),
            };
        let set_apart = matches!(self.rows, [first, second, _, ..]
            if first.filled() == 1 && first.gap && !second.gap && (header || second.filled() > 1));
        of_line(start).filter(|_| !commented_header).or_else(|| {
            (set_apart && self.request.options.skip_lines.is_none()).then(|| {
                format!(
                    "{} looks like a title; if it is, use --skip-lines",
                    quote(start)
                )
            })
        })
    }

    /// Whether the first row starts with `#`, and is otherwise shaped like the next.
    fn is_commented_header(&self) -> bool {
        matches!(self.rows, [first, second, ..]
            if first.cells[0].starts_with(b"#")
                && first.cells[0].iter().any(u8::is_ascii_alphabetic)
                && first.cells.len() > 1
                && first.cells.len() == second.cells.len()
                && !second.cells[0].starts_with(b"#"))
    }

    fn header_may_be_data(&self, columns: &[Column]) -> Option<String> {
        if !self.request.names().is_empty() {
            return None;
        }
        let key = quote(columns.get(self.delimited.key)?.top);
        if let Some(comment) = self.comment
            && comment.cells.len() == self.rows[0].cells.len()
            && comment
                .cells
                .iter()
                .any(|cell| header::is_name(cell.trim_ascii()))
            && !columns.iter().all(Column::top_is_name)
            && (comment.cells.len() > 1 || !header::is_likely_header(columns))
        {
            return Some(format!(
                "{key} was taken for a column's name, but the comment above it looks like the \
                 header; to keep this row, use --no-header"
            ));
        }
        if self.request.options.header || self.is_commented_header() {
            return None;
        }
        let mut chosen = self.chosen().filter_map(|column| columns.get(column));
        let top = match chosen.find(|column| column.top_is_data()) {
            Some(column) => quote(column.top),
            None if header::is_likely_header(columns) => return None,
            None => key,
        };
        Some(format!(
            "{top} was taken for a column's name; confirm with --header, or if it is data, use --no-header"
        ))
    }

    fn data_may_be_header(&self, columns: &[Column]) -> Option<String> {
        if self.request.options.no_header {
            return None;
        }
        let key = columns.get(self.delimited.key)?;
        let mut chosen = self.chosen().filter_map(|column| columns.get(column));
        if let Some(column) = chosen.find(|column| column.is_word_over_data(2)) {
            return Some(taken_for_data(column.top));
        }
        let stands_out = |column: &Column| {
            column.is_word_over_data(2)
                || column.is_word_over_codes(2)
                || column.differs_in_style(10)
        };
        let named = [&b"key"[..], b"id"]
            .iter()
            .any(|name| key.top.eq_ignore_ascii_case(name))
            || columns.iter().all(Column::top_is_name)
            || self.is_commented_header();
        let comment = self.delimited.dialect.blanks && columns[0].top == b"#";
        let odd = columns.iter().any(stands_out) && !columns.iter().any(Column::top_is_data);
        (!comment && (named || odd)).then(|| taken_for_data(key.top))
    }

    fn delimiter_may_be_wrong(&self) -> Option<String> {
        let dialect = &self.delimited.dialect;
        let has_gap = |row: &Row| {
            row.cells
                .windows(2)
                .any(|pair| pair[0].is_empty() && !pair[1].is_empty())
        };
        let cut = |row: &Row| self.request.options.ragged && row.cells.len() > self.delimited.least;
        let has_values = matches!(self.delimited.value, Value::Column(_));
        if *dialect.delimiter == *b" "
            && !dialect.blanks
            && self
                .rows
                .iter()
                .any(|row| has_gap(row) || (has_values && cut(row)))
        {
            return Some(
                "every single space ends a column; to split at runs of blanks and keep the rest \
                 of the line, use --delimiter blanks"
                    .to_owned(),
            );
        } else if self.rows.iter().any(|row| row.cells.len() > 1) || dialect.blanks {
            return None;
        } else if dialect.delimiter.len() > 1 {
            let delimiter = quote(&dialect.delimiter);
            return Some(format!(
                "there is one column, because the first rows do not hold {delimiter}"
            ));
        }
        let cells: Vec<_> = self.rows.iter().map(|row| &row.cells[0][..]).collect();
        let delimiter = quote(&[common_delimiter(&cells).filter(|_| !dialect.quoting)?]);
        let csv = advice::as_csv(self.delimited.has_header());
        Some(format!(
            "there is one column, but every row holds {delimiter}; if that is the delimiter, use {csv}"
        ))
    }

    /// Between blanks, rows may have any length, so a comment is not refused as a short row.
    fn comments_are_kept(&self) -> Option<Fault> {
        let header = usize::from(self.delimited.has_header());
        let mut rows = self.rows[header..]
            .iter()
            .filter(|_| self.delimited.dialect.blanks);
        let row = rows.find(|row| row.cells[0] == b"#")?;
        let doubt = format!(
            "{} looks like a comment, but is not skipped; to drop comments, use --comment-mark '#'",
            quote(&row.cells.join(&b' '))
        );
        Some(Fault::at(row.start.line, doubt))
    }

    fn quotes_are_kept(&self) -> Option<Fault> {
        let dialect = &self.delimited.dialect;
        let is_quoted = |row: &Row, column: usize| {
            matches!(
                row.cells.get(column).map(Vec::as_slice),
                Some([b'"', .., b'"'])
            )
        };
        let has_quotes = |row: &&Row| self.chosen().any(|column| is_quoted(row, column));
        let row = self
            .rows
            .iter()
            .find(has_quotes)
            .filter(|_| !dialect.quoting && !dialect.blanks)?;
        let csv = advice::as_csv(self.delimited.has_header());
        let escaped = row
            .cells
            .iter()
            .any(|cell| advice::has_escaped_quote(cell, dialect));
        let escape = if escaped { " --escape '\\'" } else { "" };
        let doubt = format!(
            "tsv has no quoting, so the quotes around a field are kept; to remove them, use {csv}{escape}"
        );
        Some(Fault::at(row.start.line, doubt))
    }
}

fn taken_for_data(top: &[u8]) -> String {
    format!(
        "{} was taken for data; confirm with --no-header, or if it is a column's name, use --header",
        quote(top)
    )
}

/// A doubt about a line that is probably no record.
fn of_line(line: &[u8]) -> Option<String> {
    let (what, advice) = if line.starts_with(b"```") {
        ("a Markdown code fence", "remove it and its partner")
    } else if line.starts_with(b"# ") {
        ("a comment", "to skip such lines, use --comments")
    } else {
        return None;
    };
    Some(format!(
        "{} looks like {what}, but is not skipped; {advice}",
        quote(line)
    ))
}

/// A comma or semicolon that each of several lines holds equally often.
fn common_delimiter(lines: &[&[u8]]) -> Option<u8> {
    let [first, _, ..] = lines else { return None };
    b",;".iter().copied().find(|&delimiter| {
        let count = |line: &[u8]| memchr::memchr_iter(delimiter, line).count();
        let expected = count(first);
        expected > 0 && lines.iter().all(|line| count(line) == expected)
    })
}
