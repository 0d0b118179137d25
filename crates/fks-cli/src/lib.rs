//! The inside of the `fks` command. It is a library only so that tests and fuzzers can reach the
//! parsers, and promises no stability: programs should use `fks-reader` and `fks-builder`.
#![doc(hidden)]

mod commands;
mod error;
mod index;
mod input;
mod output;
pub mod selfcheck;
mod show;
mod signals;
mod spelling;
mod terminal;

pub use commands::run;
