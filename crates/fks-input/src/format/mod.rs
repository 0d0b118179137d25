//! The parsers, which find the records in a chunk.

pub mod cdb;
pub mod delimited;
pub mod fields;
pub mod jsonl;
pub mod lines;
pub mod parser;
mod stops;
