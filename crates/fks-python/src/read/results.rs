//! A batch's values as a list, a NumPy array or an Arrow array.

use fks_reader::ValueType;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyCapsule, PyList};

use super::answers::{Answers, Numbers, Packed, Presence};
use super::batch::look_up;
use super::file::File;
use super::matrix::matrix;
use super::opened::Opened;
use crate::convert::keys;
use crate::convert::raw::{self, AHEAD};
use crate::convert::values::{self, Values};
use crate::errors;

type Object<'py> = Bound<'py, PyAny>;

/// The value of each of `keys` as an object, or `default`.
pub fn list<'py>(
    opened: &Opened,
    keys: &Object<'py>,
    default: Py<PyAny>,
) -> PyResult<Bound<'py, PyList>> {
    let (py, file) = (keys.py(), opened.file(keys.py())?);
    let list = PyList::empty(py);
    let mut objects = Objects {
        list: list.clone().unbind(),
        values: opened.values,
        default,
        found: Vec::new(),
        decoded: Vec::new(),
        numbers: Numbers::new(opened.value_type, 0),
    };
    look_up(&file, keys, &mut objects).map(|()| list)
}

/// Keeps one chunk's answers until the GIL is back, and then appends them to a list.
struct Objects<'a> {
    list: Py<PyList>,
    values: Values,
    default: Py<PyAny>,
    found: Vec<Found<'a>>,
    decoded: Vec<u8>,
    /// Takes the place of `found` for numbers, which are read while they are in the cache.
    numbers: Numbers,
}

enum Found<'a> {
    Absent,
    InFile(&'a [u8]),
    /// The next so many bytes of `Objects::decoded`.
    Decoded(usize),
}

impl<'a> Answers<'a> for Objects<'a> {
    fn expect(&mut self, count: usize) {
        // This saves a short batch from growing its vectors. A long one reuses them for each chunk.
        let count = count.min(1024);
        match self.values {
            Values::Unsigned | Values::Signed | Values::Float => self.numbers.expect(count),
            _ => self.found.reserve(count),
        }
    }

    fn push_decoded(&mut self, value: &[u8]) {
        self.decoded.extend_from_slice(value);
        self.found.push(Found::Decoded(value.len()));
    }

    #[inline(always)]
    fn push(&mut self, value: Option<&'a [u8]>) {
        match self.values {
            Values::Unsigned | Values::Signed | Values::Float => self.numbers.push(value),
            _ => self.found.push(value.map_or(Found::Absent, Found::InFile)),
        }
    }

    fn end_chunk(&mut self, py: Python<'_>) -> PyResult<()> {
        let (list, default) = (self.list.bind(py), self.default.bind(py));
        check_numbers(&self.numbers)?;
        let present = self.numbers.presence.0.drain(..);
        for (number, present) in self.numbers.numbers.drain(..).zip(present) {
            match present {
                0 => list.append(default)?,
                _ => list.append(self.values.number(py, number))?,
            }
        }
        let mut decoded = &self.decoded[..];
        for (at, value) in self.found.iter().enumerate() {
            // A chunk's values outgrow the caches, so those found first have left them again.
            if let Some(Found::InFile(later)) = self.found.get(at + AHEAD) {
                raw::prefetch(later.as_ptr());
            }
            let bytes = match *value {
                Found::Absent => None,
                Found::InFile(bytes) => Some(bytes),
                Found::Decoded(len) => decoded.split_off(..len),
            };
            match bytes {
                Some(bytes) => list.append(self.values.object(py, bytes)?)?,
                None => list.append(default)?,
            }
        }
        self.found.clear();
        self.decoded.clear();
        Ok(())
    }
}

pub fn numpy<'py>(
    opened: &Opened,
    keys: &Object<'py>,
    default: Option<&Object<'py>>,
    dtype: Option<&Object<'py>>,
) -> PyResult<Object<'py>> {
    let (py, file) = (keys.py(), opened.file(keys.py())?);
    match (dtype, opened.values) {
        (None, _) => {}
        (Some(dtype), Values::Bytes | Values::Text) => return matrix(&file, keys, default, dtype),
        (Some(_), _) => {
            return Err(PyTypeError::new_err(
                "dtype is for values that are bytes, and these have a type already; use astype()",
            ));
        }
    }
    let numpy = py.import("numpy")?;
    let array =
        |bytes, dtype| numpy.call_method1("frombuffer", (PyByteArray::new(py, bytes), dtype));
    match opened.values {
        Values::True => array(&presence(&file, keys, default)?.0, "bool"),
        Values::Unsigned | Values::Signed | Values::Float => {
            let (found, dtype) = numbers(&file, keys, default)?;
            if let (None, Some(position)) = (default, found.presence.first_absent()) {
                return Err(errors::absent(position));
            }
            array(bytemuck::cast_slice(&found.numbers), dtype)
        }
        Values::Bytes | Values::Text => Err(PyTypeError::new_err(
            "the values of this index are bytes; give the dtype of their rows, or use get_many()",
        )),
    }
}

pub fn arrow<'py>(
    opened: &Opened,
    keys: &Object<'py>,
    default: Option<&Object<'py>>,
) -> PyResult<Object<'py>> {
    let (py, file) = (keys.py(), opened.file(keys.py())?);
    let pyarrow = py.import("pyarrow")?;
    let validity = |presence: &Presence| match (default, presence.first_absent()) {
        (None, Some(_)) => arrow_buffer(&pyarrow, presence.bits()).map(Some),
        _ => Ok(None),
    };
    let (type_name, len, validity, buffers) = match opened.values {
        Values::True => {
            let found = presence(&file, keys, default)?;
            let bits = arrow_buffer(&pyarrow, found.bits())?;
            ("bool", found.0.len(), None, vec![bits])
        }
        Values::Unsigned | Values::Signed | Values::Float => {
            let (found, type_name) = numbers(&file, keys, default)?;
            let (len, validity) = (found.numbers.len(), validity(&found.presence)?);
            let numbers = arrow_buffer(&pyarrow, found.numbers)?;
            (type_name, len, validity, vec![numbers])
        }
        Values::Bytes | Values::Text => {
            let bytes = default.map(|it| keys::bytes(it, "the default must be str or bytes"));
            let mut found = Packed::new(bytes.transpose()?.unwrap_or_default().into());
            look_up(&file, keys, &mut found)?;
            let (len, validity) = (found.presence.0.len(), validity(&found.presence)?);
            let offsets = arrow_buffer(&pyarrow, found.offsets)?;
            let bytes = arrow_buffer(&pyarrow, found.bytes)?;
            ("large_binary", len, validity, vec![offsets, bytes])
        }
    };
    let buffers: Vec<_> = [validity]
        .into_iter()
        .chain(buffers.into_iter().map(Some))
        .collect();
    let data_type = pyarrow.call_method1("type_for_alias", (type_name,))?;
    let class = pyarrow.getattr("Array")?;
    let array = class.call_method1("from_buffers", (data_type, len, buffers))?;
    match opened.values {
        // The cast copies nothing, and checks that each value is UTF-8.
        Values::Text => array.call_method1("cast", ("large_string",)),
        _ => Ok(array),
    }
}

/// Hands `contents` to pyarrow without a copy.
fn arrow_buffer<'py, T: Send + 'static>(
    pyarrow: &Bound<'py, PyModule>,
    mut contents: Vec<T>,
) -> PyResult<Object<'py>> {
    contents.shrink_to_fit();
    let (address, len) = (contents.as_ptr() as usize, size_of_val(&contents[..]));
    let owner = PyCapsule::new_with_value(pyarrow.py(), contents, c"fks.buffer")?;
    pyarrow.call_method1("foreign_buffer", (address, len, owner))
}

fn presence(file: &File, keys: &Object<'_>, default: Option<&Object<'_>>) -> PyResult<Presence> {
    if default.is_some() {
        return Err(PyTypeError::new_err(
            "a set takes no default: its absent keys give False",
        ));
    }
    let mut found = Presence::default();
    look_up(file, keys, &mut found).map(|()| found)
}

/// The values of `keys`, with the name that NumPy and Arrow both have for their type.
fn numbers(
    file: &File,
    keys: &Object<'_>,
    default: Option<&Object<'_>>,
) -> PyResult<(Numbers, &'static str)> {
    let (default, type_name) = match file.value_type() {
        ValueType::U64 => (default.map(|it| it.extract()), "uint64"),
        ValueType::F64 => (default.map(|it| it.extract().map(f64::to_bits)), "float64"),
        _ => (
            default.map(|it| it.extract().map(i64::cast_unsigned)),
            "int64",
        ),
    };
    let mut found = Numbers::new(file.value_type(), default.transpose()?.unwrap_or(0));
    look_up(file, keys, &mut found)?;
    check_numbers(&found).map(|()| (found, type_name))
}

fn check_numbers(found: &Numbers) -> PyResult<()> {
    match found.damaged {
        true => Err(values::no_number()),
        false => Ok(()),
    }
}
