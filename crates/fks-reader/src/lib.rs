//! Exact, worst-case O(1) lookups in an fks index, straight from the file's bytes.
//!
//! An index is one immutable file, or a directory of shards, made by `fks build` or the
//! `fks-builder` crate. Opening it reads the header and a few small sections, whatever its size. A
//! lookup hashes the key, reads one block, compares at most one stored key and borrows the value
//! from the file. It takes no lock and allocates nothing.
//!
//! ```
//! # let dir = tempfile::tempdir()?;
//! # let path = dir.path().join("fruit.fks");
//! # let mut builder = fks_builder::Builder::new();
//! # builder.insert("apple", "red")?;
//! # builder.insert("lime", "green")?;
//! # builder.write_to_path(&path)?;
//! use fks_reader::Index;
//!
//! // SAFETY: the file is only ever replaced by renaming, never written in place.
//! let index = unsafe { Index::open(&path)? };
//! assert_eq!(index.get("apple"), Some(&b"red"[..]));
//! assert!(!index.contains("turnip"));
//!
//! // With several keys at hand, a batch overlaps their cache misses.
//! let colours: Vec<_> = index.get_many(["lime", "turnip"]).collect();
//! assert_eq!(colours, [Some(&b"green"[..]), None]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Index::load`] and [`Index::from_bytes`] need no `unsafe`. No contents of a file can make any
//! method panic, hang or read out of bounds; [`Index::verify`] tells whether a file is sound.
//!
//! # Numbers and structs
//!
//! | to | use |
//! |---|---|
//! | look up an integer key | a `u64` as it is, any other in an [`IntKey`] |
//! | get a number | [`Index::get_u64`], [`get_i64`](Index::get_i64) or [`get_f64`](Index::get_f64) |
//! | read a number from a batch or an iterator | [`decode_u64`], [`decode_i64`] or [`decode_f64`] |
//! | borrow a struct or a slice of numbers | [`Index::typed`] |
//!
//! # Ids, and several values for a key
//!
//! In an id map, [`Index::get_u64`] gives a key's id and [`Index::key_of`] an id's key. In a
//! multimap, [`Index::get`] gives a key's first value and [`Index::get_all`] gives them all.
//!
//! # Compressed indexes
//!
//! An index that was built with `--compress` has no plain values to lend, so [`Index`] refuses it.
//! [`Reader`] reads both kinds, and decodes a value into a buffer that you give it.
//!
//! # In a service
//!
//! | to | use |
//! |---|---|
//! | verify at open, or keep the index in memory | [`OpenOptions`] |
//! | serve some of a directory's shards | [`Subset`] |
//! | switch to each new version without a pause | `Reloading`, with the feature `reload` |
//!
//! # Without `std`
//!
//! With `default-features = false` the crate is `no_std` and needs no allocator.
//! [`Index::from_bytes`] is then the way in.

#![cfg_attr(not(feature = "std"), no_std)]

mod about;
mod all_values;
mod as_number;
mod cast;
mod error;
mod file;
mod ids;
mod index;
mod iter;
#[cfg(feature = "std")]
mod open;
mod reader;
#[cfg(feature = "reload")]
mod reload;
#[cfg(feature = "std")]
mod scan;
mod storage;
mod stored;
#[cfg(feature = "std")]
mod subset;
mod typed;

pub use all_values::AllValues;
pub use cast::{CastError, Lendable};
pub use error::Error;
#[cfg(feature = "std")]
#[doc(hidden)]
pub use error::advice;
pub use file::stats::Stats;
pub use fks_format::metadata::Metadata;
pub use fks_format::number::{decode_f64, decode_i64, decode_u64};
#[doc(hidden)]
pub use fks_format::vector::Instructions;
pub use fks_format::{FormatError, IntKey, Key, KeyType, MAGIC, Shard, ValueType, shard_of};
pub use index::Index;
pub use iter::Iter;
#[cfg(feature = "std")]
pub use open::options::OpenOptions;
pub use reader::Reader;
#[cfg(feature = "reload")]
pub use reload::{Reloading, Snapshot, Watcher};
#[cfg(feature = "std")]
#[doc(hidden)]
pub use scan::{Pair, Scan};
pub use storage::Storage;
pub use stored::Stored;
#[cfg(feature = "std")]
pub use subset::{RoutedElsewhere, Subset};
pub use typed::Typed;
