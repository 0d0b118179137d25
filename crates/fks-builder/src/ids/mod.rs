//! The ids stage: for an id map, gives each key its id, and builds the table that leads back.
//!
//! Keys come sorted by digest, and ids go by position. So `assign` sorts the keys by position,
//! numbers them while it fills the `table`, and sorts them by digest again.

pub(crate) mod assign;
pub(crate) mod table;
