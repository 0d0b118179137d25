//! Turns the rows of an Arrow batch into records.

use std::ops::Range;

use fks_builder::{Error, Feeder, KeyType, ValueType};
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;

use super::options::{Asked, Types};
use crate::columns::arrow::{Datum, Field, Kind};
use crate::columns::arrow_abi::Batch;
use crate::convert::keys::{self, Keys, unhex};
use crate::convert::values;
use crate::errors;

/// The names of the columns to read. Without a key's name, the input is the key column itself.
#[derive(FromPyObject)]
pub struct Names {
    key: Option<String>,
    value: Option<String>,
}

/// Where keys and values are in the batches of one Arrow object, and what they are stored as.
#[derive(Clone, Copy)]
pub struct Reading {
    pub types: Types,
    key: Option<usize>,
    value: Option<usize>,
    /// Whether keys are hexadecimal digits, to be stored as the bytes that they spell.
    unhex: bool,
}

impl Reading {
    pub fn new(input: &Field, names: &Names, asked: Asked) -> PyResult<Self> {
        let find = |name: &Option<String>| name.as_deref().map(|name| position(input, name));
        let (key, value) = (
            find(&names.key).transpose()?,
            find(&names.value).transpose()?,
        );
        let key_field = key.map_or(input, |at| &input.children[at]);
        let keys = match (asked.keys, key_field.kind()) {
            (Some(keys), _) => keys,
            (None, Some(Kind::Integer)) => Keys(KeyType::U64),
            (None, Some(Kind::Null | Kind::Text | Kind::Binary)) => Keys(KeyType::Bytes),
            (None, _) => {
                return Err(PyTypeError::new_err(format!(
                    "the key column has {}; cast it to string, binary or integer",
                    key_field.type_name()
                )));
            }
        };
        let unhex = keys.check_column(key_field)? == Kind::Text && keys.0 == KeyType::Hex;
        let values = value_type(value.map(|at| &input.children[at]), asked.values)?;
        Ok(Self {
            types: Types { keys, values },
            key,
            value,
            unhex,
        })
    }

    /// Inserts `rows` of `batch`, whose row 0 is row `before` of the whole input.
    pub fn insert(
        &self,
        feeder: &mut Feeder<'_>,
        batch: &Batch,
        rows: Range<usize>,
        before: u64,
    ) -> PyResult<()> {
        let keys = batch.column(self.key)?;
        let values = self.value.map(|at| batch.column(Some(at))).transpose()?;
        let signed_keys = self.types.keys.0 == KeyType::I64;
        for row in rows {
            let position = before + row as u64;
            let (word, decoded);
            let key = match keys.get(row)? {
                Datum::Bytes(digits) if self.unhex => {
                    decoded = unhex(digits).ok_or_else(|| not_hex(position, digits))?;
                    &decoded[..]
                }
                Datum::Bytes(bytes) => bytes,
                Datum::Integer(number) => {
                    let bits = self.types.keys.word(number);
                    word = (bits
                        .ok_or_else(|| out_of_range(position, "key", number, signed_keys))?)
                    .to_le_bytes();
                    &word[..]
                }
                Datum::Null | Datum::Float(_) => return Err(null(position, "key")),
            };
            let inserted = match values.as_ref().map(|it| it.get(row)).transpose()? {
                None => feeder.insert_key(position, key),
                Some(Datum::Bytes(value)) => feeder.insert(position, key, value),
                Some(Datum::Float(number)) => feeder.insert_f64(position, key, number),
                Some(Datum::Integer(number)) => {
                    let signed = self.types.values == ValueType::I64;
                    let outside = |_| out_of_range(position, "value", number, signed);
                    match self.types.values {
                        ValueType::F64 => feeder.insert_f64(position, key, number as f64),
                        ValueType::I64 => {
                            feeder.insert_i64(position, key, number.try_into().map_err(outside)?)
                        }
                        _ => feeder.insert_u64(position, key, number.try_into().map_err(outside)?),
                    }
                }
                Some(Datum::Null) => return Err(null(position, "value")),
            };
            inserted.map_err(|error| refused(position, error))?;
        }
        Ok(())
    }
}

fn position(table: &Field, name: &str) -> PyResult<usize> {
    if !table.is_table() {
        return Err(PyTypeError::new_err(
            "key= and value= name the columns of a table, but this is one column",
        ));
    }
    let names: Vec<_> = table.children.iter().map(|field| &field.name).collect();
    let mut found = (0..names.len()).filter(|&at| names[at] == name);
    match (found.next(), found.next()) {
        (Some(at), None) => Ok(at),
        (None, _) => Err(PyValueError::new_err(format!(
            "there is no column {name:?}; the columns are {names:?}"
        ))),
        _ => Err(PyValueError::new_err(format!(
            "several columns are named {name:?}; rename one"
        ))),
    }
}

/// The type to store `column` as, which is the one `asked` for if there is one.
fn value_type(column: Option<&Field>, asked: Option<ValueType>) -> PyResult<ValueType> {
    let Some(column) = column else {
        return match asked.unwrap_or(ValueType::Row) {
            keys_alone @ (ValueType::Row | ValueType::Id | ValueType::None) => Ok(keys_alone),
            other => Err(PyTypeError::new_err(format!(
                "values of type '{}' need a column; name it with value=",
                values::type_name(other)
            ))),
        };
    };
    match (column.kind(), asked) {
        (_, Some(ValueType::None)) => Err(PyTypeError::new_err(
            "a set has no values; leave value= out",
        )),
        (Some(Kind::Null), _) => Ok(asked.unwrap_or(ValueType::Bytes)),
        (Some(Kind::Integer), None) => Ok(ValueType::U64),
        (Some(Kind::Integer), Some(number)) if number != ValueType::Bytes => Ok(number),
        (Some(Kind::Float), None | Some(ValueType::F64)) => Ok(ValueType::F64),
        (Some(Kind::Text | Kind::Binary | Kind::Vector(_)), None | Some(ValueType::Bytes)) => {
            Ok(ValueType::Bytes)
        }
        (_, Some(asked)) => Err(PyTypeError::new_err(format!(
            "the value column has {}, which cannot be stored as '{}'; cast it",
            column.type_name(),
            values::type_name(asked)
        ))),
        (_, None) => Err(PyTypeError::new_err(format!(
            "the value column has {}; cast it to string, binary or a number",
            column.type_name()
        ))),
    }
}

#[cold]
fn null(row: u64, role: &str) -> PyErr {
    PyValueError::new_err(format!(
        "row {row}: the {role} is null, which an index cannot hold; drop such rows or fill them in"
    ))
}

#[cold]
fn out_of_range(row: u64, role: &str, number: i128, signed: bool) -> PyErr {
    let problem = keys::out_of_range(role, number.to_string(), signed);
    PyOverflowError::new_err(format!("row {row}: {problem}"))
}

#[cold]
fn not_hex(row: u64, digits: &[u8]) -> PyErr {
    let shown: String = String::from_utf8_lossy(digits).chars().take(60).collect();
    PyValueError::new_err(format!(
        "row {row}: key {shown:?} is not an even number of hexadecimal digits"
    ))
}

#[cold]
fn refused(row: u64, error: Error) -> PyErr {
    match error {
        Error::Io { .. } => errors::building(error),
        _ => PyValueError::new_err(format!("row {row}: {error}")),
    }
}
