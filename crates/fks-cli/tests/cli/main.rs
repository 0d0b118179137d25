//! Tests of the `fks` binary, run as a user runs it.

#[cfg(unix)]
mod advice;
mod build;
mod compress;
mod debian;
mod delimited;
mod dump;
mod encodings;
mod formats;
mod get;
mod harness;
mod ids;
mod inspect;
#[cfg(unix)]
mod interruptions;
mod join;
mod json;
mod key_sets;
mod limits;
mod merge;
mod multimaps;
mod numbers;
mod options;
mod properties;
#[cfg(unix)]
mod recipes;
mod stored;
mod update;
