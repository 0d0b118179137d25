//! The state that an `fks.Index` shares with its iterators.

use std::sync::Arc;

use fks_reader::ValueType;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use super::cell::GilCell;
use super::file::File;
use super::settings::Settings;
use crate::convert::keys::Keys;
use crate::convert::values::Values;
use crate::errors;

/// An open file that can be closed, and how its keys and values become objects.
pub struct Opened {
    /// `None` once closed. Code that releases the GIL holds a clone, and the last one unmaps.
    file: GilCell<Option<Arc<File>>>,
    pub keys: Keys,
    pub values: Values,
    pub value_type: ValueType,
    pub settings: Arc<Settings>,
}

impl Opened {
    pub fn new(file: File, settings: Arc<Settings>) -> Self {
        Self {
            keys: Keys(file.key_type()),
            values: Values::new(file.value_type(), settings.text.values),
            value_type: file.value_type(),
            settings,
            file: GilCell::new(Some(Arc::new(file))),
        }
    }

    /// Runs `read` on the open file. It must not call Python code, which could close the index.
    #[inline(always)]
    pub fn with_file<R>(&self, py: Python<'_>, read: impl FnOnce(&Arc<File>) -> R) -> PyResult<R> {
        let result = self.file.read(py, |file| file.as_ref().map(read));
        result.ok_or_else(errors::closed)
    }

    /// The open file, which stays mapped for the caller even if the index is closed.
    pub fn file(&self, py: Python<'_>) -> PyResult<Arc<File>> {
        self.with_file(py, Arc::clone)
    }

    pub fn is_closed(&self, py: Python<'_>) -> bool {
        self.file.read(py, Option::is_none)
    }

    pub fn close(&self, py: Python<'_>) -> PyResult<()> {
        let file = self.file.replace(py, None);
        let file = file.ok_or_else(|| PyRuntimeError::new_err("close() within a lookup"))?;
        py.detach(|| drop(file));
        Ok(())
    }

    pub fn key_object<'py>(&self, py: Python<'py>, key: &[u8]) -> PyResult<Bound<'py, PyAny>> {
        self.keys.object(py, key, self.settings.text.keys)
    }
}
