//! Many lookups in one call. Keys come from a list, an array, a column or any iterable, and are
//! looked up a chunk at a time with the GIL released.

use std::ops::Range;

use fks_builder::MAX_KEY_LEN;
use fks_reader::{Key, KeyType};
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyInt, PyList, PyString};

use super::answers::Answers;
use super::file::File;
use crate::columns::arrow::{Column, Datum, Kind};
use crate::columns::arrow_abi::Batches;
use crate::columns::integers::IntegerArray;
use crate::convert::keys::{Keys, unhex};
use crate::convert::raw;
use crate::errors;

/// Keys for each release of the GIL. Taking it back from a busy thread costs 5 ms, so this is large.
const CHUNK: usize = 1 << 16;
/// A chunk of objects also ends at this many bytes of keys.
const CHUNK_BYTES: usize = 8 << 20;
/// Keys that are gathered for one call of the reader: few enough to stay in the CPU's cache.
const GROUP: usize = 1 << 11;

/// Gives `answers` the value of each of `keys`.
pub fn look_up<'a>(
    file: &'a File,
    keys: &Bound<'_, PyAny>,
    answers: &mut impl Answers<'a>,
) -> PyResult<()> {
    let py = keys.py();
    let mut lookup = Lookup {
        file,
        keys: Keys(file.key_type()),
        answers,
    };
    if let Ok(list) = keys.cast_exact::<PyList>() {
        return lookup.objects(py, raw::list_items(list.clone()), false);
    }
    if keys.is_instance_of::<PyString>()
        || keys.is_instance_of::<PyBytes>()
        || keys.is_instance_of::<PyByteArray>()
        || keys.is_instance_of::<PyInt>()
    {
        return Err(PyTypeError::new_err(
            "expected many keys but got one; put it in a list, or use get()",
        ));
    }
    if lookup.integers(keys)? {
        return Ok(());
    }
    let mut keys = keys.clone();
    if keys.hasattr(intern!(py, "dtype"))? {
        keys = (py.import("fks._tables")?).call_method1("key_column", (keys,))?;
        if let Ok(list) = keys.cast_exact::<PyList>() {
            return lookup.objects(py, raw::list_items(list.clone()), true);
        }
        if lookup.integers(&keys)? {
            return Ok(());
        }
    }
    match Batches::of(&keys)? {
        Some(batches) => lookup.arrow(py, batches),
        None => lookup.objects(py, keys.try_iter()?, false),
    }
}

struct Lookup<'a, 'b, A> {
    file: &'a File,
    keys: Keys,
    answers: &'b mut A,
}

impl<'a, A: Answers<'a>> Lookup<'a, '_, A> {
    /// Looks up `keys` if they are an array of integers, and tells whether they are.
    fn integers(&mut self, keys: &Bound<'_, PyAny>) -> PyResult<bool> {
        let spelling = self.keys;
        let array = spelling.are_integers().then(|| IntegerArray::new(keys));
        let Some(array) = array.transpose()?.flatten() else {
            return Ok(false);
        };
        self.rows(keys.py(), array.len(), |row| {
            Ok(spelling.word(array.get(row)))
        })?;
        Ok(true)
    }

    fn arrow(&mut self, py: Python<'_>, mut batches: Batches) -> PyResult<()> {
        let mut read = || {
            let field = batches.field();
            if field.is_table() {
                return Err(PyTypeError::new_err(
                    "expected keys but got a table; pass its key column",
                ));
            }
            let spelling = self.keys.check_column(field)?;
            let is_hex = self.keys.0 == KeyType::Hex && spelling == Kind::Text;
            while let Some(batch) = py.detach(|| batches.next())? {
                self.column(py, &batch.column(None)?, is_hex)?;
            }
            Ok(())
        };
        let result = read();
        py.detach(|| drop(batches));
        result
    }

    fn column(&mut self, py: Python<'_>, column: &Column<'_>, is_hex: bool) -> PyResult<()> {
        let spelling = self.keys;
        let bytes = |row| match column.get(row)? {
            Datum::Bytes(bytes) => Ok(Some(bytes)),
            _ => Ok(None),
        };
        if spelling.are_integers() {
            self.rows(py, column.len, |row| match column.get(row)? {
                Datum::Integer(number) => Ok(spelling.word(number)),
                _ => Ok(None),
            })
        } else if is_hex {
            ranges(0..column.len, CHUNK).try_for_each(|rows| {
                let decode = |row| bytes(row).map(|digits| unhex(digits?));
                let keys: Vec<_> = py.detach(|| rows.map(decode).collect::<PyResult<_>>())?;
                self.rows(py, keys.len(), |row| Ok(keys[row].as_deref()))
            })
        } else {
            self.rows(py, column.len, bytes)
        }
    }

    /// Keys are copied out of their objects, which other threads may drop once the GIL is released.
    fn objects<'py>(
        &mut self,
        py: Python<'py>,
        mut keys: impl Iterator<Item = PyResult<Bound<'py, PyAny>>>,
        none_is_absent: bool,
    ) -> PyResult<()> {
        let (mut bytes, mut spans) = (Vec::with_capacity(1024), Vec::with_capacity(64));
        let mut more = true;
        while more {
            more = false;
            bytes.clear();
            spans.clear();
            for key in &mut keys {
                let key = key?;
                let stored = match none_is_absent && key.is_none() {
                    true => None,
                    false => self.keys.stored(&key)?,
                };
                spans.push(stored.filter(|key| key.len() <= MAX_KEY_LEN).map(|key| {
                    let start = bytes.len() as u32;
                    bytes.extend_from_slice(&key);
                    (start, bytes.len() as u32)
                }));
                if spans.len() == CHUNK || bytes.len() >= CHUNK_BYTES {
                    more = true;
                    break;
                }
            }
            self.rows(py, spans.len(), |row| {
                Ok(spans[row].map(|(start, end)| &bytes[start as usize..end as usize]))
            })?;
        }
        Ok(())
    }

    /// Looks up `key(row)` for each of `len` rows. `None` is a null, or a key out of range.
    fn rows<K: Key + Copy>(
        &mut self,
        py: Python<'_>,
        len: usize,
        key: impl Fn(usize) -> PyResult<Option<K>> + Sync,
    ) -> PyResult<()> {
        let (file, answers) = (self.file, &mut *self.answers);
        answers.expect(len);
        for chunk in ranges(0..len, CHUNK) {
            py.detach(|| {
                let mut keys = Vec::with_capacity(chunk.len().min(GROUP));
                ranges(chunk, GROUP).try_for_each(|group| {
                    keys.clear();
                    for row in group {
                        keys.push(key(row)?);
                    }
                    let found = file.get_many(&keys, answers);
                    found.map_err(errors::elsewhere)
                })
            })?;
            answers.end_chunk(py)?;
            py.check_signals()?;
        }
        Ok(())
    }
}

/// Cuts `all` into ranges of at most `len`.
fn ranges(all: Range<usize>, len: usize) -> impl Iterator<Item = Range<usize>> {
    let end = all.end;
    all.step_by(len)
        .map(move |start| start..end.min(start + len))
}
