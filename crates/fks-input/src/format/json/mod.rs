//! JSON objects as records: one on each line, or in an array, or printed over several lines.

pub mod frame;
pub mod object;
mod pointer;
mod scan;
