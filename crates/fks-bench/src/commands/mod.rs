//! The benchmarks that drive the real `fks` binary.

pub mod build;
mod child;
mod data;
pub mod join;
mod session;
pub mod update;
