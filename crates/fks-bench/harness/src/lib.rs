//! The timing loops of `fks-bench`, and the stores that it measures beside fks.
//!
//! Each loop is compiled once for every store and shape of record, which takes long. This crate
//! depends on no fks crate, so a change to fks recompiles only the loops of fks itself.
#![allow(missing_docs, reason = "only fks-bench uses this crate")]

#[cfg(not(target_os = "linux"))]
compile_error!("the benchmark controls page sizes and the page cache through Linux interfaces");

pub mod driver;
pub mod packed;
pub mod peers;
pub mod shape;
pub mod store;
pub mod sys;
pub mod timing;
pub mod workload;
