//! Converts between Python objects and the bytes that an index stores.

pub mod keys;
pub mod raw;
pub mod values;
