//! The layout stage: turns sorted records into the bytes of blocks and heap.
//!
//! `plan` chooses the size of a block, and `level1` accepts a level-1 function by its `loads`, and
//! has `jobs` cut the records into work for the threads. In each job, `level2` draws the buckets'
//! functions, `place` finds each record its bytes, and `encode` writes them.

pub(crate) mod encode;
mod item;
pub(crate) mod jobs;
pub(crate) mod level1;
mod level2;
mod loads;
mod place;
pub(crate) mod plan;
