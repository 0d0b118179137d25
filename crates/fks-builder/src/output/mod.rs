//! The output stage: writes an index and puts it in the old one's place.

mod access;
pub(crate) mod check;
pub(crate) mod delivery;
mod directory;
mod lock;
pub(crate) mod region;
mod rename;
pub(crate) mod replace;
pub(crate) mod sections;
pub(crate) mod shards;
pub(crate) mod staging;
mod switch;
pub(crate) mod target;
pub(crate) mod turn;
pub(crate) mod write;
