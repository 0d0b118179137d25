//! Markdown tables and the numbers in them.

use std::fmt;

/// A Markdown table of `labels` columns of text, then figures. Columns without any figure are left out.
pub struct Grid {
    labels: usize,
    rows: Vec<Vec<Option<String>>>,
}

impl Grid {
    pub fn new<'a>(labels: usize, heads: impl IntoIterator<Item = &'a str>) -> Self {
        Self {
            labels,
            rows: vec![heads.into_iter().map(|head| Some(head.into())).collect()],
        }
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = Option<String>>) {
        self.rows.push(cells.into_iter().collect());
    }

    /// The grid below a heading, or nothing if it has no rows.
    pub fn under(&self, heading: &str) -> String {
        if self.is_empty() {
            String::new()
        } else {
            format!("{heading}\n\n{self}")
        }
    }

    fn is_empty(&self) -> bool {
        self.rows.len() == 1
    }
}

impl fmt::Display for Grid {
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
    /// The figure as text, and whether it meets the goal. Rounding never moves it toward the goal.
    fn rounded(self, figure: f64, decimals: usize) -> (String, bool) {
        let scale = 10f64.powi(decimals as i32);
        let (scaled, met) = match self {
            Self::AtLeast(goal) => ((figure * scale).floor(), figure >= goal),
            Self::AtMost(goal) => ((figure * scale).ceil(), figure <= goal),
        };
        (format!("{:.decimals$}", scaled / scale), met)
    }

    /// Three cells: the goal, the figure and the verdict.
    pub fn judge(self, figure: f64) -> [Option<String>; 3] {
        let goal = match self {
            Self::AtLeast(goal) => format!("≥ {goal}"),
            Self::AtMost(goal) => format!("≤ {goal}"),
        };
        let (shown, met) = self.rounded(figure, 2);
        let verdict = if met { "met" } else { "**missed**" };
        [goal, shown, verdict.into()].map(Some)
    }

    /// One cell: the figure, in bold if it misses, and the goal in brackets.
    pub fn cell(self, figure: f64) -> String {
        self.cell_with_decimals(figure, 2)
    }

    pub fn cell_with_decimals(self, figure: f64, decimals: usize) -> String {
        let (Self::AtLeast(goal) | Self::AtMost(goal)) = self;
        match self.rounded(figure, decimals) {
            (shown, true) => format!("{shown} ({goal})"),
            (shown, false) => format!("**{shown}** ({goal})"),
        }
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
