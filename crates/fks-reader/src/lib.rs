//! The reader of fks.
