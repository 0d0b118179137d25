//! Many lookups in one call, a chunk at a time: keys in, the GIL released, values out.

use std::convert::identity;

use fks_builder::MAX_KEY_LEN;
use fks_reader::{KeyType, decode_u64};
use pyo3::exceptions::{PyKeyError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyInt, PyList, PyString};

use crate::array::IntegerArray;
use crate::errors;
use crate::file::File;
use crate::keys::Keys;
use crate::raw::{self, AHEAD};
use crate::values::{self, Values};

/// Keys per release of the GIL. Taking it back from a busy thread costs 5 ms, so this is large.
const CHUNK: usize = 1 << 16;
/// A chunk also ends at this many bytes of keys.
const CHUNK_BYTES: usize = 8 << 20;

/// The value of each of `keys` as an object, or `default`.
pub fn to_list<'py>(
    file: &File,
    values: Values,
    keys: &Bound<'py, PyAny>,
    default: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyList>> {
    let py = keys.py();
    let list = PyList::empty(py);
    if values == Values::Integer {
        look_up(file, keys, decode_u64, |found| {
            found.iter().try_for_each(|number| match number {
                Some(number) => list.append(number.ok_or_else(values::no_integer)?),
                None => list.append(default),
            })
        })?;
        return Ok(list);
    }
    look_up(file, keys, identity, |found| {
        found.iter().enumerate().try_for_each(|(at, value)| {
            // A chunk's values outgrow the caches, so those found first have left them again.
            if let Some(Some(later)) = found.get(at + AHEAD) {
                raw::prefetch(later.as_ptr());
            }
            match value {
                Some(value) => list.append(values.object(py, value)?),
                None => list.append(default),
            }
        })
    })?;
    Ok(list)
}

/// The contents of an array of the integer values of `keys`, 8 bytes each.
pub fn to_integers<'py>(
    file: &File,
    keys: &Bound<'py, PyAny>,
    default: Option<u64>,
) -> PyResult<Bound<'py, PyByteArray>> {
    let mut numbers = Vec::new();
    look_up(file, keys, decode_u64, |found| {
        numbers.reserve(found.len());
        for number in found {
            let number = match number {
                Some(number) => number.ok_or_else(values::no_integer)?,
                None => default.ok_or_else(|| absent(numbers.len()))?,
            };
            numbers.push(number.to_ne_bytes());
        }
        Ok(())
    })?;
    Ok(PyByteArray::new(keys.py(), numbers.as_flattened()))
}

#[cold]
fn absent(position: usize) -> PyErr {
    PyKeyError::new_err(format!(
        "the key at position {position} is absent; give a default"
    ))
}

/// The contents of an array that tells which of `keys` are present, a byte each.
pub fn to_booleans<'py>(
    file: &File,
    keys: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyByteArray>> {
    let mut present = Vec::new();
    look_up(file, keys, drop, |found| {
        present.extend(found.iter().map(|value| u8::from(value.is_some())));
        Ok(())
    })?;
    Ok(PyByteArray::new(keys.py(), &present))
}

/// Gives `take`, chunk by chunk, what `read` makes of the values of `keys` without the GIL.
fn look_up<'a, T: Send>(
    file: &'a File,
    keys: &Bound<'_, PyAny>,
    read: impl Fn(&'a [u8]) -> T + Copy + Sync,
    mut take: impl FnMut(&[Option<T>]) -> PyResult<()>,
) -> PyResult<()> {
    let py = keys.py();
    let mut take = |found: &[Option<T>]| take(found).and_then(|()| py.check_signals());
    if let Ok(keys) = keys.cast_exact::<PyList>() {
        return look_up_objects(py, file, raw::list_items(keys.clone()), read, take);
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
    if file.key_type() == KeyType::U64
        && let Some(array) = IntegerArray::new(keys)?
    {
        let mut found = Vec::new();
        return (0..array.len()).step_by(CHUNK).try_for_each(|start| {
            let chunk = (start..array.len().min(start + CHUNK)).map(|at| array.get(at));
            py.detach(|| file.get_many(chunk, 0, read, &mut found))
                .map_err(errors::elsewhere)?;
            take(&found)
        });
    }
    look_up_objects(py, file, keys.try_iter()?, read, take)
}

/// Keys are copied out of their objects, which other threads may drop once the GIL is released.
fn look_up_objects<'a, 'py, T: Send>(
    py: Python<'py>,
    file: &'a File,
    mut keys: impl Iterator<Item = PyResult<Bound<'py, PyAny>>>,
    read: impl Fn(&'a [u8]) -> T + Copy + Sync,
    mut take: impl FnMut(&[Option<T>]) -> PyResult<()>,
) -> PyResult<()> {
    let spelling = Keys(file.key_type());
    let (mut bytes, mut lens, mut found) = (Vec::new(), Vec::new(), Vec::new());
    let mut more = true;
    while more {
        more = false;
        bytes.clear();
        lens.clear();
        for key in &mut keys {
            let key = key?;
            lens.push(match spelling.stored(&key)? {
                Some(key) if key.len() <= MAX_KEY_LEN => {
                    bytes.extend_from_slice(&key);
                    Some(key.len() as u32)
                }
                _ => None,
            });
            if lens.len() == CHUNK || bytes.len() >= CHUNK_BYTES {
                more = true;
                break;
            }
        }
        let mut rest = &bytes[..];
        let chunk = lens.iter().map(|len| rest.split_off(..(*len)? as usize));
        py.detach(|| file.get_many(chunk, &[], read, &mut found))
            .map_err(errors::elsewhere)?;
        take(&found)?;
    }
    Ok(())
}
