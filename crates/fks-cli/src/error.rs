//! Why a command stopped.

use std::fmt::Display;
use std::io;

use fks_input::{About, Record};

use crate::memory;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, PartialEq)]
pub enum Error {
    /// Told to the user, with exit status 2.
    Message(String),
    /// Whoever read our output has seen enough, which is no fault.
    ClosedPipe,
}

impl Error {
    pub fn new(message: impl Display) -> Self {
        Self::Message(message.to_string())
    }

    /// A fault on one line of the input called `name`.
    pub fn at(name: &str, line: u64, message: impl Display) -> Self {
        fks_input::Error::at(name, line, message).into()
    }

    /// The key or value `cell` of `record` is not of its type, as `why` says.
    #[cold]
    pub fn misspelled(about: &About, record: &Record, cell: &[u8], why: String) -> Self {
        Self::at(&about.name, record.line, about.advise(&why, cell, record))
    }

    /// A failed write to standard output.
    pub fn stdout(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Message(format!("cannot write to standard output: {error}")),
        }
    }

    /// A library's error, followed by those of its causes that it does not already spell out.
    fn with_causes(error: &dyn std::error::Error) -> Self {
        let mut message = error.to_string();
        for cause in std::iter::successors(error.source(), |cause| cause.source()) {
            let cause = cause.to_string();
            if !message.contains(&cause) {
                message = format!("{message}: {cause}");
            }
        }
        Self::Message(message)
    }
}

impl From<fks_input::Error> for Error {
    fn from(error: fks_input::Error) -> Self {
        Self::new(error)
    }
}

impl From<fks_reader::Error> for Error {
    fn from(error: fks_reader::Error) -> Self {
        Self::with_causes(&error)
    }
}

impl From<fks_builder::Error> for Error {
    fn from(error: fks_builder::Error) -> Self {
        if matches!(&error, fks_builder::Error::Io { cause, .. } if cause.kind() == io::ErrorKind::OutOfMemory)
        {
            return Self::new(format!("out of memory; {}", memory::ADVICE));
        }
        Self::with_causes(&error)
    }
}
