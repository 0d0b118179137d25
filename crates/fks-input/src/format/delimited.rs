//! Taking keys and values from the rows of TSV or CSV.

use crate::batch::{Parsed, Span};
use crate::error::Fault;
use crate::format::advice;
use crate::format::fields::{Dialect, Field};
use crate::format::lines::Cursor;
use crate::format::missing::Missing;
use crate::show::{count, quote};

/// The part of a row that is its value.
#[derive(Clone, Copy, PartialEq)]
pub enum Value {
    Column(usize),
    /// Everything from the column after the key's.
    Rest,
    WholeRow,
    Nothing,
}

pub struct Delimited {
    pub dialect: Dialect,
    /// The key's column. Columns count from 0.
    pub key: usize,
    pub value: Value,
    /// Fields that a row must have.
    pub least: usize,
    /// Fields that a row may have, not counting empty ones at its end.
    pub most: usize,
    /// Fields that the first row has, empty ones included.
    pub usual: usize,
    /// The header's cells; none if there is no header.
    pub header: Vec<Vec<u8>>,
    /// The header as it is written.
    pub header_text: Vec<u8>,
    pub skip_repeated_headers: bool,
    pub missing: Missing,
}

impl Delimited {
    pub fn parse(&self, text: &[u8], parsed: &mut Parsed) -> Result<(), Fault> {
        // Two copies of the loop, so that the common one tests for no rare option.
        match self.dialect.is_simple() && !self.missing.skip {
            true => self.parse_rows::<true>(text, parsed),
            false => self.parse_rows::<false>(text, parsed),
        }
    }

    fn parse_rows<const SIMPLE: bool>(
        &self,
        text: &[u8],
        parsed: &mut Parsed,
    ) -> Result<(), Fault> {
        let dialect = &self.dialect;
        let value_column = match self.value {
            Value::Column(column) => column,
            Value::Rest => self.key + 1,
            Value::WholeRow | Value::Nothing => usize::MAX,
        };
        let key_name = self.header.get(self.key).map(Vec::as_slice);
        let (mut cursor, mut stops) = (Cursor::default(), dialect.stops(text));
        while dialect.filler.skip(text, &mut cursor) {
            let (start, line) = (cursor.at, cursor.line);
            let (mut key, mut value) = (Field::default(), Field::default());
            let (mut fields, mut too_many) = (0, false);
            let each = |field: Field| {
                if fields == self.key {
                    key = field;
                }
                if fields == value_column {
                    value = field;
                }
                too_many |= fields >= self.most && field.start < field.end;
                fields += 1;
            };
            let end = match SIMPLE {
                true => dialect.split_simple(&mut stops, &mut cursor, each),
                false => dialect.split(&mut stops, &mut cursor, each),
            };
            let end =
                end.map_err(|bad| advice::bad_field(&bad, text, dialect, self.has_header()))?;
            if fields != self.usual || too_many {
                parsed.uneven = true;
                if !SIMPLE && self.missing.skip && self.lacks_a_column(fields) {
                    parsed.skip_missing(line);
                    continue;
                } else if fields < self.least || too_many {
                    return Err(Fault::at(line, self.misfit(fields, &text[start..end])));
                }
            }
            if key_name.is_some_and(|name| is_same(name, key.text(text)))
                && self.is_header(&text[start..end])
            {
                parsed.counts.headers.note(line);
                if self.skip_repeated_headers {
                    continue;
                }
            }
            match self.value {
                Value::WholeRow => value = Field::plain(start, end),
                Value::Rest if !SIMPLE && fields > value_column => value.end = end,
                _ => {}
            }
            if !SIMPLE
                && self.missing.skip
                && self.is_missing(fields, key.text(text), value.text(text))
            {
                parsed.skip_missing(line);
                continue;
            }
            let mut span = |field: Field| match field.escaped {
                true => Span::append(&mut parsed.scratch, |out| {
                    dialect.unescape(field, text, out)
                }),
                false => Span::new(field.start, field.end),
            };
            let (key, value) = (span(key), span(value));
            parsed.push(key, value, line);
        }
        cursor.finish(parsed);
        Ok(())
    }

    pub fn has_header(&self) -> bool {
        !self.header.is_empty()
    }

    /// Whether a row of so many fields ends before its key or its value.
    fn lacks_a_column(&self, fields: usize) -> bool {
        match self.value {
            Value::Column(column) => fields <= column.max(self.key),
            Value::Rest => fields <= self.key + 1,
            Value::WholeRow | Value::Nothing => fields <= self.key,
        }
    }

    /// Fields are compared as they are written, so that `\N` is still itself under `--escape`.
    fn is_missing(&self, fields: usize, key: &[u8], value: &[u8]) -> bool {
        self.lacks_a_column(fields)
            || self.missing.skips_key(key)
            || (self.value != Value::Nothing && self.missing.skips_value(value))
    }

    #[cold]
    fn is_header(&self, row: &[u8]) -> bool {
        let mut cells = self.dialect.fields(row).into_iter().zip(&self.header);
        cells.all(|(field, name)| {
            let mut cell = Vec::new();
            self.dialect.unescape(field, row, &mut cell);
            cell.trim_ascii().eq_ignore_ascii_case(name.trim_ascii())
        })
    }

    #[cold]
    fn misfit(&self, fields: usize, row: &[u8]) -> String {
        let short = fields < self.least;
        let advice = advice::misread_row(row, &self.dialect, self.has_header());
        let advice = advice.unwrap_or_else(|| match short {
            true if self.lacks_a_column(fields) => {
                "complete the row, or to skip such rows, use --skip-missing".to_owned()
            }
            true => "to accept rows that lack only unused columns, use --ragged".to_owned(),
            false if self.most == 1 => format!(
                "--ragged would drop the extra columns; if there is only one column, use {}",
                advice::as_one_column(&self.dialect)
            ),
            false => "if the value holds no stray delimiter, use --ragged".to_owned(),
        });
        let (kind, expected) = if short {
            ("short", self.least)
        } else {
            ("long", self.most)
        };
        let (found, row) = (count(fields as u64, "column"), quote(row));
        format!("{kind} row {row}: found {found}, expected {expected}; {advice}")
    }
}

/// `==`, without a call to `memcmp` for nearly all keys.
#[inline]
fn is_same(name: &[u8], key: &[u8]) -> bool {
    name.first() == key.first() && name.last() == key.last() && name == key
}
