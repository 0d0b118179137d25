//! How typed keys and values are written as text, and read back.

use fks_reader::{KeyType, ValueType, decode_f64, decode_i64, decode_u64};

pub use crate::number::{Digits, parse_f64, parse_i64, parse_u64};
use crate::show::quote;

/// A key or value, ready to print.
#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Text(&'a [u8]),
    Number(u64),
    Signed(i64),
    Float(f64),
}

pub fn key_type_name(key_type: KeyType) -> &'static str {
    match key_type {
        KeyType::U64 => "u64",
        KeyType::I64 => "i64",
        KeyType::Hex => "hex",
        _ => "bytes",
    }
}

pub fn value_type_name(value_type: ValueType) -> &'static str {
    match value_type {
        ValueType::None => "none",
        ValueType::Row => "row",
        ValueType::Id => "id",
        ValueType::U64 => "u64",
        ValueType::I64 => "i64",
        ValueType::F64 => "f64",
        _ => "bytes",
    }
}

/// The bytes stored for the key spelled `text`, or why it is no key of this type.
#[inline]
pub fn parse_key<'a>(
    key_type: KeyType,
    text: &'a [u8],
    buffer: &'a mut Vec<u8>,
) -> Result<&'a [u8], String> {
    // Kept this small so that plain keys cost their callers no call.
    if key_type != KeyType::Bytes {
        decode_key(key_type, text, buffer)?;
        return Ok(buffer);
    }
    Ok(text)
}

#[inline(never)]
fn decode_key(key_type: KeyType, text: &[u8], bytes: &mut Vec<u8>) -> Result<(), String> {
    bytes.clear();
    match key_type {
        KeyType::U64 => bytes.extend(parse_u64("key", text)?.to_le_bytes()),
        KeyType::I64 => bytes.extend(parse_i64("key", text)?.to_le_bytes()),
        _ => parse_hex(text, bytes).ok_or_else(|| why_not_hex(text))?,
    }
    Ok(())
}

fn why_not_hex(text: &[u8]) -> String {
    let digits = text.trim_ascii();
    let why = if digits.iter().all(u8::is_ascii_hexdigit) {
        "it has an odd number of digits; was a leading zero dropped?"
    } else if digits.starts_with(b"0x") || digits.starts_with(b"\\x") {
        "remove the prefix"
    } else {
        "it must be pairs of hex digits, or a UUID"
    };
    format!("key {} is not hex: {why}", quote(text))
}

fn parse_hex(text: &[u8], bytes: &mut Vec<u8>) -> Option<()> {
    let text = text.trim_ascii();
    if text.len() == 36 && [8, 13, 18, 23].iter().all(|&at| text[at] == b'-') {
        let groups = [0..8, 9..13, 14..18, 19..23, 24..36];
        groups
            .into_iter()
            .try_for_each(|group| parse_pairs(&text[group], bytes))
    } else {
        parse_pairs(text, bytes)
    }
}

fn parse_pairs(digits: &[u8], bytes: &mut Vec<u8>) -> Option<()> {
    // A lookup array, because a branch between digits and letters is unpredictable in a digest.
    const VALUES: [u8; 256] = {
        let mut values = [u8::MAX; 256];
        let mut byte = 0;
        while byte < 256 {
            if let Some(value) = (byte as u8 as char).to_digit(16) {
                values[byte] = value as u8;
            }
            byte += 1;
        }
        values
    };
    let (pairs, odd) = digits.as_chunks();
    let mut seen = 0;
    bytes.extend(pairs.iter().map(|&[high, low]| {
        let (high, low) = (VALUES[usize::from(high)], VALUES[usize::from(low)]);
        seen |= high | low;
        high << 4 | low
    }));
    (seen < 16 && odd.is_empty()).then_some(())
}

/// The spelling of a stored key.
pub fn spell_key<'a>(key_type: KeyType, key: &'a [u8], buffer: &'a mut Vec<u8>) -> Cell<'a> {
    match (key_type, key.try_into()) {
        (KeyType::U64, Ok(bytes)) => Cell::Number(u64::from_le_bytes(bytes)),
        (KeyType::I64, Ok(bytes)) => Cell::Signed(i64::from_le_bytes(bytes)),
        (KeyType::Hex, _) => {
            let digit = |nibble: u8| b"0123456789abcdef"[usize::from(nibble)];
            buffer.clear();
            buffer.extend(
                key.iter()
                    .flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]),
            );
            Cell::Text(buffer)
        }
        _ => Cell::Text(key),
    }
}

/// The spelling of a stored value. A set has none.
pub fn spell_value(value_type: ValueType, value: &[u8]) -> Option<Cell<'_>> {
    let number = match value_type {
        ValueType::None => return None,
        ValueType::Row | ValueType::U64 | ValueType::Id => decode_u64(value).map(Cell::Number),
        ValueType::I64 => decode_i64(value).map(Cell::Signed),
        ValueType::F64 => decode_f64(value).map(Cell::Float),
        _ => None,
    };
    Some(number.unwrap_or(Cell::Text(value)))
}

impl<'a> Cell<'a> {
    pub fn bytes<'b>(self, digits: &'b mut Digits) -> &'b [u8]
    where
        'a: 'b,
    {
        match self {
            Self::Text(text) => text,
            Self::Number(number) => digits.integer(number),
            Self::Signed(number) => digits.integer(number),
            Self::Float(number) => digits.float(number),
        }
    }

    pub fn quoted(self) -> String {
        quote(self.bytes(&mut Digits::new()))
    }
}
