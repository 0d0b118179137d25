//! The sort stage: deals records into partitions, sorts each by digest and resolves repeated keys.

mod duplicates;
mod merge;
pub(crate) mod partition;
pub(crate) mod sorter;
