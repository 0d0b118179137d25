//! Keys and values as they are spelled in requests and answers.

use fks_reader::{KeyType, ValueType, decode_f64, decode_i64, decode_u64};

/// The bytes that an index of this key type stores for `text`.
pub fn parse_key(key_type: KeyType, text: String) -> Result<Vec<u8>, &'static str> {
    match key_type {
        KeyType::U64 => match text.parse::<u64>() {
            Ok(number) => Ok(number.to_le_bytes().into()),
            Err(_) => Err("this index's keys are unsigned 64-bit integers"),
        },
        KeyType::I64 => match text.parse::<i64>() {
            Ok(number) => Ok(number.to_le_bytes().into()),
            Err(_) => Err("this index's keys are signed 64-bit integers"),
        },
        KeyType::Hex => {
            let digit = |pair: &[u8], at: usize| char::from(*pair.get(at)?).to_digit(16);
            let byte = |pair: &[u8]| Some((digit(pair, 0)? << 4 | digit(pair, 1)?) as u8);
            let bytes: Option<_> = text.as_bytes().chunks(2).map(byte).collect();
            bytes.ok_or("this index's keys are pairs of hexadecimal digits")
        }
        _ => Ok(text.into()),
    }
}

/// Numbers in decimal, and other values as they are.
pub fn spell_value(value_type: ValueType, value: &[u8]) -> Vec<u8> {
    let number = match value_type {
        ValueType::Row | ValueType::U64 | ValueType::Id => {
            decode_u64(value).map(|number| number.to_string())
        }
        ValueType::I64 => decode_i64(value).map(|number| number.to_string()),
        ValueType::F64 => decode_f64(value).map(|number| format!("{number:?}")),
        _ => None,
    };
    number.map_or_else(|| value.into(), Vec::from)
}
