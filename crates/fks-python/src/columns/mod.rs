//! Reads other libraries' columns in place, with no Python object for a row.

pub mod arrow;
pub mod arrow_abi;
pub mod integers;
