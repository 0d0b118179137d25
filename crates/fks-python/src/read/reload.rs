//! The compiled half of `fks.Reloading`.

use std::path::PathBuf;
use std::sync::Arc;

use fks_reader::{Error, Reader, Reloading, Subset};
use pyo3::prelude::*;

use super::file::{File, Held};
use super::index::Index;
use super::settings::{Settings, ShardNumbers, Text};
use crate::errors;

#[pyclass(module = "fks._native", frozen)]
pub struct Reloader {
    versions: Versions,
    settings: Arc<Settings>,
}

enum Versions {
    Whole(Reloading<Reader>),
    Part(Reloading<Reader<Subset>>),
}

impl Versions {
    #[allow(unsafe_code)]
    fn open(settings: &Settings) -> Result<Self, Error> {
        let (path, options) = (&settings.path, &settings.open_options());
        match settings.shard_numbers() {
            None if settings.in_memory => Reloading::load_reader(path, options).map(Self::Whole),
            Some(shards) if settings.in_memory => {
                Reloading::load_subset_reader(path, shards, options).map(Self::Part)
            }
            // SAFETY: as in `File::open`.
            None => unsafe { Reloading::open_reader(path, options) }.map(Self::Whole),
            Some(shards) => {
                // SAFETY: as in `File::open`.
                unsafe { Reloading::open_subset_reader(path, shards, options) }.map(Self::Part)
            }
        }
    }

    /// Cloning a snapshot makes it a plain reference count, which suits a holder that may last.
    fn current(&self) -> File {
        match self {
            Self::Whole(handle) => File::Whole(Held::Shared(handle.snapshot().clone())),
            Self::Part(handle) => File::Part(Held::Shared(handle.snapshot().clone())),
        }
    }
}

#[pymethods]
impl Reloader {
    #[new]
    #[allow(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        text: Text,
        shards: Option<ShardNumbers>,
        verify: bool,
        in_memory: bool,
        prefault: bool,
        lock: bool,
        random_access: bool,
    ) -> PyResult<Self> {
        let settings = Arc::new(Settings {
            path: std::path::absolute(path)?,
            text,
            shards,
            verify,
            in_memory,
            prefault,
            lock,
            random_access,
        });
        let versions = py.detach(|| Versions::open(&settings));
        let versions = versions.map_err(errors::reading)?;
        versions.current().refuse_lone_shard(&settings)?;
        Ok(Self { versions, settings })
    }

    fn snapshot(&self) -> Index {
        Index::of(self.versions.current(), self.settings.clone())
    }

    fn reload(&self, py: Python<'_>) -> PyResult<()> {
        let reloaded = py.detach(|| match &self.versions {
            Versions::Whole(handle) => handle.reload(),
            Versions::Part(handle) => handle.reload(),
        });
        reloaded.map_err(errors::reading)
    }

    fn reload_if_changed(&self, py: Python<'_>) -> PyResult<bool> {
        let switched = py.detach(|| match &self.versions {
            Versions::Whole(handle) => handle.reload_if_changed(),
            Versions::Part(handle) => handle.reload_if_changed(),
        });
        switched.map_err(errors::reading)
    }
}
