//! From the bytes of a file to chunks of whole records.

mod archive;
pub mod buffer;
pub mod cdb_file;
pub mod chunks;
pub mod decode;
pub mod parallel;
pub mod signature;
pub mod source;
