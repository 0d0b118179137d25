//! Exact stores made of a perfect hash function and the records that it leads to.
//!
//! The libraries offer only the function, which gives each key a slot number. The stores around it
//! are written for this benchmark: either function goes with either form of keeping the records.

mod form;
mod function;
mod store;

pub use form::{Cells, Offsets};
pub use function::{Function, Phast, PtrHash};
pub use store::PerfectStore;
