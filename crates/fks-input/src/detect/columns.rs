//! Choosing the key's and the value's columns.

use crate::detect::sample::Row;
use crate::format::delimited::Value;
use crate::options::{Request, Wanted};
use crate::show::{self, count, quote};
use crate::token::Delimiter;

pub struct Columns<'a> {
    /// The header, or else a record that has all the columns.
    pub first: &'a Row,
    header: bool,
    /// The number of columns, not counting empty ones at the end.
    pub width: usize,
    /// Says what to do about a column that is not there.
    advice: &'a dyn Fn(&str) -> String,
}

impl<'a> Columns<'a> {
    pub fn new(
        rows: &'a [Row],
        header: bool,
        request: &Request,
        advice: &'a dyn Fn(&str) -> String,
    ) -> Self {
        let options = &request.options;
        let may_be_short =
            !header && (options.skips_missing() || options.delimiter == Some(Delimiter::Blanks));
        let widest = rows.iter().rev().max_by_key(|row| row.cells.len());
        let first = widest.filter(|_| may_be_short).unwrap_or(&rows[0]);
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
            advice,
        }
    }

    pub fn label(&self, column: usize) -> String {
        match self.first.cells.get(column).filter(|_| self.header) {
            Some(name) => format!("{} {}", column + 1, quote(name)),
            None => (column + 1).to_string(),
        }
    }

    fn list(&self) -> String {
        let cells = self.first.cells[..self.width].iter().zip(1..);
        show::list(cells.map(|(cell, number)| format!("{number} {}", quote(cell))))
    }

    /// The key's column, and what the value is.
    pub fn choose(&self, request: &Request) -> Result<(usize, Value), String> {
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
            Wanted::Default if request.options.delimiter == Some(Delimiter::Blanks) => Value::Rest,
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
                "no column {name} among the {}: {}{}",
                count(self.width as u64, "column"),
                self.list(),
                (self.advice)(column),
            )),
        }
    }
}
