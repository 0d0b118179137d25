//! Runs a build: opens the input, feeds it to a builder, and writes the index.

mod interrupt;
mod items;
mod options;
mod rows;
mod table;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use fks_builder::{Error, Report};
use pyo3::prelude::*;

pub use interrupt::interruptible;
pub use options::shard_count;

use crate::convert::keys::Keys;
use crate::errors::{self, brief};
use items::Items;
use options::Options;
use table::{Table, TableSource};

/// The fields of `fks.Report`, in order.
pub type Counts = (u64, u64, u64, u64, u64, u64);

/// One of the classes of `fks._sources`.
#[derive(FromPyObject)]
pub enum Source<'py> {
    Table(TableSource<'py>),
    Items { items: Bound<'py, PyAny> },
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
    let (builder, asked) = (options.builder()?, options.asked()?);
    check_output(path.clone(), options.shards.is_some())?;
    let builder = builder.cancel_flag(cancel.clone());
    let typed = |types: options::Types| builder.key_type(types.keys.0).value_type(types.values);
    let (builder, keys, unit) = match source {
        Source::Items { items } => {
            let items = Items::open(&items, asked)?;
            let (keys, mut builder) = (items.types().keys, typed(items.types()));
            items.feed(&mut builder)?;
            (builder, keys, "items")
        }
        Source::Table(source) => {
            let table = Table::open(source, asked)?;
            let (keys, builder) = (table.types().keys, typed(table.types()));
            py.detach(|| table.feed(&builder, options.threads()))?;
            (builder, keys, "rows")
        }
    };
    let written = interruptible(py, &cancel, || builder.write_to_path(path))?;
    written
        .map(counts)
        .map_err(|error| explain(py, keys, unit, error))
}

pub fn counts(report: Report) -> Counts {
    (
        report.keys,
        report.duplicates,
        report.file_bytes,
        report.payload_bytes,
        report.spilled_bytes,
        report.seed,
    )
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
             remove one, or pass on_duplicate='first' or 'last'",
            brief(&key)
        );
        errors::duplicate(&key, message)
    };
    (keys.readable_object(py, &key)).map_or_else(|failure| failure, duplicate)
}
