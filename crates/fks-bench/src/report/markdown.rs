//! Markdown tables and the numbers in them.

use std::fmt;

/// A table of `labels` columns of text, then figures. Columns without any figure are left out.
pub struct Table {
    labels: usize,
    rows: Vec<Vec<Option<String>>>,
}

impl Table {
    pub fn new<'a>(labels: usize, heads: impl IntoIterator<Item = &'a str>) -> Self {
        Self {
            labels,
            rows: vec![heads.into_iter().map(|head| Some(head.into())).collect()],
        }
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = Option<String>>) {
        self.rows.push(cells.into_iter().collect());
    }

    pub fn is_empty(&self) -> bool {
        self.rows.len() == 1
    }
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if self.is_empty() {
            return Ok(());
        }
        let used = |&column: &usize| self.rows[1..].iter().any(|row| row[column].is_some());
        let columns: Vec<usize> = (0..self.rows[0].len()).filter(used).collect();
        for (number, row) in self.rows.iter().enumerate() {
            for &column in &columns {
                write!(out, "| {} ", row[column].as_deref().unwrap_or("–"))?;
            }
            writeln!(out, "|")?;
            if number == 0 {
                for &column in &columns {
                    out.write_str(if column < self.labels { "|---" } else { "|--:" })?;
                }
                writeln!(out, "|")?;
            }
        }
        writeln!(out)
    }
}

/// What a figure must reach.
#[derive(Clone, Copy)]
pub enum Bound {
    AtLeast(f64),
    AtMost(f64),
}

impl Bound {
    /// The goal, the figure and the verdict. Rounding never carries a figure toward its goal.
    pub fn judge(self, figure: f64) -> [Option<String>; 3] {
        let (goal, shown, met) = match self {
            Self::AtLeast(goal) => (
                format!("≥ {goal}"),
                (figure * 100.0).floor(),
                figure >= goal,
            ),
            Self::AtMost(goal) => (format!("≤ {goal}"), (figure * 100.0).ceil(), figure <= goal),
        };
        let verdict = if met { "met" } else { "**missed**" };
        [goal, format!("{:.2}", shown / 100.0), verdict.into()].map(Some)
    }
}

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// A positive figure with as many decimals as can mean something.
pub fn figure(value: f64) -> String {
    match value {
        ..0.1 => format!("{value:.3}"),
        ..1.0 => format!("{value:.2}"),
        ..100.0 => format!("{value:.1}"),
        _ => grouped(value.round() as u64),
    }
}

/// Keeps outside text, such as a file's name, from being read as Markdown or by a terminal.
pub fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        if "\\`*_[]<>|&~#$".contains(character) {
            escaped.push('\\');
        }
        escaped.push(if character.is_control() {
            '\u{fffd}'
        } else {
            character
        });
    }
    escaped
}
