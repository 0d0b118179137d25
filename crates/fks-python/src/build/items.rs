//! Feeds a builder from Python objects: keys, or pairs of key and value.

use fks_builder::{Builder, Feeder, ValueType};
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyIterator, PyList, PyTuple};

use super::options::{Asked, Types};
use crate::convert::keys::{self, Keys};
use crate::errors::{self, brief, wrong_type};

type Object<'py> = Bound<'py, PyAny>;

/// Iterating over a list or a dict runs no Python code, so after this many bytes the loop itself
/// looks for signals and lets other threads run.
const BYTES_PER_PAUSE: usize = 8 << 20;
/// What an item costs beside its bytes, in the same unit.
const BYTES_PER_ITEM: usize = 64;

/// An iterator of items, with the first one read ahead to tell their types.
pub struct Items<'py> {
    first: Option<Object<'py>>,
    rest: Bound<'py, PyIterator>,
    shape: Shape,
}

impl<'py> Items<'py> {
    pub fn open(items: &Object<'py>, asked: Asked) -> PyResult<Self> {
        let mut rest = items.try_iter()?;
        let first = rest.next().transpose()?;
        let shape = Shape::new(first.as_ref(), asked);
        let shape = shape.map_err(|error| at_item(items.py(), 0, error))?;
        Ok(Self { first, rest, shape })
    }

    pub fn types(&self) -> Types {
        Types {
            keys: self.shape.keys,
            values: self.shape.values,
        }
    }

    pub fn feed(self, builder: &Builder) -> PyResult<()> {
        let Some(first) = self.first else {
            return Ok(());
        };
        let mut feeder = builder.feeder().map_err(errors::building)?;
        let mut since_pause = 0;
        for (number, item) in [Ok(first)].into_iter().chain(self.rest).enumerate() {
            let item = item?;
            let py = item.py();
            let len = self.shape.insert(&mut feeder, number as u64, &item);
            since_pause += BYTES_PER_ITEM + len.map_err(|error| at_item(py, number, error))?;
            if since_pause >= BYTES_PER_PAUSE {
                since_pause = 0;
                py.detach(|| ());
                py.check_signals()?;
            }
        }
        feeder.finish().map_err(errors::building)
    }
}

/// What the items are, as the first one shows or the caller says.
#[derive(Clone, Copy)]
struct Shape {
    keys: Keys,
    values: ValueType,
    pairs: bool,
}

impl Shape {
    fn new(first: Option<&Object<'_>>, Asked { keys, values }: Asked) -> PyResult<Self> {
        let (key, value) = match first.map(split).transpose()? {
            Some((key, value)) => (Some(key), value),
            None => (None, None),
        };
        let likely = match &value {
            None if first.is_none() => ValueType::Bytes,
            None => ValueType::Row,
            Some(value) if value.is_none() => ValueType::None,
            Some(value) if keys::is_integer(value) => ValueType::U64,
            Some(value) if keys::is_real(value)? => ValueType::F64,
            Some(_) => ValueType::Bytes,
        };
        let values = values.unwrap_or(likely);
        let keys = keys.or(key.as_ref().map(Keys::like));
        Ok(Self {
            keys: keys.unwrap_or(Keys(Default::default())),
            values,
            pairs: value.is_some()
                || !matches!(values, ValueType::Row | ValueType::Id | ValueType::None),
        })
    }

    /// Inserts `item` and returns the length of its key and value.
    #[inline]
    fn insert(self, feeder: &mut Feeder<'_>, at: u64, item: &Object<'_>) -> PyResult<usize> {
        let (key, value) = split(item)?;
        match (self.pairs, &value) {
            (true, None) => return Err(wrong_type("expected a (key, value) pair", item)),
            (false, Some(_)) => return Err(wrong_type("expected a key, as in item 0", item)),
            _ => {}
        }
        let key = self.keys.storable(&key)?;
        let mut len = key.len();
        let inserted = match (self.values, value) {
            (_, None) => feeder.insert_key(at, &*key),
            (ValueType::None, Some(value)) => {
                if !value.is_none() && !value.is(PyBool::new(item.py(), true)) {
                    return Err(wrong_type("the values of a set are None or True", &value));
                }
                feeder.insert_key(at, &*key)
            }
            (ValueType::Row | ValueType::U64 | ValueType::Id, Some(value)) => {
                let number = keys::integer(&value, "the values of this index are int")?;
                feeder.insert_u64(at, &*key, number.ok_or_else(|| too_large(&value, false))?)
            }
            (ValueType::I64, Some(value)) => {
                let number = keys::extract(&value, "the values of this index are int")?;
                feeder.insert_i64(at, &*key, number.ok_or_else(|| too_large(&value, true))?)
            }
            (ValueType::F64, Some(value)) => {
                let number = keys::extract(&value, "the values of this index are float")?;
                let too_large = || PyOverflowError::new_err("the value is too large for a float");
                feeder.insert_f64(at, &*key, number.ok_or_else(too_large)?)
            }
            (_, Some(value)) => {
                let value = keys::bytes(&value, "the values of this index are str or bytes")?;
                len += value.len();
                feeder.insert(at, &*key, value)
            }
        };
        inserted.map(|()| len).map_err(errors::building)
    }
}

#[cold]
fn too_large(value: &Object<'_>, signed: bool) -> PyErr {
    PyOverflowError::new_err(keys::out_of_range("value", brief(value), signed))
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
fn at_item(py: Python<'_>, number: usize, error: PyErr) -> PyErr {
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
