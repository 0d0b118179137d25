//! The sort stage: deals records into partitions, sorts each by digest and resolves repeated keys.

mod duplicates;
pub(crate) mod partition;
mod runs;
pub(crate) mod sorter;
