//! Reads the bytes of one index file. Nothing here knows about paths or other shards.

pub(crate) mod batch;
mod lookup;
pub(crate) mod stats;
mod verify;
pub(crate) mod view;
pub(crate) mod walk;
mod window;
