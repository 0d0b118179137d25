//! The output stage: writes an index and puts it in the old one's place.

pub(crate) mod check;
pub(crate) mod region;
pub(crate) mod replace;
pub(crate) mod sections;
pub(crate) mod shards;
pub(crate) mod target;
pub(crate) mod turn;
pub(crate) mod write;
