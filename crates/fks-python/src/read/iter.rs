//! The iterator behind `iter(index)`, `values()` and `items()`.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyTuple;

use super::file::{File, Pairs};
use super::opened::Opened;
use crate::convert::values::with_bytes;
use crate::errors::FormatError;

self_cell::self_cell!(
    struct Walk {
        owner: Arc<File>,
        #[not_covariant]
        dependent: Pairs,
    }
);

#[derive(Clone, Copy)]
pub enum Yields {
    Keys,
    Values,
    Items,
}

#[pyclass(module = "fks")]
pub struct IndexIterator {
    opened: Arc<Opened>,
    /// Dropped at the end or once the index is found closed, so that the file is let go.
    walk: Option<Walk>,
    left: u64,
    yields: Yields,
}

impl IndexIterator {
    pub fn new(py: Python<'_>, opened: &Arc<Opened>, yields: Yields) -> PyResult<Self> {
        let file = opened.file(py)?;
        Ok(Self {
            opened: opened.clone(),
            left: file.len(),
            walk: Some(Walk::new(file, |file| file.items())),
            yields,
        })
    }
}

#[pymethods]
impl IndexIterator {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let opened = &self.opened;
        if let Err(closed) = opened.with_file(py, |_| ()) {
            self.walk = None;
            return Err(closed);
        }
        let Some(walk) = &mut self.walk else {
            return Ok(None);
        };
        let next = walk.with_dependent_mut(|_, pairs| {
            let (key, value) = pairs.next()?;
            let key = || with_bytes(key, |bytes| opened.key_object(py, bytes));
            let value = || with_bytes(value, |bytes| opened.values.object(py, bytes));
            let item = || Ok(PyTuple::new(py, [key()?, value()?])?.into_any());
            Some(match self.yields {
                Yields::Keys => key(),
                Yields::Values => value(),
                Yields::Items => item(),
            })
        });
        if next.is_some() {
            self.left = self.left.saturating_sub(1);
            return next.transpose();
        }
        self.walk = None;
        match self.left {
            0 => Ok(None),
            left => Err(FormatError::new_err(format!(
                "{:?}: damaged: {left} keys cannot be reached; verify() says where",
                opened.settings.path
            ))),
        }
    }
}
