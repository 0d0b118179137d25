//! Warnings for input that is valid as read, but was probably meant another way.

use crate::detect::sample::Row;
use crate::error::Fault;
use crate::format::cdb;
use crate::format::delimited::{Delimited, Value};
use crate::format::lines::{self, Cursor, Filler};
use crate::options::{Options, Request};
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

/// Doubts about TSV or CSV that starts with `title` and goes on with `rows`.
pub fn of_delimited(
    delimited: &Delimited,
    title: &[Row],
    rows: &[Row],
    header: bool,
    request: &Request,
) -> Vec<Fault> {
    let options = &request.options;
    let first = &rows[0];
    let mut doubts = Vec::new();
    if let Some(row) = title.first() {
        let (size, start) = (count(title.len() as u64, "line"), quote(&row.cells[0]));
        let doubt = format!(
            "skipped a title of {size} above the header, starting {start}; --skip-lines says where the header is"
        );
        doubts.push(Fault::at(row.start.line, doubt));
    }
    let mut doubt = |row: &Row, doubt: String| doubts.push(Fault::at(row.start.line, doubt));
    let start = &first.cells[0];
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
    if let Some(found) = of_header(delimited, rows, header, request) {
        doubt(first, found);
    }
    if delimited.dialect.quoting {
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
        is_quoted(row, delimited.key)
            || matches!(delimited.value, Value::Column(column) if is_quoted(row, column))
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

/// A doubt about the format's default: a header that looks like data, or the reverse.
fn of_header(
    delimited: &Delimited,
    rows: &[Row],
    header: bool,
    request: &Request,
) -> Option<String> {
    let options = &request.options;
    if options.header || options.no_header || !request.names().is_empty() {
        return None;
    }
    let (first, rest) = rows.split_first()?;
    let value = match delimited.value {
        Value::Column(column) => Some(column),
        _ => None,
    };
    [Some(delimited.key), value].into_iter().flatten().find_map(|column| {
        let top = first.cells.get(column)?.trim_ascii();
        let below: Vec<_> = rest.iter().filter_map(|row| row.cells.get(column)).map(|cell| cell.trim_ascii()).collect();
        let top_is_data = is_data(top) || below.first().is_some_and(|next| are_like_codes(top, next));
        if header {
            return top_is_data.then(|| format!(
                "{} was taken for a column's name; if it is data, use --no-header, or confirm with --header",
                quote(top)
            ));
        }
        let stands_out = !top_is_data
            && top.first().is_some_and(u8::is_ascii_alphabetic)
            && below.len() >= 2
            && below.iter().all(|cell| is_data(cell));
        let usual_name = column == delimited.key && [&b"key"[..], b"id"].iter().any(|name| top.eq_ignore_ascii_case(name));
        (stands_out || usual_name).then(|| format!(
            "{} was taken for data; if it is a column's name, use --header, or confirm with --no-header",
            quote(top)
        ))
    })
}

/// Whether a cell is what columns are seldom called: a number, date, digest, email address or URL.
fn is_data(cell: &[u8]) -> bool {
    let all = |test: fn(&u8) -> bool| {
        cell.iter()
            .all(|byte| test(byte) || b"+-.,:/ ".contains(byte))
    };
    let numeric = all(u8::is_ascii_digit) || (cell.len() >= 6 && all(u8::is_ascii_hexdigit));
    let domain = memchr::memchr(b'@', cell)
        .filter(|&at| at > 0)
        .map(|at| &cell[at..]);
    (numeric && cell.iter().any(u8::is_ascii_digit))
        || domain.is_some_and(|domain| domain.contains(&b'.'))
        || memchr::memmem::find(cell, b"://").is_some()
}

/// Whether two cells differ only in their digits, as `SKU-17` and `SKU-204` do.
fn are_like_codes(one: &[u8], other: &[u8]) -> bool {
    let rest = |cell: &[u8]| -> Vec<u8> {
        cell.iter()
            .copied()
            .filter(|byte| !byte.is_ascii_digit())
            .collect()
    };
    let (stem, other_stem) = (rest(one), rest(other));
    stem == other_stem && stem.len() < one.len().min(other.len())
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
