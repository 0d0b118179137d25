//! From the bytes of a file to chunks of whole records.

pub mod buffer;
pub mod chunks;
pub mod decode;
pub mod parallel;
pub mod source;
