//! Why an input could not be read.

use std::fmt::Display;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A message for the user. It names the input, the line if there is one, and the way out.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    pub(crate) fn new(message: impl Display) -> Self {
        Self(message.to_string())
    }

    /// An error on one line of the input called `name`.
    pub fn at(name: &str, line: u64, message: impl Display) -> Self {
        Self(format!("{name}: line {line}: {message}"))
    }
}

/// A problem found by code that sees only a piece of the input, and so knows neither the input's
/// name nor the line's number in it.
#[derive(Debug)]
pub struct Fault {
    /// Counted from 0 at the start of that piece; `None` if it concerns the whole file.
    pub line: Option<u32>,
    pub message: String,
}

impl Fault {
    pub fn at(line: u32, message: impl Into<String>) -> Self {
        Self {
            line: Some(line),
            message: message.into(),
        }
    }

    pub fn error(&self, name: &str, first_line: u64) -> Error {
        match self.line {
            Some(line) => Error::at(name, first_line + u64::from(line), &self.message),
            None => Error::new(format!("{name}: {}", self.message)),
        }
    }
}

impl From<std::io::Error> for Fault {
    fn from(error: std::io::Error) -> Self {
        Self {
            line: None,
            message: error.to_string(),
        }
    }
}
