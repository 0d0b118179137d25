//! Feeds a builder from Python objects: keys, or pairs of key and value.

use fks_builder::{Builder, ValueType};
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyList, PyTuple};

use crate::errors::{self, wrong_type};
use crate::keys::{self, Keys};

type Object<'py> = Bound<'py, PyAny>;

/// Iterating over a list or a dict runs no Python code, so after this many bytes the loop itself
/// looks for signals and lets other threads run.
const BYTES_PER_PAUSE: usize = 8 << 20;
/// What an item costs beside its bytes, in the same unit.
const BYTES_PER_ITEM: usize = 64;

/// What the items are, as the first one shows or the caller says.
#[derive(Clone, Copy)]
pub struct Shape {
    pub keys: Keys,
    pub values: ValueType,
    pairs: bool,
}

impl Shape {
    pub fn new(
        first: Option<&Object<'_>>,
        keys: Option<Keys>,
        values: Option<ValueType>,
    ) -> PyResult<Self> {
        let (key, value) = match first.map(split).transpose()? {
            Some((key, value)) => (Some(key), value),
            None => (None, None),
        };
        let likely = match &value {
            None if first.is_none() => ValueType::Bytes,
            None => ValueType::Row,
            Some(value) if value.is_none() => ValueType::None,
            Some(value) if keys::is_integer(value) => ValueType::U64,
            Some(_) => ValueType::Bytes,
        };
        let values = values.unwrap_or(likely);
        let keys = keys.or(key.as_ref().map(Keys::like));
        Ok(Self {
            keys: keys.unwrap_or(Keys(Default::default())),
            values,
            pairs: value.is_some() || matches!(values, ValueType::Bytes | ValueType::U64),
        })
    }

    /// Inserts `item` and returns the length of its key and value.
    #[inline]
    fn insert(self, builder: &mut Builder, item: &Object<'_>) -> PyResult<usize> {
        let (key, value) = split(item)?;
        match (self.pairs, &value) {
            (true, None) => return Err(wrong_type("expected a (key, value) pair", item)),
            (false, Some(_)) => return Err(wrong_type("expected a key, as in item 0", item)),
            _ => {}
        }
        let key = self.keys.storable(&key)?;
        let mut len = key.len();
        let inserted = match (self.values, value) {
            (_, None) => builder.insert_key(&*key),
            (ValueType::None, Some(value)) => {
                if !value.is_none() && !value.is(PyBool::new(item.py(), true)) {
                    return Err(wrong_type("the values of a set are None or True", &value));
                }
                builder.insert_key(&*key)
            }
            (ValueType::Row | ValueType::U64, Some(value)) => {
                let number = keys::integer(&value, "the values of this index are int")?;
                let number = number.ok_or_else(|| keys::out_of_range("value", &value))?;
                builder.insert_u64(&*key, number)
            }
            (_, Some(value)) => {
                let value = keys::bytes(&value, "the values of this index are str or bytes")?;
                len += value.len();
                builder.insert(&*key, value)
            }
        };
        inserted.map(|()| len).map_err(errors::building)
    }
}

pub fn feed<'py>(
    builder: &mut Builder,
    shape: Shape,
    items: impl Iterator<Item = PyResult<Object<'py>>>,
) -> PyResult<()> {
    let mut since_pause = 0;
    for (number, item) in items.enumerate() {
        let item = item?;
        let py = item.py();
        let len = shape.insert(builder, &item);
        since_pause += BYTES_PER_ITEM + len.map_err(|error| at_item(py, number, error))?;
        if since_pause >= BYTES_PER_PAUSE {
            since_pause = 0;
            py.detach(|| ());
            py.check_signals()?;
        }
    }
    Ok(())
}

/// The key of `item`, and its value if it is a pair.
#[inline]
fn split<'py>(item: &Object<'py>) -> PyResult<(Object<'py>, Option<Object<'py>>)> {
    if let Ok(pair) = item.cast::<PyTuple>()
        && pair.len() == 2
    {
        return Ok((pair.get_item(0)?, Some(pair.get_item(1)?)));
    }
    if !item.is_instance_of::<PyTuple>() && !item.is_instance_of::<PyList>() {
        return Ok((item.clone(), None));
    }
    match item.len()? {
        2 => Ok((item.get_item(0)?, Some(item.get_item(1)?))),
        len => Err(PyValueError::new_err(format!(
            "expected a (key, value) pair, not a sequence of {len}"
        ))),
    }
}

/// Makes `error` say which item it is about.
#[cold]
pub fn at_item(py: Python<'_>, number: usize, error: PyErr) -> PyErr {
    let class = error.get_type(py);
    let takes_any_message = class.is(py.get_type::<PyTypeError>())
        || class.is(py.get_type::<PyValueError>())
        || class.is(py.get_type::<PyOverflowError>());
    if takes_any_message {
        return PyErr::from_type(class, format!("item {number}: {}", error.value(py)));
    }
    let _ = error.add_note(py, format!("at item {number}"));
    error
}
