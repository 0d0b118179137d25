//! Taking keys and values from the rows of TSV or CSV.

use crate::batch::{Parsed, Span, Spans};
use crate::error::Fault;
use crate::format::fields::{Dialect, Field};
use crate::format::lines::Cursor;
use crate::show::{count, quote};

#[derive(Clone, Copy, PartialEq)]
pub enum Value {
    Column(usize),
    WholeRow,
    Nothing,
}

pub struct Delimited {
    pub dialect: Dialect,
    /// Columns count from 0.
    pub key: usize,
    pub value: Value,
    /// Fields that a row must have.
    pub least: usize,
    /// Fields that a row may have, not counting empty ones at its end.
    pub most: usize,
}

impl Delimited {
    pub fn parse(&self, text: &[u8], parsed: &mut Parsed) -> Result<(), Fault> {
        let value_column = match self.value {
            Value::Column(column) => column,
            _ => usize::MAX,
        };
        let (mut cursor, mut stops) = (Cursor::default(), self.dialect.stops(text));
        while self.dialect.filler.skip(text, &mut cursor) {
            let Cursor { at: start, line } = cursor;
            let (mut key, mut value) = (Field::default(), Field::default());
            let (mut fields, mut too_many) = (0, false);
            let end = self.dialect.split(&mut stops, &mut cursor, |field| {
                if fields == self.key {
                    key = field;
                }
                if fields == value_column {
                    value = field;
                }
                too_many |= fields >= self.most && field.start < field.end;
                fields += 1;
            });
            let end = end.map_err(|bad| bad.fault(text))?;
            if fields < self.least || too_many {
                return Err(Fault::at(line, self.misfit(fields, &text[start..end])));
            }
            if self.value == Value::WholeRow {
                value = Field {
                    start,
                    end,
                    escaped: false,
                };
            }
            let mut span = |field: Field| match field.escaped {
                true => Span::append(&mut parsed.scratch, |out| field.unescape(text, out)),
                false => Span::new(field.start, field.end),
            };
            let (key, value) = (span(key), span(value));
            parsed.records.push(Spans { key, value, line });
        }
        parsed.counts.lines = cursor.line.into();
        Ok(())
    }

    #[cold]
    fn misfit(&self, fields: usize, row: &[u8]) -> String {
        let short = fields < self.least;
        let advice = if row.starts_with(b"#") {
            "--comments skips lines that start with #"
        } else if row.starts_with(b"```") {
            "remove the Markdown code fence"
        } else if !self.dialect.quoting && row.contains(&b'"') {
            "if fields are quoted, use --format csv"
        } else if !short {
            "if the value holds no stray delimiter, --ragged ignores the extra columns"
        } else if fields > self.key && !matches!(self.value, Value::Column(at) if at >= fields) {
            "--ragged accepts rows that lack only unused columns"
        } else {
            "complete the row or remove it"
        };
        let (kind, expected) = if short {
            ("short", self.least)
        } else {
            ("long", self.most)
        };
        let (found, row) = (count(fields as u64, "column"), quote(row));
        format!("{kind} row {row}: found {found}, expected {expected}; {advice}")
    }
}
