//! Warnings for input that is valid as read, but was probably meant another way.

use super::batch::Fault;
use super::cdb;
use super::lines::{self, Cursor, Filler};
use super::options::Options;
use super::sample::Row;
use super::table::{Table, Value};
use crate::show::{count, quote};

/// Doubts about the first lines of a list of keys.
pub fn of_lines(text: &[u8], filler: Filler, options: &Options) -> Vec<Fault> {
    let mut cursor = Cursor::default();
    let mut sample = Vec::new();
    while sample.len() < 100 && filler.skip(text, &mut cursor) {
        let end = lines::end(text, cursor.at);
        sample.push(&text[cursor.at..end]);
        cursor.pass(text, end);
    }
    let Some(first) = sample.first() else {
        return Vec::new();
    };
    let all = |test: &dyn Fn(&[u8]) -> bool| sample.iter().all(|line| test(line));
    let format = if options.format.is_some() {
        None
    } else if all(&|line| line.starts_with(b"{") && line.ends_with(b"}")) {
        Some("jsonl")
    } else if cdb::starts_with_record(first) {
        Some("cdb")
    } else if all(&|line| line.contains(&b'\t')) {
        Some("tsv")
    } else {
        common_delimiter(&sample).map(|_| "csv")
    };
    let format = format.map(|name| {
        format!("each whole line is taken as a key, but this looks like {name}; say so with --format {name}, or confirm with --format lines")
    });
    format
        .into_iter()
        .chain(of_first_line(first))
        .map(|doubt| Fault::at(0, doubt))
        .collect()
}

/// Doubts about a table that starts with `title` and goes on with `rows`.
pub fn of_table(
    table: &Table,
    title: &[Row],
    rows: &[Row],
    header: bool,
    options: &Options,
) -> Vec<Fault> {
    let first = &rows[0];
    let mut doubts = Vec::new();
    if let Some(row) = title.first() {
        let (size, start) = (count(title.len() as u64, "line"), quote(&row.cells[0]));
        let doubt = format!(
            "skipped a title of {size} above the header, starting {start}; --skip-lines says where the table starts"
        );
        doubts.push(Fault::at(row.start.line, doubt));
    }
    let mut doubt = |row: &Row, doubt: String| doubts.push(Fault::at(row.start.line, doubt));
    let (start, key) = (&first.cells[0], &first.cells[table.key]);
    if let Some(found) = of_first_line(start) {
        doubt(first, found);
    }
    if options.skip_lines.is_none() && looks_like_title(rows, header) {
        doubt(
            first,
            format!(
                "{} looks like a title; if it is, use --skip-lines",
                quote(start)
            ),
        );
    }
    if header && !options.header && !key.is_empty() && key.iter().all(u8::is_ascii_digit) {
        doubt(
            first,
            format!(
                "{} was taken for a column's name; if it is a key, use --no-header",
                quote(key)
            ),
        );
    }
    if table.dialect.quoting {
        return doubts;
    }
    let starts: Vec<_> = rows.iter().map(|row| &row.cells[0][..]).collect();
    if first.cells.len() == 1
        && let Some(delimiter) = common_delimiter(&starts)
    {
        let delimiter = quote(&[delimiter]);
        doubt(
            first,
            format!(
                "there is one column, but every row holds {delimiter}; if that is the delimiter, use --format csv or --delimiter"
            ),
        );
    }
    let is_quoted = |row: &Row, column| {
        matches!(
            row.cells.get(column).map(Vec::as_slice),
            Some([b'"', .., b'"'])
        )
    };
    let has_quotes = |row: &&Row| {
        is_quoted(row, table.key)
            || matches!(table.value, Value::Column(column) if is_quoted(row, column))
    };
    if let Some(row) = rows.iter().find(has_quotes) {
        doubt(
            row,
            "tsv has no quoting, so the quotes around a field are kept; --format csv removes them"
                .to_owned(),
        );
    }
    doubts
}

fn of_first_line(line: &[u8]) -> Option<String> {
    let (what, advice) = if line.starts_with(b"```") {
        ("a Markdown code fence", "remove it and its partner")
    } else if line.starts_with(b"# ") {
        ("a comment", "--comments skips such lines")
    } else {
        return None;
    };
    Some(format!(
        "{} looks like {what}, but is not skipped; {advice}",
        quote(line)
    ))
}

/// One filled cell, set apart from the rows below.
fn looks_like_title(rows: &[Row], header: bool) -> bool {
    matches!(rows, [first, second, _, ..]
        if first.filled() == 1 && first.gap && !second.gap && (header || second.filled() > 1))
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
