//! Learning from the start of an input how to parse the rest.

pub mod about;
mod columns;
mod header;
mod opening;
pub mod preamble;
mod sample;
mod warnings;
