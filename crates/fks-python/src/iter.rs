//! The iterator behind `iter(index)`, `values()` and `items()`.

use std::sync::Arc;

use fks_reader::Iter;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::errors::FormatError;
use crate::file::File;
use crate::index::Index;

self_cell::self_cell!(
    struct Walk {
        owner: Arc<File>,
        #[covariant]
        dependent: Iter,
    }
);

#[derive(Clone, Copy)]
pub enum Part {
    Keys,
    Values,
    Items,
}

#[pyclass(module = "fks")]
pub struct IndexIterator {
    index: Py<Index>,
    /// Dropped at the end or once the index is found closed, so that the file is let go.
    walk: Option<Walk>,
    left: u64,
    part: Part,
}

impl IndexIterator {
    pub fn new(index: &Bound<'_, Index>, part: Part) -> PyResult<Self> {
        let file = index.get().file(index.py())?;
        Ok(Self {
            index: index.clone().unbind(),
            left: file.len(),
            walk: Some(Walk::new(file, |file| file.iter())),
            part,
        })
    }
}

#[pymethods]
impl IndexIterator {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let index = self.index.get();
        if let Err(closed) = index.with_file(py, |_| ()) {
            self.walk = None;
            return Err(closed);
        }
        let Some(walk) = &mut self.walk else {
            return Ok(None);
        };
        if let Some((key, value)) = walk.with_dependent_mut(|_, records| records.next()) {
            self.left = self.left.saturating_sub(1);
            let key = || index.keys.object(py, key, index.text_keys);
            let value = || index.values.object(py, value);
            return Ok(Some(match self.part {
                Part::Keys => key()?,
                Part::Values => value()?,
                Part::Items => PyTuple::new(py, [key()?, value()?])?.into_any(),
            }));
        }
        self.walk = None;
        match self.left {
            0 => Ok(None),
            left => Err(FormatError::new_err(format!(
                "{:?}: damaged: {left} keys cannot be reached; verify() says where",
                index.path
            ))),
        }
    }
}
