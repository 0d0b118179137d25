//! Feeds a builder from the buffers of Arrow columns, with no Python object for a row.

use fks_builder::{Builder, KeyType, ValueType};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::errors;

/// A column without nulls: `large_binary` if it has offsets, else `uint64`.
#[derive(FromPyObject)]
pub struct Column(Option<PyBackedBytes>, PyBackedBytes);

impl Column {
    fn integer(&self, row: usize) -> PyResult<u64> {
        word(&self.1, row).ok_or_else(short)
    }

    fn bytes(&self, row: usize) -> PyResult<&[u8]> {
        let offset = |at| usize::try_from(word(self.0.as_ref()?, at)?).ok();
        let bytes = || self.1.get(offset(row)?..offset(row + 1)?);
        bytes().ok_or_else(short)
    }
}

fn word(buffer: &[u8], at: usize) -> Option<u64> {
    buffer
        .as_chunks()
        .0
        .get(at)
        .copied()
        .map(u64::from_ne_bytes)
}

fn short() -> PyErr {
    PyValueError::new_err("a column's buffers are too short for its rows")
}

/// Inserts `batches`, each a tuple of a number of rows, the keys, and the values or `None`.
pub fn feed(
    builder: &mut Builder,
    key_type: KeyType,
    value_type: ValueType,
    batches: &Bound<'_, PyAny>,
) -> PyResult<()> {
    for batch in batches.try_iter()? {
        let (rows, keys, values): (usize, Column, Option<Column>) = batch?.extract()?;
        let mut insert = |row| {
            let integer;
            let key = if key_type == KeyType::U64 {
                integer = keys.integer(row)?.to_le_bytes();
                &integer
            } else {
                keys.bytes(row)?
            };
            let inserted = match &values {
                None => builder.insert_key(key),
                Some(values) if value_type.is_integer() => {
                    builder.insert_u64(key, values.integer(row)?)
                }
                Some(values) => builder.insert(key, values.bytes(row)?),
            };
            inserted.map_err(errors::building)
        };
        batches
            .py()
            .detach(|| (0..rows).try_for_each(&mut insert))?;
    }
    Ok(())
}
