//! Tests of the `fks` binary, run as a user runs it.

mod build;
mod debian;
mod dump;
mod encodings;
mod formats;
mod get;
mod harness;
mod inspect;
#[cfg(unix)]
mod interruptions;
mod key_sets;
mod limits;
mod properties;
mod tables;
