//! Tells someone at a terminal what is being counted, since millions of keys take minutes.

use std::io::{IsTerminal, stderr};

/// A line on standard error that lasts until this is dropped.
pub struct Step {
    width: Option<usize>,
}

impl Step {
    pub fn show(what: &str) -> Self {
        let width = stderr().is_terminal().then(|| {
            let line = format!("counting: {what}");
            eprint!("{line}\r");
            line.chars().count()
        });
        Self { width }
    }
}

impl Drop for Step {
    fn drop(&mut self) {
        if let Some(width) = self.width {
            eprint!("{:width$}\r", "");
        }
    }
}
