//! How keys and values that are numbers are stored.
//!
//! All are little-endian. The integer values of one file have one width, the least that holds each
//! of them.

use crate::key::{KeyType, ValueType};
use crate::words;

/// Whether keys of this type are numbers, and so 8 bytes long.
#[inline]
pub fn is_number_key(key_type: KeyType) -> bool {
    matches!(key_type, KeyType::U64 | KeyType::I64)
}

/// Whether values of this type are widened to the longest in their file.
#[inline]
pub fn is_widened(value_type: ValueType) -> bool {
    value_type.is_integer() || value_type == ValueType::I64
}

/// Whether a value of this type can be `len` bytes long.
pub fn fits(value_type: ValueType, len: usize) -> bool {
    match value_type {
        ValueType::Bytes => true,
        ValueType::None => len == 0,
        ValueType::Row | ValueType::U64 | ValueType::I64 | ValueType::Id => (1..=8).contains(&len),
        ValueType::F64 => len == 8,
    }
}

/// The fewest bytes that hold `number`, but at least one.
#[inline]
pub fn unsigned_len(number: u64) -> usize {
    (number | 1).ilog2() as usize / 8 + 1
}

/// The fewest bytes that hold `number` with its sign.
#[inline]
pub fn signed_len(number: i64) -> usize {
    unsigned_len(((number ^ (number >> 63)) as u64) << 1)
}

/// The byte to append to the signed integer `value` to make it wider. An unsigned one takes 0.
#[inline]
pub fn sign_byte(value: &[u8]) -> u8 {
    match value {
        [.., 0x80..=0xff] => 0xff,
        _ => 0,
    }
}

/// Reads one to eight bytes as a little-endian integer; `None` for any other length.
///
/// This is how [`ValueType::U64`] values, row numbers and [`KeyType::U64`] keys are stored.
#[inline(always)]
pub fn decode_u64(bytes: &[u8]) -> Option<u64> {
    match bytes.len() {
        8 => Some(words::word(bytes, 0)),
        1..8 => Some(words::short(bytes)),
        _ => None,
    }
}

/// Reads one to eight bytes as a little-endian signed integer; `None` for any other length.
///
/// This is how [`ValueType::I64`] values and [`KeyType::I64`] keys are stored.
#[inline(always)]
pub fn decode_i64(bytes: &[u8]) -> Option<i64> {
    let low = decode_u64(bytes)?;
    let unused = 64 - 8 * bytes.len();
    Some((low << unused) as i64 >> unused)
}

/// Reads eight bytes as a little-endian float; `None` for any other length.
///
/// This is how [`ValueType::F64`] values are stored.
#[inline(always)]
pub fn decode_f64(bytes: &[u8]) -> Option<f64> {
    bytes.try_into().ok().map(f64::from_le_bytes)
}
