//! The builder of fks.
