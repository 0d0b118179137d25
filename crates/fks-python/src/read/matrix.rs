//! A batch's values as the rows of one NumPy array.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyCapsule, PyDict};

use super::answers::Packed;
use super::batch::look_up;
use super::file::File;
use crate::errors;

type Object<'py> = Bound<'py, PyAny>;

/// The values of `keys`, each read as a row of `dtype`. An absent key's row is filled with `default`.
pub fn matrix<'py>(
    file: &File,
    keys: &Object<'py>,
    default: Option<&Object<'py>>,
    dtype: &Object<'py>,
) -> PyResult<Object<'py>> {
    let numpy = keys.py().import("numpy")?;
    let dtype = numpy.call_method1("dtype", (dtype,))?;
    let item_len: usize = dtype.getattr("itemsize")?.extract()?;
    // Any value tells the length of a row, so the shape does not depend on which keys are found.
    let row_len = (file.pairs().next()).map_or(item_len, |(_, value)| value.len());
    if item_len == 0 || !row_len.is_multiple_of(item_len) {
        return Err(PyValueError::new_err(format!(
            "this index has a value of {row_len} bytes, which is no whole number of {dtype}; \
             give the dtype that it was built from"
        )));
    }
    let columns = row_len / item_len;
    let filler = match default {
        Some(default) => {
            let default = numpy.call_method1("asarray", (default, &dtype))?;
            let row = numpy.call_method1("broadcast_to", (default, columns))?;
            row.call_method0("tobytes")?.extract()?
        }
        None => vec![0; row_len],
    };
    let mut found = Packed::new(filler);
    look_up(file, keys, &mut found)?;
    if let (None, Some(position)) = (default, found.presence.first_absent()) {
        return Err(errors::absent(position));
    }
    let mut lens = found.offsets.windows(2).map(|ends| ends[1] - ends[0]);
    if let Some(len) = lens.find(|&len| len != row_len as u64) {
        return Err(PyValueError::new_err(format!(
            "this index has values of {row_len} and of {len} bytes, which fit no array; \
             use get_many()"
        )));
    }
    let rows = found.presence.0.len();
    let items = byte_array(&numpy, found.bytes)?.call_method1("view", (&dtype,))?;
    match columns == 1 && !dtype.getattr("names")?.is_none() {
        true => Ok(items),
        false => items.call_method1("reshape", (rows, columns)),
    }
}

/// Hands `bytes` to NumPy without a copy. The array keeps the object that describes it alive.
fn byte_array<'py>(numpy: &Bound<'py, PyModule>, mut bytes: Vec<u8>) -> PyResult<Object<'py>> {
    let (py, interface) = (numpy.py(), PyDict::new(numpy.py()));
    bytes.shrink_to_fit();
    interface.set_item("version", 3)?;
    interface.set_item("typestr", "|u1")?;
    interface.set_item("shape", (bytes.len(),))?;
    interface.set_item("data", (bytes.as_mut_ptr() as usize, false))?;
    let owner = PyCapsule::new_with_value(py, bytes, c"fks.buffer")?;
    let fields = [
        ("__array_interface__", interface.into_any()),
        ("owner", owner.into_any()),
    ];
    let class = py.import("types")?.getattr("SimpleNamespace")?;
    let described = class.call((), Some(&fields.into_py_dict(py)?))?;
    numpy.call_method1("asarray", (described,))
}
