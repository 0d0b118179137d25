//! Stored values as Python objects.

use fks_reader::{Stored, ValueType, decode_f64, decode_i64, decode_u64};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyFloat, PyInt, PyString};

use crate::errors::FormatError;

/// What the values of an open index come back as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Values {
    Bytes,
    Text,
    Unsigned,
    Signed,
    Float,
    /// A set's values are `True`. As empty bytes they would be false, like an absent key's `None`.
    True,
}

impl Values {
    pub fn new(value_type: ValueType, text: bool) -> Self {
        match value_type {
            ValueType::None => Self::True,
            ValueType::Row | ValueType::U64 | ValueType::Id => Self::Unsigned,
            ValueType::I64 => Self::Signed,
            ValueType::F64 => Self::Float,
            _ if text => Self::Text,
            _ => Self::Bytes,
        }
    }

    /// The object for a value that is a number with these 64 bits.
    #[inline(always)]
    pub fn number(self, py: Python<'_>, bits: u64) -> Bound<'_, PyAny> {
        match self {
            Self::Signed => PyInt::new(py, bits.cast_signed()).into_any(),
            Self::Float => PyFloat::new(py, f64::from_bits(bits)).into_any(),
            _ => PyInt::new(py, bits).into_any(),
        }
    }

    #[inline(always)]
    pub fn object<'py>(self, py: Python<'py>, value: &[u8]) -> PyResult<Bound<'py, PyAny>> {
        match self {
            Self::Bytes => bytes_object(py, value, false),
            Self::Text => bytes_object(py, value, true),
            Self::Unsigned => {
                Ok(PyInt::new(py, decode_u64(value).ok_or_else(no_number)?).into_any())
            }
            Self::Signed => Ok(PyInt::new(py, decode_i64(value).ok_or_else(no_number)?).into_any()),
            Self::Float => {
                Ok(PyFloat::new(py, decode_f64(value).ok_or_else(no_number)?).into_any())
            }
            Self::True => Ok(PyBool::new(py, true).to_owned().into_any()),
        }
    }
}

/// Gives `take` the bytes of a key or value, which are decoded if the file is compressed.
#[inline(always)]
pub fn with_bytes<R>(stored: Stored<'_>, take: impl FnOnce(&[u8]) -> R) -> R {
    match stored.as_plain() {
        Some(bytes) => take(bytes),
        None => with_decoded(stored, take),
    }
}

#[inline(never)]
fn with_decoded<R>(stored: Stored<'_>, take: impl FnOnce(&[u8]) -> R) -> R {
    // Most values fit on the stack, which saves an allocation.
    match stored.copy_to(&mut [0; 1024]) {
        Some(bytes) => take(bytes),
        None => take(stored.read(&mut Vec::new())),
    }
}

#[inline(always)]
pub fn bytes_object<'py>(py: Python<'py>, bytes: &[u8], text: bool) -> PyResult<Bound<'py, PyAny>> {
    if text {
        Ok(PyString::from_bytes(py, bytes)?.into_any())
    } else {
        Ok(PyBytes::new(py, bytes).into_any())
    }
}

#[cold]
pub fn no_number() -> PyErr {
    FormatError::new_err("the index is damaged: a value is no number; verify() says where")
}

pub fn type_named(name: &str) -> PyResult<ValueType> {
    match name {
        "bytes" => Ok(ValueType::Bytes),
        "u64" => Ok(ValueType::U64),
        "i64" => Ok(ValueType::I64),
        "f64" => Ok(ValueType::F64),
        "id" => Ok(ValueType::Id),
        "row" => Ok(ValueType::Row),
        "none" => Ok(ValueType::None),
        _ => Err(PyValueError::new_err(format!(
            "value_type must be 'bytes', 'u64', 'i64', 'f64', 'row', 'id' or 'none', not {name:?}"
        ))),
    }
}

pub fn type_name(value_type: ValueType) -> &'static str {
    match value_type {
        ValueType::U64 => "u64",
        ValueType::I64 => "i64",
        ValueType::F64 => "f64",
        ValueType::Id => "id",
        ValueType::Row => "row",
        ValueType::None => "none",
        _ => "bytes",
    }
}
