//! The arguments that an index is opened with.

use std::path::PathBuf;

use fks_builder::MAX_SHARDS;
use fks_reader::OpenOptions;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::errors::brief;

pub struct Settings {
    pub path: PathBuf,
    pub text: Text,
    pub shards: Option<ShardNumbers>,
    pub verify: bool,
    pub in_memory: bool,
    pub prefault: bool,
    pub lock: bool,
    pub random_access: bool,
}

impl Settings {
    pub fn open_options(&self) -> OpenOptions {
        OpenOptions::new()
            .verify(self.verify)
            .prefault(self.prefault)
            .lock(self.lock)
            .random_access(self.random_access)
    }

    pub fn shard_numbers(&self) -> Option<Vec<u32>> {
        self.shards.as_ref().map(|shards| shards.0.clone())
    }

    /// The keyword arguments of `fks.Index` that give these settings, for pickling.
    pub fn keywords<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let switches = [
            ("verify", self.verify),
            ("in_memory", self.in_memory),
            ("prefault", self.prefault),
            ("lock", self.lock),
            ("random_access", self.random_access),
        ];
        let keywords = switches.into_py_dict(py)?;
        keywords.set_item("shards", self.shard_numbers())?;
        match (self.text.keys, self.text.values) {
            (true, false) => keywords.set_item("text", "keys")?,
            (false, true) => keywords.set_item("text", "values")?,
            (both, _) => keywords.set_item("text", both)?,
        }
        Ok(keywords)
    }
}

/// The argument `text`: which of keys and values come back as `str`.
#[derive(Clone, Copy, Default)]
pub struct Text {
    pub keys: bool,
    pub values: bool,
}

impl FromPyObject<'_, '_> for Text {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let (keys, values) = match (object.extract::<bool>(), object.extract::<&str>()) {
            (Ok(both), _) => (both, both),
            (_, Ok("keys")) => (true, false),
            (_, Ok("values")) => (false, true),
            _ => {
                return Err(PyValueError::new_err(format!(
                    "text must be True, False, 'keys' or 'values', not {}",
                    brief(&object)
                )));
            }
        };
        Ok(Self { keys, values })
    }
}

/// The argument `shards`.
pub struct ShardNumbers(Vec<u32>);

impl FromPyObject<'_, '_> for ShardNumbers {
    type Error = PyErr;

    /// Stops at the first number that no directory has, so that a huge range fails at once.
    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let number = |shard: PyResult<Bound<'_, PyAny>>| match shard?.extract::<i64>()? {
            number if (0..MAX_SHARDS.into()).contains(&number) => Ok(number as u32),
            number => Err(PyValueError::new_err(format!("there is no shard {number}"))),
        };
        let numbers: PyResult<_> = object.try_iter()?.map(number).collect();
        numbers.map(Self)
    }
}
