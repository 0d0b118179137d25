//! The fks file layout and hash functions, stated once for the reader and the builder.
//!
//! This crate is their common ground and no interface of its own: depend on `fks-reader` or
//! `fks-builder`, which re-export the few types that programs need. Everything else here may
//! change in any release. The bytes are specified in `docs/format.md`.

#![no_std]

pub mod block;
pub mod checksum;
mod error;
pub mod filter;
pub mod hash;
pub mod header;
pub mod heap;
mod key;
pub mod manifest;
pub mod prefetch;
mod shard;
pub mod words;

pub use error::{FormatError, bad_checksum, bad_structure};
pub use header::MAGIC;
pub use key::{Key, KeyType, ValueType};
pub use shard::{MAX_SHARDS, Shard, shard_of};

/// The version of the index and manifest formats.
pub const VERSION: u32 = 1;

/// The most keys in one file.
pub const MAX_KEYS: u64 = 1 << 40;
