//! Decides which values `get_u64`, `get_i64`, `get_f64` and `get_row` read as numbers. Each
//! function gets the index's value type.

use fks_format::ValueType;
use fks_format::number::{decode_f64, decode_i64, decode_u64};

#[inline(always)]
pub(crate) fn unsigned(value_type: ValueType, value: &[u8]) -> Option<u64> {
    decode_u64(value).filter(|_| match value_type {
        ValueType::Bytes => value.len() == 8,
        other => other.is_integer(),
    })
}

#[inline(always)]
pub(crate) fn row(value_type: ValueType, value: &[u8]) -> Option<u64> {
    decode_u64(value).filter(|_| value_type == ValueType::Row)
}

#[inline(always)]
pub(crate) fn signed(value_type: ValueType, value: &[u8]) -> Option<i64> {
    decode_i64(value).filter(|_| value_type == ValueType::I64)
}

#[inline(always)]
pub(crate) fn float(value_type: ValueType, value: &[u8]) -> Option<f64> {
    decode_f64(value).filter(|_| value_type == ValueType::F64)
}
