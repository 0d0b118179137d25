//! Opens an index by its path: finds its files, maps or copies them, and keeps them in memory.

mod directory;
pub(crate) mod handle;
pub(crate) mod map;
pub(crate) mod options;
mod path;
mod readers;
mod residency;
