//! The format of fks.
