//! The compiled half of `fks.Reloading`.

use std::path::PathBuf;
use std::sync::Arc;

use fks_reader::{Error, Reader, Reloading, Snapshot, Subset};
use pyo3::prelude::*;

use super::file::{Coverage, File, Held};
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
    Subset(Reloading<Reader<Subset>>),
}

impl Versions {
    #[allow(unsafe_code)]
    fn open(settings: &Settings) -> Result<Self, Error> {
        let (path, options) = (&settings.path, &settings.open_options());
        match settings.shard_numbers() {
            None if settings.in_memory => Reloading::load_reader(path, options).map(Self::Whole),
            Some(shards) if settings.in_memory => {
                Reloading::load_subset_reader(path, shards, options).map(Self::Subset)
            }
            // SAFETY: as in `File::open`.
            None => unsafe { Reloading::open_reader(path, options) }.map(Self::Whole),
            Some(shards) => {
                // SAFETY: as in `File::open`.
                unsafe { Reloading::open_subset_reader(path, shards, options) }.map(Self::Subset)
            }
        }
    }

    /// Cloning a snapshot makes it a plain reference count, which suits a holder that may last.
    fn current(&self) -> File {
        File::of(match self {
            Self::Whole(handle) => Coverage::Whole(Held::Shared(handle.snapshot().clone())),
            Self::Subset(handle) => Coverage::Subset(Held::Shared(handle.snapshot().clone())),
        })
    }
}

/// What a version must pass before it serves.
struct Check {
    user: Option<Py<PyAny>>,
    settings: Arc<Settings>,
}

type Reason = Box<dyn std::error::Error + Send + Sync>;

impl Check {
    fn guard<T: 'static>(
        self,
        handle: Reloading<T>,
        coverage: fn(Held<T>) -> Coverage,
    ) -> Result<Reloading<T>, Error> {
        handle.with_check(move |new, old| {
            let file = |version: &Snapshot<T>| File::of(coverage(Held::Shared(version.clone())));
            self.run(file(new), old.map(file))
        })
    }

    /// The user's function refuses by raising, or by giving something false other than `None`.
    fn run(&self, new: File, old: Option<File>) -> Result<(), Reason> {
        new.refuse_lone_shard(&self.settings)?;
        let Some(user) = &self.user else {
            return Ok(());
        };
        let index = |file| Index::of(file, self.settings.clone());
        Python::attach(|py| {
            let verdict = user.bind(py).call1((index(new), old.map(index)))?;
            match verdict.is_none() || verdict.is_truthy()? {
                true => Ok(()),
                false => Err("the check returned false".into()),
            }
        })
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
        check: Option<Py<PyAny>>,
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
        let check = Check {
            user: check,
            settings: settings.clone(),
        };
        let versions = py.detach(|| match versions {
            Versions::Whole(handle) => check.guard(handle, Coverage::Whole).map(Versions::Whole),
            Versions::Subset(handle) => check.guard(handle, Coverage::Subset).map(Versions::Subset),
        });
        let versions = versions.map_err(errors::reading)?;
        Ok(Self { versions, settings })
    }

    fn snapshot(&self) -> Index {
        Index::of(self.versions.current(), self.settings.clone())
    }

    fn reload(&self, py: Python<'_>) -> PyResult<()> {
        let reloaded = py.detach(|| match &self.versions {
            Versions::Whole(handle) => handle.reload(),
            Versions::Subset(handle) => handle.reload(),
        });
        reloaded.map_err(errors::reading)
    }

    fn reload_if_changed(&self, py: Python<'_>) -> PyResult<bool> {
        let switched = py.detach(|| match &self.versions {
            Versions::Whole(handle) => handle.reload_if_changed(),
            Versions::Subset(handle) => handle.reload_if_changed(),
        });
        switched.map_err(errors::reading)
    }
}
