//! Writing an input's records again, in its own format, with one more column or field.

use std::io::Write;

use memchr::memmem;

use crate::batch::{Batch, Record};
use crate::detect::about::About;
use crate::format::advice;
use crate::format::delimited::Delimited;
use crate::format::fields::Dialect;
use crate::format::json::frame::Frame;
use crate::format::lines::{BYTE_ORDER_MARK, Filler};
use crate::format::parser::Syntax;
use crate::formula::is_formula;
use crate::options::Request;
use crate::show::quote;
use crate::token::Delimiter;

/// What is added to a record.
#[derive(Clone, Copy)]
pub enum Added<'a> {
    /// No column at all.
    Nothing,
    /// An empty field, or JSON's `null`.
    Null,
    /// Text, which is quoted or escaped as the format needs.
    Text(&'a [u8]),
    /// Text that is JSON as it stands, such as a number.
    Literal(&'a [u8]),
}

/// Writes the records of one input, which must have been opened for
/// [`Wanted::WholeRecord`](crate::Wanted::WholeRecord).
pub struct Appender {
    /// What goes before the first record: a byte-order mark and the header, or `[`.
    start: Vec<u8>,
    line_end: &'static [u8],
    style: Style,
}

enum Style {
    Rows(Box<Rows>),
    Json {
        /// The added field's name, with its quotes and colon.
        name: Vec<u8>,
        array: bool,
    },
}

struct Rows {
    dialect: Dialect,
    /// The number of fields before the added one, if all rows are to have the same.
    width: Option<usize>,
    /// Whether each row is one key, whatever it holds.
    list: bool,
    header: bool,
    escape_formulas: bool,
    /// The bytes that a text cannot hold without a closer look.
    special: [bool; 256],
}

impl Appender {
    pub(crate) fn new(
        syntax: &Syntax,
        about: &About,
        request: &Request,
        escape_formulas: bool,
    ) -> Result<Self, String> {
        let name = request.added_column.as_deref();
        let (rows, header) = match syntax {
            Syntax::Cdb => return Err("cdb text has no room for another column".to_owned()),
            Syntax::Json(_) if escape_formulas => {
                return Err(
                    "--escape-formulas does not apply to the jsonl format; leave it out".to_owned(),
                );
            }
            Syntax::Json(json) => return Ok(Self::for_json(name, json.frame, about.line_end)),
            Syntax::Lines(list) => {
                let dialect = Dialect::new(Delimiter::TAB, false, None, Filler::default());
                let rows = Rows::new(dialect, None, list.header.is_some(), escape_formulas);
                (Rows { list: true, ..rows }, list.header.as_deref())
            }
            Syntax::Delimited(delimited) => {
                check_name(delimited, name)?;
                let header = delimited.has_header();
                let even = !delimited.dialect.blanks && (header || !request.options.ragged);
                let rows = Rows::new(
                    delimited.dialect,
                    even.then_some(delimited.usual),
                    header,
                    escape_formulas,
                );
                (rows, header.then_some(&delimited.header_text[..]))
            }
        };
        // Excel needs the mark to read UTF-8.
        let mut start = if about.marked {
            BYTE_ORDER_MARK.to_vec()
        } else {
            Vec::new()
        };
        if let Some(header) = header {
            let name = name.map_or(Added::Nothing, |name| Added::Text(name.as_bytes()));
            rows.write(&mut start, header, false, name)?;
            start.extend(about.line_end);
        }
        Ok(Self {
            start,
            line_end: about.line_end,
            style: Style::Rows(Box::new(rows)),
        })
    }

    fn for_json(name: Option<&str>, frame: Frame, line_end: &'static [u8]) -> Self {
        let array = matches!(frame, Frame::Array { .. });
        let mut quoted = Vec::new();
        write_json_string(&mut quoted, name.unwrap_or_default());
        quoted.push(b':');
        Self {
            start: if array { b"[".to_vec() } else { Vec::new() },
            line_end,
            style: Style::Json {
                name: quoted,
                array,
            },
        }
    }

    /// The text before the records.
    pub fn start(&self) -> &[u8] {
        &self.start
    }

    /// The text after the records.
    pub fn end(&self) -> Vec<u8> {
        match self.style {
            Style::Json { array: true, .. } => [self.line_end, b"]", self.line_end].concat(),
            _ => Vec::new(),
        }
    }

    /// The bytes to drop from the first record that is printed. In an array each record is written
    /// with a comma before it, because no thread knows whether an earlier one printed anything.
    pub fn first_separator(&self) -> usize {
        usize::from(matches!(self.style, Style::Json { array: true, .. }))
    }

    /// Appends `record`, which is one of `batch`, to `out`; or nothing, if the format cannot carry
    /// what is added.
    #[inline]
    pub fn write(
        &self,
        out: &mut Vec<u8>,
        batch: &Batch,
        record: &Record,
        added: Added,
    ) -> Result<(), String> {
        let before = out.len();
        let written = match &self.style {
            Style::Rows(rows) => rows.write(out, record.value, batch.parsed.uneven, added),
            Style::Json { name, array: false } => write_object(out, record.value, name, added),
            Style::Json { name, array: true } => {
                out.push(b',');
                out.extend_from_slice(self.line_end);
                return write_object(out, record.value, name, added)
                    .inspect_err(|_| out.truncate(before));
            }
        };
        match self.line_end {
            &[byte] => out.push(byte),
            line_end => out.extend_from_slice(line_end),
        }
        written.inspect_err(|_| out.truncate(before))
    }
}

fn check_name(delimited: &Delimited, name: Option<&str>) -> Result<(), String> {
    match name.map(str::as_bytes) {
        Some(name)
            if delimited
                .header
                .iter()
                .any(|cell| cell.trim_ascii() == name) =>
        {
            Err(format!(
                "there is a column {} already; name the new one with --as",
                quote(name)
            ))
        }
        _ => Ok(()),
    }
}

impl Rows {
    fn new(dialect: Dialect, width: Option<usize>, header: bool, escape_formulas: bool) -> Self {
        let mut special = [false; 256];
        let own = [
            dialect.delimiter.lead(),
            dialect.escape.unwrap_or(b'"'),
            dialect.filler.comment_mark.lead(),
        ];
        for byte in own.into_iter().chain(*b"\"\r\n") {
            special[usize::from(byte)] = true;
        }
        Self {
            dialect,
            width,
            list: false,
            header,
            escape_formulas,
            special,
        }
    }

    /// `uneven` says that the row may have another number of fields than the first.
    #[inline]
    fn write(
        &self,
        out: &mut Vec<u8>,
        row: &[u8],
        uneven: bool,
        added: Added,
    ) -> Result<(), String> {
        let adds = !matches!(added, Added::Nothing);
        if self.list && adds && row.contains(&b'\t') {
            return Err(
                "the line holds a tab, which would make another column; use --format tsv"
                    .to_owned(),
            );
        }
        let (start, width) = (out.len(), self.width.filter(|_| uneven && adds));
        match width.is_some() || self.escape_formulas {
            true => self.write_fields(out, row, width)?,
            false => out.extend_from_slice(row),
        }
        if adds {
            self.write_delimiter(out);
            if self.dialect.delimiter.len() > 1 {
                self.check_delimiter(row, &out[start..])?;
            }
        }
        match added {
            Added::Nothing | Added::Null => Ok(()),
            Added::Text(text) | Added::Literal(text)
                if self.escape_formulas && is_formula(text) =>
            {
                self.write_text(out, &[b"'", text].concat())
            }
            Added::Text(text) | Added::Literal(text) => self.write_text(out, text),
        }
    }

    #[inline]
    fn write_delimiter(&self, out: &mut Vec<u8>) {
        match &*self.dialect.delimiter {
            &[byte] => out.push(byte),
            text => out.extend_from_slice(text),
        }
        if self.dialect.spaced {
            out.push(b' ');
        }
    }

    /// Refuses a `row` whose end runs into the delimiter that follows it in `written`, as `a:` does
    /// into `::`.
    fn check_delimiter(&self, row: &[u8], written: &[u8]) -> Result<(), String> {
        let delimiter = &self.dialect.delimiter;
        let ends_in_text = || {
            self.dialect
                .fields(written)
                .last()
                .is_some_and(|field| field.start < field.end)
        };
        if row.last().is_some_and(|last| delimiter.contains(last)) && ends_in_text() {
            return Err(format!(
                "the row {} ends with a part of the delimiter, so no column can follow it; \
                 convert the input to CSV or JSON Lines",
                quote(row)
            ));
        }
        Ok(())
    }

    /// Copies a row, escaping its formulas if asked to. With a `width`, empty fields are added or
    /// dropped at its end, so that the added one lands in its own column.
    fn write_fields(
        &self,
        out: &mut Vec<u8>,
        mut row: &[u8],
        width: Option<usize>,
    ) -> Result<(), String> {
        let mut fields = self.dialect.fields(row);
        let width = width.unwrap_or(fields.len());
        if let Some(extra) = fields.get(width..).filter(|extra| !extra.is_empty()) {
            if extra.iter().any(|field| field.start < field.end) {
                return Err(format!(
                    "the row {} is longer than the header, so the new column has no place in it; \
                     use --no-header and choose the key by its number",
                    quote(row)
                ));
            }
            let last = fields[width - 1];
            row = &row[..last.end + usize::from(last.quoted)];
            fields.truncate(width);
        }
        let mut copied = 0;
        for field in fields
            .iter()
            .filter(|field| self.escape_formulas && is_formula(field.text(row)))
        {
            out.extend_from_slice(&row[copied..field.start]);
            out.push(b'\'');
            copied = field.start;
        }
        out.extend_from_slice(&row[copied..]);
        (fields.len()..width).for_each(|_| self.write_delimiter(out));
        Ok(())
    }

    #[inline]
    fn write_text(&self, out: &mut Vec<u8>, text: &[u8]) -> Result<(), String> {
        let special = text
            .iter()
            .fold(false, |any, &byte| any | self.special[usize::from(byte)]);
        if special || matches!(text, [] | [b' ', ..]) {
            return self.write_special_text(out, text);
        }
        out.extend_from_slice(text);
        Ok(())
    }

    /// In CSV an empty text gets quotes too, which tells it from an absent one.
    fn write_special_text(&self, out: &mut Vec<u8>, text: &[u8]) -> Result<(), String> {
        let dialect = &self.dialect;
        if dialect.quoting {
            out.push(b'"');
            for &byte in text {
                if byte == b'"' || Some(byte) == dialect.escape {
                    out.push(dialect.escape.unwrap_or(b'"'));
                }
                out.push(byte);
            }
            out.push(b'"');
            return Ok(());
        }
        let what = if text.contains(&b'\n') || text.contains(&b'\r') {
            "a line break"
        } else if !dialect.blanks && memmem::find(text, &dialect.delimiter).is_some() {
            "the delimiter"
        } else {
            out.extend_from_slice(text);
            return Ok(());
        };
        let (text, csv, delimiter) = (
            quote(text),
            advice::as_csv(self.header),
            advice::delimiter(dialect),
        );
        let advice = match dialect.blanks {
            true => "convert the input to CSV or JSON Lines".to_owned(),
            false => format!("use {csv} --delimiter {delimiter}"),
        };
        Err(format!(
            "{text} holds {what}, which needs quoting; {advice}"
        ))
    }
}

/// Copies an object that has at least one field, with one more before its closing brace.
#[inline]
fn write_object(out: &mut Vec<u8>, object: &[u8], name: &[u8], added: Added) -> Result<(), String> {
    if matches!(added, Added::Nothing) {
        out.extend_from_slice(object);
        return Ok(());
    }
    let brace = object.trim_ascii_end().len().saturating_sub(1);
    let (fields, closing) = object.split_at(object[..brace].trim_ascii_end().len());
    out.extend_from_slice(fields);
    out.push(b',');
    out.extend_from_slice(name);
    match added {
        Added::Nothing | Added::Null => out.extend_from_slice(b"null"),
        Added::Literal(json) => out.extend_from_slice(json),
        Added::Text(text) => {
            let not_utf8 = |_| format!("JSON cannot carry {}, which is not UTF-8", quote(text));
            write_json_string(out, simdutf8::basic::from_utf8(text).map_err(not_utf8)?);
        }
    }
    out.extend_from_slice(closing);
    Ok(())
}

fn write_json_string(out: &mut impl Write, text: &str) {
    serde_json::to_writer(out, text).expect("memory takes any write");
}
