//! Runs a build or an update: opens the input, feeds it to a builder, and writes the index.

mod interrupt;
mod items;
mod options;
mod rows;
mod table;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use fks_builder::{Builder, Error, Report, ValueType};
use pyo3::prelude::*;

pub use interrupt::interruptible;
pub use options::shard_count;

use crate::convert::keys::Keys;
use crate::errors::{self, brief};
use items::Items;
use options::{Asked, Options, Types};
use table::{Table, TableSource};

/// A builder's report by the names of its fields, from which Python makes its own.
pub type Counts = BTreeMap<&'static str, u64>;

/// One of the classes of `fks._sources`.
#[derive(FromPyObject)]
pub enum Source<'py> {
    Table(TableSource<'py>),
    Items { items: Bound<'py, PyAny> },
}

/// A source whose start has been read, so that its types are known.
enum Input<'py> {
    Table(Box<Table>),
    Items(Items<'py>),
}

impl<'py> Input<'py> {
    fn open(source: Source<'py>, asked: Asked) -> PyResult<Self> {
        match source {
            Source::Table(source) => Table::open(source, asked).map(Box::new).map(Self::Table),
            Source::Items { items } => Items::open(&items, asked).map(Self::Items),
        }
    }

    fn types(&self) -> Types {
        match self {
            Self::Table(table) => table.types(),
            Self::Items(items) => items.types(),
        }
    }

    /// What messages call its records.
    fn unit(&self) -> &'static str {
        match self {
            Self::Table(_) => "rows",
            Self::Items(_) => "items",
        }
    }

    fn feed(self, py: Python<'_>, builder: &Builder, options: &Options) -> PyResult<()> {
        match self {
            Self::Table(table) => py.detach(|| table.feed(builder, options.threads())),
            Self::Items(items) => items.feed(builder),
        }
    }
}

/// Fails if an index, or a directory of shards if `sharded`, could not be written to `path`.
#[pyfunction]
pub fn check_output(path: PathBuf, sharded: bool) -> PyResult<()> {
    fks_builder::check_output(path, sharded).map_err(errors::building)
}

/// Builds an index, a directory of shards or one shard.
#[pyfunction]
pub fn build(
    py: Python<'_>,
    path: PathBuf,
    source: Source<'_>,
    options: Options,
) -> PyResult<Counts> {
    let cancel = Arc::<AtomicBool>::default();
    let builder = options.apply(Builder::new().cancel_flag(cancel.clone()))?;
    check_output(path.clone(), options.shards.is_some())?;
    let input = Input::open(source, options.asked()?)?;
    let (Types { keys, values }, unit) = (input.types(), input.unit());
    let builder = builder.key_type(keys.0).value_type(values);
    input.feed(py, &builder, &options)?;
    let written = interruptible(py, &cancel, || builder.write_to_path(path))?;
    (written.map(counts)).map_err(|error| explain(py, keys, unit, error))
}

/// Writes the index at `path` to `output`, with the records of `source` and of the index `merge`,
/// and without the keys of `delete`. The types in `options` are those of the old index.
#[pyfunction]
#[allow(unsafe_code)]
pub fn update(
    py: Python<'_>,
    path: PathBuf,
    output: PathBuf,
    source: Source<'_>,
    merge: Option<PathBuf>,
    delete: Source<'_>,
    options: Options,
) -> PyResult<Counts> {
    let (cancel, asked) = (Arc::<AtomicBool>::default(), options.asked()?);
    // SAFETY: the index is mapped, under the same rule for the user as in `fks.Index`.
    let builder = unsafe { Builder::update(path) }.map_err(errors::building)?;
    let mut builder = options.apply(builder.cancel_flag(cancel.clone()))?;
    let input = Input::open(source, asked)?;
    let (keys, unit) = (input.types().keys, input.unit());
    input.feed(py, &builder, &options)?;
    let values = Some(ValueType::None);
    let deletions = builder.deletions().map_err(errors::building)?;
    Input::open(delete, Asked { values, ..asked })
        .and_then(|input| input.feed(py, deletions, &options))
        .inspect_err(|error| drop(error.add_note(py, "among the keys to delete")))?;
    let written = interruptible(py, &cancel, || {
        if let Some(merge) = merge {
            // SAFETY: it is a temporary file of the caller's, which nothing else knows of.
            unsafe { builder.insert_index(merge) }?;
        }
        builder.write_to_path(output)
    })?;
    (written.map(counts)).map_err(|error| explain(py, keys, unit, error))
}

pub fn counts(report: Report) -> Counts {
    Counts::from([
        ("keys", report.keys),
        ("duplicates", report.duplicates),
        ("file_bytes", report.file_bytes),
        ("payload_bytes", report.payload_bytes),
        ("spilled_bytes", report.spilled_bytes),
        ("seed", report.seed),
        ("overwrote_newer", report.overwrote_newer.into()),
        ("added", report.changes.added),
        ("replaced", report.changes.replaced),
        ("deleted", report.changes.deleted),
    ])
}

/// Puts a builder's error in terms of the input, whose records are called `unit`.
fn explain(py: Python<'_>, keys: Keys, unit: &str, error: Error) -> PyErr {
    let Error::Duplicate {
        key, first, second, ..
    } = error
    else {
        return errors::building(error);
    };
    let duplicate = |key| {
        let message = format!(
            "key {} has different values in {unit} {first} and {second}; \
             remove one, or pass on_duplicate='first', 'last' or 'all'",
            brief(&key)
        );
        errors::duplicate(&key, message)
    };
    (keys.readable_object(py, &key)).map_or_else(|failure| failure, duplicate)
}
