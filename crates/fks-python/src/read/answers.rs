//! Where a batch puts the values that it finds. All of this runs without the GIL.

use fks_reader::{ValueType, decode_i64, decode_u64};
use pyo3::prelude::*;

/// Collects a batch's answers, one for each key, in order.
pub trait Answers<'a>: Send {
    /// Says how many more answers are coming, where that is known.
    fn expect(&mut self, _count: usize) {}

    /// Takes the next key's value, or `None` if the key is absent.
    fn push(&mut self, value: Option<&'a [u8]>);

    /// Takes the next key's value from a buffer that will be reused, as a compressed file gives it.
    fn push_decoded(&mut self, value: &[u8]);

    /// Runs with the GIL after each chunk of keys.
    fn end_chunk(&mut self, _py: Python<'_>) -> PyResult<()> {
        Ok(())
    }
}

/// Which keys were present, a byte for each.
#[derive(Default)]
pub struct Presence(pub Vec<u8>);

impl Presence {
    pub fn first_absent(&self) -> Option<usize> {
        self.0.iter().position(|&present| present == 0)
    }

    /// A bit for each key, as Arrow has it.
    pub fn bits(&self) -> Vec<u8> {
        let byte = |eight: &[u8]| eight.iter().rfold(0, |byte, present| byte << 1 | present);
        self.0.chunks(8).map(byte).collect()
    }
}

impl Answers<'_> for Presence {
    fn push_decoded(&mut self, value: &[u8]) {
        self.push(Some(value));
    }

    fn expect(&mut self, count: usize) {
        self.0.reserve(count);
    }

    #[inline(always)]
    fn push(&mut self, value: Option<&[u8]>) {
        self.0.push(value.is_some().into());
    }
}

/// Values that are numbers, as their 64 bits.
pub struct Numbers {
    pub numbers: Vec<u64>,
    pub presence: Presence,
    /// The number for an absent key.
    default: u64,
    signed: bool,
    /// Whether some value was no number, which only a damaged file gives.
    pub damaged: bool,
}

impl Numbers {
    pub fn new(value_type: ValueType, default: u64) -> Self {
        Self {
            numbers: Vec::new(),
            presence: Presence::default(),
            default,
            signed: value_type == ValueType::I64,
            damaged: false,
        }
    }
}

impl Answers<'_> for Numbers {
    fn push_decoded(&mut self, value: &[u8]) {
        self.push(Some(value));
    }

    fn expect(&mut self, count: usize) {
        self.numbers.reserve(count);
        self.presence.expect(count);
    }

    #[inline(always)]
    fn push(&mut self, value: Option<&[u8]>) {
        let number = match value {
            None => Some(self.default),
            Some(value) if self.signed => decode_i64(value).map(i64::cast_unsigned),
            Some(value) => decode_u64(value),
        };
        self.damaged |= number.is_none();
        self.numbers.push(number.unwrap_or(0));
        self.presence.push(value);
    }
}

/// Copies of the values, end to end, as in an Arrow column.
pub struct Packed {
    pub bytes: Vec<u8>,
    /// Where each value starts in `bytes`, and then where the last one ends.
    pub offsets: Vec<u64>,
    pub presence: Presence,
    /// The value for an absent key.
    default: Vec<u8>,
}

impl Packed {
    pub fn new(default: Vec<u8>) -> Self {
        Self {
            bytes: Vec::new(),
            offsets: vec![0],
            presence: Presence::default(),
            default,
        }
    }
}

impl Answers<'_> for Packed {
    fn push_decoded(&mut self, value: &[u8]) {
        self.push(Some(value));
    }

    fn expect(&mut self, count: usize) {
        self.offsets.reserve(count);
        self.bytes.reserve(count * self.default.len());
        self.presence.expect(count);
    }

    #[inline(always)]
    fn push(&mut self, value: Option<&[u8]>) {
        self.bytes.extend_from_slice(value.unwrap_or(&self.default));
        self.offsets.push(self.bytes.len() as u64);
        self.presence.push(value);
    }
}
