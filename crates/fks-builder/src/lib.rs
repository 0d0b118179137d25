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

// Records pass through these in turn: feeder, partition, sort and duplicates, census, level1,
// level2 and place, encode, write, publish. `stages` drives those after the input has ended.
mod budget;
mod builder;
mod census;
mod disk;
mod duplicates;
mod encode;
mod entry;
mod error;
mod feeder;
mod level1;
mod level2;
mod options;
mod parallel;
mod partition;
mod place;
mod publish;
mod session;
mod shards;
mod sort;
mod stages;
mod store;
mod write;

pub use budget::default_memory;
pub use builder::Builder;
pub use error::Error;
pub use feeder::Feeder;
pub use fks_format::{Key, KeyType, MAX_SHARDS, Shard, ValueType, shard_of};
pub use options::{OnDuplicate, Progress, Stage};
pub use publish::check_output;
pub use shards::publish_shards;
pub use stages::Report;

/// The longest key: 1 MiB.
pub const MAX_KEY_LEN: usize = 1 << 20;
/// The longest value: 1 GiB.
pub const MAX_VALUE_LEN: usize = 1 << 30;
