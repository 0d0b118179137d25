//! Feeds a builder from Arrow data. This thread reads the batches and others insert their rows.

use std::ops::Range;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

use fks_builder::{Builder, Feeder};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyIterator;

use super::options::{Asked, Types};
use super::rows::{Names, Reading};
use crate::columns::arrow_abi::{Batch, Batches};
use crate::errors::{self, wrong_type};

/// The most rows that a thread takes at a time.
const ROWS_PER_TASK: usize = 1 << 16;
/// Each thread may keep a batch in memory, and the one reader cannot keep more of them busy.
const MAX_THREADS: usize = 8;

/// `fks._sources.Table`.
#[derive(FromPyObject)]
pub struct TableSource<'py> {
    /// Objects that offer Arrow data, to be read one after the other. There is at least one.
    parts: Bound<'py, PyAny>,
    names: Names,
}

pub struct Table {
    /// The part being read.
    batches: Batches,
    reading: Reading,
    later_parts: Py<PyIterator>,
    names: Names,
}

/// Some rows for one thread to insert.
struct Task {
    batch: Arc<Batch>,
    reading: Reading,
    rows: Range<usize>,
    /// The rows of the input before this batch.
    before: u64,
}

/// The first error in the order of the rows, whichever thread met it when.
#[derive(Default)]
struct FirstError(Mutex<Option<(u64, PyErr)>>);

impl FirstError {
    fn offer(&self, row: u64, error: PyErr) {
        let mut first = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if first.as_ref().is_none_or(|(earlier, _)| row < *earlier) {
            *first = Some((row, error));
        }
    }

    fn is_set(&self) -> bool {
        self.0.lock().map_or(true, |first| first.is_some())
    }

    fn into_result(self) -> PyResult<()> {
        let first = self.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        first.map_or(Ok(()), |(_, error)| Err(error))
    }
}

impl Table {
    pub fn open(source: TableSource<'_>, asked: Asked) -> PyResult<Self> {
        let mut parts = source.parts.try_iter()?;
        let batches = next_part(&mut parts)?;
        let batches = batches.ok_or_else(|| PyTypeError::new_err("a table needs a schema"))?;
        Ok(Self {
            reading: Reading::new(batches.field(), &source.names, asked)?,
            batches,
            later_parts: parts.unbind(),
            names: source.names,
        })
    }

    pub fn types(&self) -> Types {
        self.reading.types
    }

    /// Call this without the GIL, which a producer may need on any thread to release a batch.
    pub fn feed(mut self, builder: &Builder, threads: usize) -> PyResult<()> {
        let failure = FirstError::default();
        thread::scope(|scope| {
            let (sender, receiver) = mpsc::sync_channel(1);
            // Only the threads hold the receiver, so that sending fails if all of them panic.
            let receiver = Arc::new(Mutex::new(receiver));
            for _ in 0..threads.min(MAX_THREADS) {
                let feeder = builder.feeder().map_err(errors::building)?;
                let (tasks, failure) = (receiver.clone(), &failure);
                thread::Builder::new()
                    .spawn_scoped(scope, move || work(feeder, &tasks, failure))?;
            }
            drop(receiver);
            self.hand_out(|task| !failure.is_set() && sender.send(task).is_ok())
        })?;
        failure.into_result()
    }

    /// Gives `send` all rows as tasks, for as long as it returns true.
    fn hand_out(&mut self, send: impl Fn(Task) -> bool) -> PyResult<()> {
        let mut before = 0;
        while let Some(batch) = self.next_batch()? {
            let (len, batch) = (batch.len(), Arc::new(batch));
            for start in (0..len).step_by(ROWS_PER_TASK) {
                Python::attach(|py| py.check_signals())?;
                let task = Task {
                    batch: batch.clone(),
                    reading: self.reading,
                    rows: start..len.min(start + ROWS_PER_TASK),
                    before,
                };
                if !send(task) {
                    return Ok(());
                }
            }
            before += len as u64;
        }
        Ok(())
    }

    fn next_batch(&mut self) -> PyResult<Option<Batch>> {
        loop {
            if let Some(batch) = self.batches.next()? {
                return Ok(Some(batch));
            }
            let part = Python::attach(|py| next_part(&mut self.later_parts.bind(py).clone()));
            let Some(batches) = part? else {
                return Ok(None);
            };
            let Types { keys, values } = self.types();
            let asked = Asked {
                keys: Some(keys),
                values: Some(values),
            };
            self.reading = Reading::new(batches.field(), &self.names, asked)?;
            self.batches = batches;
        }
    }
}

fn next_part(parts: &mut Bound<'_, PyIterator>) -> PyResult<Option<Batches>> {
    let open = |part: PyResult<Bound<'_, PyAny>>| {
        let part = part?;
        Batches::of(&part)?.ok_or_else(|| wrong_type("expected Arrow data", &part))
    };
    parts.next().map(open).transpose()
}

fn work(mut feeder: Feeder<'_>, tasks: &Mutex<Receiver<Task>>, failure: &FirstError) {
    let next = || tasks.lock().ok()?.recv().ok();
    while let Some(task) = next() {
        let row = task.before + task.rows.start as u64;
        let inserted = (task.reading).insert(&mut feeder, &task.batch, task.rows, task.before);
        if let Err(error) = inserted {
            failure.offer(row, error);
        }
    }
    if let Err(error) = feeder.finish() {
        failure.offer(u64::MAX, errors::building(error));
    }
}
