//! Runs a build: options, input, and a write that Ctrl-C can stop.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use fks_builder::{Builder, Error, MAX_SHARDS, OnDuplicate, Report, Shard, ValueType};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::{self, DuplicateKeyError, brief};
use crate::items::{self, Shape};
use crate::keys::Keys;
use crate::{columns, values};

/// How long a signal may wait while the index is written.
const SIGNAL_POLL: Duration = Duration::from_millis(20);

/// The fields of `fks.Report`, in order.
type Counts = (u64, u64, u64, u64, u64, u64);

/// `fks._options.Options`, which has checked the numbers.
#[derive(FromPyObject)]
pub struct Options {
    key_type: Option<String>,
    value_type: Option<String>,
    on_duplicate: String,
    seed: Option<u64>,
    memory: Option<u64>,
    threads: Option<usize>,
    tmp_dir: Option<PathBuf>,
}

impl Options {
    fn types(&self) -> PyResult<(Option<Keys>, Option<ValueType>)> {
        let keys = self.key_type.as_deref().map(Keys::named);
        let values = self.value_type.as_deref().map(values::type_named);
        Ok((keys.transpose()?, values.transpose()?))
    }

    fn builder(&self, cancel: &Arc<AtomicBool>) -> PyResult<Builder> {
        let rule = match self.on_duplicate.as_str() {
            "error" => OnDuplicate::Error,
            "first" => OnDuplicate::First,
            "last" => OnDuplicate::Last,
            other => {
                return Err(PyValueError::new_err(format!(
                    "on_duplicate must be 'error', 'first' or 'last', not {other:?}"
                )));
            }
        };
        let mut builder = Builder::new()
            .on_duplicate(rule)
            .threads(self.threads.unwrap_or(0))
            .cancel_flag(cancel.clone());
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

/// Builds an index, or a directory of `shards`, from keys or pairs.
#[pyfunction]
pub fn build_from_items(
    path: PathBuf,
    items: &Bound<'_, PyAny>,
    options: Options,
    shards: Option<i64>,
) -> PyResult<Counts> {
    let (py, cancel) = (items.py(), Arc::default());
    let (mut builder, (keys, values)) = (options.builder(&cancel)?, options.types()?);
    if let Some(count) = shards {
        builder = builder.shards(shard_count(count)?);
    }
    fks_builder::check_output(&path, shards.is_some()).map_err(errors::building)?;

    let mut items = items.try_iter()?;
    let first = items.next().transpose()?;
    let shape = Shape::new(first.as_ref(), keys, values);
    let shape = shape.map_err(|error| items::at_item(py, 0, error))?;
    let mut builder = builder.key_type(shape.keys.0).value_type(shape.values);
    if let Some(first) = first {
        items::feed(&mut builder, shape, [Ok(first)].into_iter().chain(items))?;
    }
    write(py, builder, &path, &cancel)?.map_err(|error| explain(py, shape.keys, error))
}

/// Builds one shard, given as (data set, number, count), from batches of columns.
#[pyfunction]
pub fn build_shard(
    path: PathBuf,
    batches: &Bound<'_, PyAny>,
    options: Options,
    shard: (u64, u32, u32),
) -> PyResult<Counts> {
    let (py, cancel) = (batches.py(), Arc::default());
    let (Some(keys), Some(values)) = options.types()? else {
        return Err(PyValueError::new_err("a shard needs both of its types"));
    };
    let builder = options
        .builder(&cancel)?
        .key_type(keys.0)
        .value_type(values);
    let mut builder = builder.shard(Shard::new(shard.0, shard.1, shard.2));
    columns::feed(&mut builder, keys.0, values, batches)?;
    write(py, builder, &path, &cancel)?.map_err(|error| explain(py, keys, error))
}

/// Fails if shards could not be published in `path`.
#[pyfunction]
pub fn check_shard_directory(path: PathBuf) -> PyResult<()> {
    fks_builder::check_output(path, true).map_err(errors::building)
}

/// Makes `files` the contents of the directory `path`.
#[pyfunction]
pub fn publish_shards(py: Python<'_>, path: PathBuf, files: Vec<PathBuf>) -> PyResult<()> {
    py.detach(|| fks_builder::publish_shards(path, &files))
        .map_err(errors::building)
}

/// Writes on another thread, because only this one can run Python's signal handlers. If one raises,
/// the build is cancelled, and has removed its files by the time that this returns.
fn write(
    py: Python<'_>,
    builder: Builder,
    path: &Path,
    cancel: &AtomicBool,
) -> PyResult<Result<Counts, Error>> {
    let (done, mut finished) = mpsc::channel::<()>();
    thread::scope(|scope| {
        let writer = thread::Builder::new().spawn_scoped(scope, move || {
            let _done = done;
            builder.write_to_path(path)
        })?;
        let mut signal = Ok(());
        while signal.is_ok() {
            let finished = &mut finished;
            match py.detach(move || finished.recv_timeout(SIGNAL_POLL)) {
                Err(RecvTimeoutError::Timeout) => signal = py.check_signals(),
                _ => break,
            }
        }
        cancel.store(signal.is_err(), Ordering::Relaxed);
        let written = py.detach(|| writer.join());
        let written = written.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        signal.map(|()| written.map(counts))
    })
}

fn counts(report: Report) -> Counts {
    (
        report.keys,
        report.duplicates,
        report.file_bytes,
        report.payload_bytes,
        report.spilled_bytes,
        report.seed,
    )
}

fn explain(py: Python<'_>, keys: Keys, error: Error) -> PyErr {
    let Error::Duplicate {
        key, first, second, ..
    } = error
    else {
        return errors::building(error);
    };
    let duplicate = || {
        let key = keys
            .object(py, &key, true)
            .or_else(|_| keys.object(py, &key, false))?;
        let error = DuplicateKeyError::new_err(format!(
            "key {} has different values in items {first} and {second}; \
             remove one, or pass on_duplicate='first' or 'last'",
            brief(&key)
        ));
        error.value(py).setattr("key", key)?;
        Ok(error)
    };
    duplicate().unwrap_or_else(|failure| failure)
}
