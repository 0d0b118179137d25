//! The C interface of fks. `include/fks.h` is generated from this crate, so the comments of its
//! public items are written for C programmers. The manual is `docs/c.md`.
//!
//! Arguments have types whose layout is C's and whose promises are the header's: a pointer is an
//! `Option` of a reference or a box, and bytes are [`raw::Bytes`]. So raw pointers are read only in
//! `raw`. The only other `unsafe` blocks pass it an array, or map files.

// Every exported function needs `no_mangle`, which this lint counts.
#![allow(unsafe_code)]
#![allow(
    clippy::missing_safety_doc,
    reason = "the header states the rules once"
)]

// The header has the functions in this order.
mod status;

mod open;

mod lookup;

mod keys;

mod iter;

mod about;

mod reload;

mod build;

mod handle;
mod raw;
