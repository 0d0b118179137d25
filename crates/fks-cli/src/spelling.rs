//! How typed keys and values are written as text, and read back.

use fks_reader::{KeyType, ValueType};

use crate::show::quote;

/// A key or value, ready to print.
#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Text(&'a [u8]),
    Number(u64),
}

pub fn key_type_name(key_type: KeyType) -> &'static str {
    match key_type {
        KeyType::U64 => "u64",
        KeyType::Hex => "hex",
        _ => "bytes",
    }
}

pub fn value_type_name(value_type: ValueType) -> &'static str {
    match value_type {
        ValueType::None => "none",
        ValueType::Row => "row",
        ValueType::U64 => "u64",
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
    if key_type == KeyType::U64 {
        bytes.extend(parse_u64("key", text)?.to_le_bytes());
        return Ok(());
    }
    parse_hex(text, bytes).ok_or_else(|| {
        let digits = text.trim_ascii();
        let why = if digits.iter().all(u8::is_ascii_hexdigit) {
            "it has an odd number of digits; was a leading zero dropped?"
        } else if digits.starts_with(b"0x") || digits.starts_with(b"\\x") {
            "remove the prefix"
        } else {
            "it must be pairs of hex digits, or a UUID"
        };
        format!("key {} is not hex: {why}", quote(text))
    })
}

/// Reads decimal digits. `what` names them in the error.
#[inline]
pub fn parse_u64(what: &str, text: &[u8]) -> Result<u64, String> {
    let digits = text.trim_ascii();
    let number = digits.iter().try_fold(0u64, |number, &byte| {
        let digit = char::from(byte).to_digit(10)?;
        number.checked_mul(10)?.checked_add(digit.into())
    });
    number.filter(|_| !digits.is_empty()).ok_or_else(|| {
        format!(
            "{what} {} is not a u64 (a whole number from 0 to {})",
            quote(text),
            u64::MAX
        )
    })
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
    match value_type {
        ValueType::None => None,
        ValueType::Row | ValueType::U64 => {
            Some(fks_reader::decode_u64(value).map_or(Cell::Text(value), Cell::Number))
        }
        _ => Some(Cell::Text(value)),
    }
}

impl<'a> Cell<'a> {
    pub fn bytes<'b>(self, digits: &'b mut itoa::Buffer) -> &'b [u8]
    where
        'a: 'b,
    {
        match self {
            Self::Text(text) => text,
            Self::Number(number) => digits.format(number).as_bytes(),
        }
    }

    pub fn quoted(self) -> String {
        quote(self.bytes(&mut itoa::Buffer::new()))
    }
}
