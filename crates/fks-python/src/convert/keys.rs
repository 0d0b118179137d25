//! Keys between Python objects and stored bytes.

use std::borrow::Cow;
use std::ops::Deref;

use fks_reader::{KeyType, decode_u64};
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyInt, PyMemoryView, PyString};

use super::{raw, values};
use crate::columns::arrow::{Field, Kind};
use crate::errors::{FormatError, brief, wrong_type};

/// The stored form of a key.
pub enum KeyBytes<'a> {
    Bytes(Cow<'a, [u8]>),
    Integer([u8; 8]),
}

impl Deref for KeyBytes<'_> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Bytes(bytes) => bytes,
            Self::Integer(bytes) => bytes,
        }
    }
}

/// How the keys of one index are spelled.
#[derive(Clone, Copy)]
pub struct Keys(pub KeyType);

impl Keys {
    pub fn named(name: &str) -> PyResult<Self> {
        match name {
            "bytes" => Ok(Self(KeyType::Bytes)),
            "u64" => Ok(Self(KeyType::U64)),
            "i64" => Ok(Self(KeyType::I64)),
            "hex" => Ok(Self(KeyType::Hex)),
            _ => Err(PyValueError::new_err(format!(
                "key_type must be 'bytes', 'u64', 'i64' or 'hex', not {name:?}"
            ))),
        }
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            KeyType::U64 => "u64",
            KeyType::I64 => "i64",
            KeyType::Hex => "hex",
            _ => "bytes",
        }
    }

    /// The spelling that suits `sample`.
    pub fn like(sample: &Bound<'_, PyAny>) -> Self {
        Self(match is_integer(sample) {
            true => KeyType::U64,
            false => KeyType::Bytes,
        })
    }

    pub fn are_integers(self) -> bool {
        matches!(self.0, KeyType::U64 | KeyType::I64)
    }

    /// The 64 bits that store the integer key `number`, or `None` if it is out of range.
    #[inline(always)]
    pub fn word(self, number: i128) -> Option<u64> {
        match self.0 {
            KeyType::I64 => number.try_into().ok().map(i64::cast_unsigned),
            _ => number.try_into().ok(),
        }
    }

    /// Fails unless `column` can hold keys of this type.
    pub fn check_column(self, column: &Field) -> PyResult<Kind> {
        match (column.kind(), self.are_integers()) {
            (Some(kind @ Kind::Null), _)
            | (Some(kind @ Kind::Integer), true)
            | (Some(kind @ (Kind::Text | Kind::Binary)), false) => Ok(kind),
            (_, integers) => Err(PyTypeError::new_err(format!(
                "the keys of this index are {}, but the column has {}; cast it",
                if integers { "int" } else { "str or bytes" },
                column.type_name()
            ))),
        }
    }

    /// The stored form of `key`, or `None` if it has the right type but no index could hold it.
    #[inline(always)]
    pub fn stored<'a>(self, key: &'a Bound<'_, PyAny>) -> PyResult<Option<KeyBytes<'a>>> {
        match self.0 {
            KeyType::U64 => {
                let number = integer(key, "the keys of this index are int")?;
                Ok(number.map(|number| KeyBytes::Integer(number.to_le_bytes())))
            }
            KeyType::I64 => {
                let number = extract::<i64>(key, "the keys of this index are int")?;
                Ok(number.map(|number| KeyBytes::Integer(number.to_le_bytes())))
            }
            KeyType::Hex if key.is_instance_of::<PyString>() => {
                Ok(unhex(&bytes(key, "")?).map(|bytes| KeyBytes::Bytes(bytes.into())))
            }
            _ => {
                let bytes = bytes(key, "the keys of this index are str or bytes")?;
                Ok(Some(KeyBytes::Bytes(bytes)))
            }
        }
    }

    /// The stored form of a key that is to be inserted.
    #[inline]
    pub fn storable<'a>(self, key: &'a Bound<'_, PyAny>) -> PyResult<KeyBytes<'a>> {
        self.stored(key)?.ok_or_else(|| match self.0 {
            KeyType::U64 | KeyType::I64 => {
                PyOverflowError::new_err(out_of_range("key", brief(key), self.0 == KeyType::I64))
            }
            _ => PyValueError::new_err(format!(
                "key {} is not an even number of hexadecimal digits",
                brief(key)
            )),
        })
    }

    /// A stored key as an object for an error: a `str` if it is text, or else bytes or an `int`.
    pub fn readable_object<'py>(self, py: Python<'py>, key: &[u8]) -> PyResult<Bound<'py, PyAny>> {
        (self.object(py, key, true)).or_else(|_| self.object(py, key, false))
    }

    /// A stored key as an object, which `text` makes a `str` unless it is an integer.
    pub fn object<'py>(
        self,
        py: Python<'py>,
        key: &[u8],
        text: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        match self.0 {
            KeyType::U64 | KeyType::I64 => match decode_u64(key) {
                Some(bits) if self.0 == KeyType::I64 => {
                    Ok(PyInt::new(py, bits.cast_signed()).into_any())
                }
                Some(number) => Ok(PyInt::new(py, number).into_any()),
                None => Err(FormatError::new_err(
                    "the index is damaged: a key is no integer; verify() says where",
                )),
            },
            KeyType::Hex if text => PyBytes::new(py, key).call_method0("hex"),
            _ => values::bytes_object(py, key, text),
        }
    }
}

/// Whether `object` is an `int` or stands for one, as NumPy's do.
pub fn is_integer(object: &Bound<'_, PyAny>) -> bool {
    object.hasattr("__index__").unwrap_or(false)
}

/// An integer, or `None` if it is out of range. Any other type breaks the `rule`.
#[inline(always)]
pub fn integer(object: &Bound<'_, PyAny>, rule: &str) -> PyResult<Option<u64>> {
    match raw::word(object) {
        None => extract(object, rule),
        number => Ok(number),
    }
}

/// A number, or `None` if it is out of range. Any other type breaks the `rule`.
#[inline(never)]
pub fn extract<T>(object: &Bound<'_, PyAny>, rule: &str) -> PyResult<Option<T>>
where
    T: for<'a, 'py> FromPyObject<'a, 'py, Error = PyErr>,
{
    match object.extract::<T>() {
        Ok(number) => Ok(Some(number)),
        Err(error) if error.is_instance_of::<PyOverflowError>(object.py()) => Ok(None),
        Err(error) if error.is_instance_of::<PyTypeError>(object.py()) => {
            Err(wrong_type(rule, object))
        }
        Err(error) => Err(error),
    }
}

/// Says that the "key" or "value" `number` does not fit its type of integer.
#[cold]
pub fn out_of_range(role: &str, number: String, signed: bool) -> String {
    let range = if signed {
        "-2**63 to 2**63 - 1"
    } else {
        "0 to 2**64 - 1"
    };
    match !signed && number.contains('-') {
        true => format!("{role} {number} is outside {range}; build with {role}_type='i64'"),
        false => format!("{role} {number} is outside {range}; store such {role}s as str or bytes"),
    }
}

/// Whether `object` is a real number, such as a `float` or one of NumPy's.
pub fn is_real(object: &Bound<'_, PyAny>) -> PyResult<bool> {
    object.is_instance(&object.py().import("numbers")?.getattr("Real")?)
}

/// The UTF-8 of a `str`, or the contents of a bytes-like object. Any other type breaks the `rule`.
#[inline(always)]
pub fn bytes<'a>(object: &'a Bound<'_, PyAny>, rule: &str) -> PyResult<Cow<'a, [u8]>> {
    // The exact types come first: under the stable ABI, a check for a subclass is a function call.
    if let Ok(text) = object.cast_exact::<PyString>() {
        Ok(text.to_str()?.as_bytes().into())
    } else if let Ok(bytes) = object.cast_exact::<PyBytes>() {
        Ok(bytes.as_bytes().into())
    } else {
        rarer_bytes(object, rule)
    }
}

#[inline(never)]
fn rarer_bytes<'a>(object: &'a Bound<'_, PyAny>, rule: &str) -> PyResult<Cow<'a, [u8]>> {
    if let Ok(text) = object.cast::<PyString>() {
        Ok(text.to_str()?.as_bytes().into())
    } else if let Ok(bytes) = object.cast::<PyBytes>() {
        Ok(bytes.as_bytes().into())
    } else if object.is_instance_of::<PyByteArray>() || object.is_instance_of::<PyMemoryView>() {
        // These can change while they are read, so they are copied.
        Ok(PyByteArray::from(object)?.to_vec().into())
    } else {
        Err(wrong_type(rule, object))
    }
}

pub fn unhex(digits: &[u8]) -> Option<Vec<u8>> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let (pairs, odd) = digits.as_chunks();
    let bytes = pairs
        .iter()
        .map(|&[high, low]| Some((digit(high)? << 4 | digit(low)?) as u8));
    odd.is_empty().then(|| bytes.collect())?
}
