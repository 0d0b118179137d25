//! Reads the bytes of one index file. Nothing here knows about paths or other shards.

pub(crate) mod access;
pub(crate) mod batch;
mod coded_keys;
mod coding;
mod dispatch;
pub(crate) mod index_file;
mod lookup;
pub(crate) mod matcher;
pub(crate) mod shape;
pub(crate) mod stats;
mod verify;
pub(crate) mod walk;
mod window;
