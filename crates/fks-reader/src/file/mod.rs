//! Reads the bytes of one index file. Nothing here knows about paths or other shards.

pub(crate) mod access;
mod ahead;
pub(crate) mod batch;
mod bounds;
mod coded_keys;
mod coding;
mod dispatch;
pub(crate) mod finder;
pub(crate) mod form;
mod id_table;
pub(crate) mod index_file;
mod lists;
mod lookup;
pub(crate) mod matcher;
mod pipeline;
mod reverse;
pub(crate) mod shape;
pub(crate) mod stats;
mod steps;
pub(crate) mod verify;
pub(crate) mod walk;
