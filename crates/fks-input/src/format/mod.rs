//! The parsers, which find the records in a chunk.

pub mod advice;
pub mod cdb;
pub mod delimited;
pub mod fields;
pub mod json;
pub mod lines;
pub mod list;
pub mod missing;
pub mod parser;
mod stops;
