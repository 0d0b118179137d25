//! Builds fks index files, of any size, in bounded memory and on all cores.
//!
//! ```
//! # let dir = tempfile::tempdir()?;
//! # let path = dir.path().join("fruit.fks");
//! let mut builder = fks_builder::Builder::new();
//! builder.insert("apple", "red")?;
//! builder.insert("lime", "green")?;
//! let report = builder.write_to_path(&path)?;
//! assert_eq!(report.keys, 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Keys may come in any order. The path holds the old index or the whole new one at every moment,
//! so a service may keep it mapped with the `fks-reader` crate while you rebuild it.
//!
//! [`Builder`] has the options. Set them before the first insert:
//!
//! ```
//! use fks_builder::{Builder, KeyType, OnDuplicate, ValueType};
//!
//! let mut builder = Builder::new()
//!     .key_type(KeyType::U64)
//!     .value_type(ValueType::U64)
//!     .on_duplicate(OnDuplicate::Last)
//!     .memory(256 << 20)
//!     .seed(7);
//! for id in 0..1000u64 {
//!     builder.insert_u64(id, id * id)?;
//! }
//! let mut file = std::io::Cursor::new(Vec::new());
//! builder.write_to(&mut file)?;
//! # Ok::<(), fks_builder::Error>(())
//! ```
//!
//! [`Builder::update`] adds to an index and deletes from it, and [`Builder::insert_index`] merges
//! one in.

// A record comes in through `intake`, waits in `spill`, and then passes through the stages `sort`,
// `ids`, `compress` and `gather` if asked for, `layout` and `output`, which `pipeline` runs in
// turn.
mod budget;
mod builder;
mod compress;
mod context;
mod error;
mod feeder;
mod gather;
mod ids;
mod intake;
mod layout;
mod limits;
mod merge;
mod options;
mod output;
mod parallel;
mod pipeline;
mod progress;
mod sort;
mod spill;
mod sys;

pub use budget::default_memory;
pub use builder::Builder;
pub use error::Error;
pub use feeder::Feeder;
pub use fks_format::{IntKey, Key, KeyType, MAX_SHARDS, Shard, ValueType, shard_of};
pub use limits::{MAX_KEY_LEN, MAX_VALUE_LEN};
pub use merge::changes::Changes;
#[doc(hidden)]
pub use merge::{copy::InputStart, source::Source};
pub use options::OnDuplicate;
pub use output::check::check_output;
#[doc(hidden)]
pub use output::delivery::Delivery;
pub use output::shards::publish_shards;
pub use pipeline::Report;
pub use progress::{Progress, Stage};
