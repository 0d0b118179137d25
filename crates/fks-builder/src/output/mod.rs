//! The output stage: writes an index and puts it in the old one's place.

pub(crate) mod check;
pub(crate) mod replace;
pub(crate) mod shards;
pub(crate) mod write;
