//! Turns the values that one index holds into values for another.

use std::path::Path;

use fks_format::{KeyType, ValueType};
use fks_reader::{Scan, decode_f64, decode_i64, decode_u64};

use crate::error::{Error, Result};
use crate::intake::Value;
use crate::options::Options;

/// Fails unless the records of the index at `path`, which has these types, fit one with `options`.
pub(crate) fn check_types(
    path: &Path,
    (keys, from): (KeyType, ValueType),
    options: &Options,
) -> Result<()> {
    let to = options.value_type;
    let name = |keys: KeyType| format!("{keys:?} keys").to_lowercase();
    let (has, needs) = if keys != options.key_type {
        (name(keys), name(options.key_type))
    } else if from == to || to == ValueType::None || (from.is_integer() && to == ValueType::U64) {
        return Ok(());
    } else {
        (describe(from), describe(to))
    };
    Err(Error::Mismatch {
        path: path.into(),
        problem: format!(
            "this index has {has}, but the new one is to have {needs}; to change a type, print \
             the pairs with `fks dump` and build from that text"
        ),
    })
}

fn describe(value_type: ValueType) -> String {
    match value_type {
        ValueType::None => "no values".into(),
        ValueType::Row => "row numbers".into(),
        ValueType::Id => "ids".into(),
        _ => format!("{value_type:?} values").to_lowercase(),
    }
}

/// A value of `file` as one of the type `to`, which [`check_types`] has allowed.
#[inline(always)]
pub(crate) fn take<'a>(file: Scan<'_>, to: ValueType, value: &'a [u8]) -> Result<Value<'a>> {
    let misfit = || file.damage("a value does not fit the index's value type");
    Ok(read(to, value).ok_or_else(misfit)?)
}

/// `None` if no value of the type has that length.
#[inline(always)]
fn read(to: ValueType, stored: &[u8]) -> Option<Value<'_>> {
    match to {
        ValueType::None => Some(Value::None),
        ValueType::Bytes => Some(Value::Bytes(stored)),
        ValueType::I64 => decode_i64(stored).map(Value::Signed),
        ValueType::F64 => decode_f64(stored).map(Value::Float),
        _ => decode_u64(stored).map(Value::Integer),
    }
}

/// Whether two indexes hold the same value of type `to`. Each file has its own width for integers.
pub(crate) fn are_same(to: ValueType, a: &[u8], b: &[u8]) -> bool {
    match (read(to, a), read(to, b)) {
        (Some(Value::Integer(a)), Some(Value::Integer(b))) => a == b,
        (Some(Value::Signed(a)), Some(Value::Signed(b))) => a == b,
        _ => a == b,
    }
}

/// The row number `row` of an input that has `before` rows before it.
#[inline]
pub(crate) fn shift_row(row: u64, before: u128) -> Result<u64> {
    u64::try_from(u128::from(row) + before).map_err(|_| {
        Error::Usage("the row numbers would run past 2^64; store them as u64 values instead")
    })
}
