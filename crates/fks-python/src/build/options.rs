//! A build's options, from Python's form to the builder's.

use std::collections::BTreeMap;
use std::path::PathBuf;

use fks_builder::{Builder, MAX_SHARDS, OnDuplicate, Shard, ValueType};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::convert::keys::Keys;
use crate::convert::values;

/// The types of an index's keys and values.
#[derive(Clone, Copy)]
pub struct Types {
    pub keys: Keys,
    pub values: ValueType,
}

/// The types that the caller asked for. The input decides those that are `None`.
#[derive(Clone, Copy)]
pub struct Asked {
    pub keys: Option<Keys>,
    pub values: Option<ValueType>,
}

/// `fks._options.Options`, which has checked the numbers.
#[derive(FromPyObject)]
pub struct Options {
    key_type: Option<String>,
    value_type: Option<String>,
    on_duplicate: String,
    compress: Option<bool>,
    align: Option<usize>,
    next_id: Option<u64>,
    min_keys: u64,
    metadata: BTreeMap<String, String>,
    format_version: Option<u32>,
    pub shards: Option<i64>,
    /// The data set, number and count of a shard that is built alone.
    shard: Option<(u64, u32, u32)>,
    seed: Option<u64>,
    memory: Option<u64>,
    threads: Option<usize>,
    tmp_dir: Option<PathBuf>,
}

impl Options {
    pub fn asked(&self) -> PyResult<Asked> {
        let keys = self.key_type.as_deref().map(Keys::named);
        let values = self.value_type.as_deref().map(values::type_named);
        Ok(Asked {
            keys: keys.transpose()?,
            values: values.transpose()?,
        })
    }

    pub fn threads(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        self.threads.unwrap_or_else(cores)
    }

    /// Sets all options but the types. One that is `None` stays as `builder` has it.
    pub fn apply(&self, builder: Builder) -> PyResult<Builder> {
        let rule = match self.on_duplicate.as_str() {
            "error" => OnDuplicate::Error,
            "first" => OnDuplicate::First,
            "last" => OnDuplicate::Last,
            "all" => OnDuplicate::All,
            other => {
                return Err(PyValueError::new_err(format!(
                    "on_duplicate must be 'error', 'first', 'last' or 'all', not {other:?}"
                )));
            }
        };
        let mut builder = builder.on_duplicate(rule).threads(self.threads());
        builder = builder.min_keys(self.min_keys);
        if let Some(compress) = self.compress {
            builder = builder.compress(compress);
        }
        if let Some(bytes) = self.align {
            builder = builder.align(bytes);
        }
        if let Some(id) = self.next_id {
            builder = builder.next_id(id);
        }
        for (name, text) in &self.metadata {
            builder = builder.metadata(name, text);
        }
        if let Some(version) = self.format_version {
            builder = builder.format_version(version);
        }
        if let Some(count) = self.shards {
            builder = builder.shards(shard_count(count)?);
        }
        if let Some((dataset, number, count)) = self.shard {
            builder = builder.shard(Shard::new(dataset, number, count));
        }
        if let Some(seed) = self.seed {
            builder = builder.seed(seed);
        }
        if let Some(memory) = self.memory {
            builder = builder.memory(memory);
        }
        if let Some(dir) = &self.tmp_dir {
            builder = builder.tmp_dir(dir);
        }
        Ok(builder)
    }
}

pub fn shard_count(count: i64) -> PyResult<u32> {
    match u32::try_from(count) {
        Ok(count @ 1..=MAX_SHARDS) => Ok(count),
        _ => Err(PyValueError::new_err(format!(
            "shards must be from 1 to {MAX_SHARDS}, not {count}"
        ))),
    }
}
