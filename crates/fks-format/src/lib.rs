//! The fks file layout and hash functions, stated once for the reader and the builder.
//!
//! This crate is internal. Depend on `fks-reader` or
//! `fks-builder`, which re-export the few types that programs need. Everything else here may
//! change in any release. The bytes are specified in `docs/format.md`.

#![no_std]

#[cfg(feature = "std")]
extern crate std;

pub mod alignment;
pub mod block;
pub mod checksum;
pub mod dictionary;
mod error;
pub mod filter;
pub mod hash;
pub mod header;
pub mod heap;
pub mod ids;
mod key;
pub mod list;
pub mod manifest;
pub mod metadata;
pub mod number;
pub mod prefetch;
pub mod record;
pub mod section;
mod shard;
pub mod vector;
mod version;
pub mod words;

pub use error::{FormatError, bad_checksum, bad_structure};
pub use header::MAX_KEYS;
pub use key::{IntKey, Key, KeyType, ValueType};
pub use shard::{MAX_SHARDS, Shard, shard_of};
pub use version::{MAGIC, Version};
