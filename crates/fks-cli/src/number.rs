//! Numbers as text. Whatever is written here is read back to the same bits.

use std::io::Write;

use crate::show::quote;

/// The bits of a float below its exponent. In a NaN they are its *payload*.
const FRACTION: u64 = (1 << 52) - 1;
/// The payload of the NaN that arithmetic gives.
const USUAL_PAYLOAD: u64 = 1 << 51;

/// Room for the text of one number.
pub struct Digits {
    integer: itoa::Buffer,
    float: [u8; 32],
}

impl Digits {
    #[inline]
    pub fn new() -> Self {
        let (integer, float) = (itoa::Buffer::new(), [0; 32]);
        Self { integer, float }
    }

    #[inline]
    pub fn integer(&mut self, number: impl itoa::Integer) -> &[u8] {
        self.integer.format(number).as_bytes()
    }

    /// The shortest text that reads back as `number`, such as `1.0`, `2.5e-7`, `-inf` or `NaN`. A NaN
    /// keeps its sign, and an unusual payload follows it as in C: `NaN(0x7a2)`.
    pub fn float(&mut self, number: f64) -> &[u8] {
        let mut rest = &mut self.float[..];
        let sign = if number.is_sign_negative() { "-" } else { "" };
        match number.to_bits() & FRACTION {
            _ if !number.is_nan() => write!(rest, "{number:?}"),
            USUAL_PAYLOAD => write!(rest, "{sign}NaN"),
            payload => write!(rest, "{sign}NaN({payload:#x})"),
        }
        .expect("no float takes more than 24 characters");
        let unused = rest.len();
        &self.float[..self.float.len() - unused]
    }
}

/// Reads decimal digits. `what` names them in the error.
#[inline]
pub fn parse_u64(what: &str, text: &[u8]) -> Result<u64, String> {
    whole(text.trim_ascii()).ok_or_else(|| {
        let (shown, max) = (quote(text), u64::MAX);
        let advice = match parse_i64(what, text) {
            Ok(..0) => format!("; use --{what}-type i64 to build with negative ones"),
            _ => String::new(),
        };
        format!("{what} {shown} is not a u64 (a whole number from 0 to {max}){advice}")
    })
}

/// Reads decimal digits, which may have a sign. `what` names them in the error.
#[inline]
pub fn parse_i64(what: &str, text: &[u8]) -> Result<i64, String> {
    let number = match text.trim_ascii() {
        [b'-', digits @ ..] => whole(digits).and_then(|size| 0i64.checked_sub_unsigned(size)),
        [b'+', digits @ ..] | digits => whole(digits).and_then(|size| size.try_into().ok()),
    };
    number.ok_or_else(|| {
        let (shown, min, max) = (quote(text), i64::MIN, i64::MAX);
        format!("{what} {shown} is not an i64 (a whole number from {min} to {max})")
    })
}

#[inline]
fn whole(digits: &[u8]) -> Option<u64> {
    let number = digits.iter().try_fold(0u64, |number, &byte| {
        let digit = char::from(byte).to_digit(10)?;
        number.checked_mul(10)?.checked_add(digit.into())
    });
    number.filter(|_| !digits.is_empty())
}

/// Reads a float as Rust, Python or [`Digits::float`] writes it. `what` names it in the error.
pub fn parse_f64(what: &str, text: &[u8]) -> Result<f64, String> {
    let refuse = |why| Err(format!("{what} {} {why}", quote(text)));
    let spelled = str::from_utf8(text.trim_ascii()).unwrap_or_default();
    match parse_nan(spelled).or_else(|| spelled.parse().ok()) {
        None => refuse("is not an f64 (a number such as 12, -0.5, 1e-7, inf or NaN)"),
        Some(number) if number.is_infinite() && spelled.contains(|c: char| c.is_ascii_digit()) => {
            refuse("is too large for an f64; write inf if that is meant, or store it as bytes")
        }
        Some(number) => Ok(number),
    }
}

/// The standard library reads `NaN` too, but does not say which bits it gives.
fn parse_nan(text: &str) -> Option<f64> {
    let (name, rest) = text
        .strip_prefix(['-', '+'])
        .unwrap_or(text)
        .split_at_checked(3)?;
    if !name.eq_ignore_ascii_case("nan") {
        return None;
    }
    let payload = match rest {
        "" => USUAL_PAYLOAD,
        _ => u64::from_str_radix(rest.strip_prefix("(0x")?.strip_suffix(')')?, 16).ok()?,
    };
    let bits = u64::from(text.starts_with('-')) << 63 | f64::INFINITY.to_bits() | payload;
    (1..=FRACTION)
        .contains(&payload)
        .then(|| f64::from_bits(bits))
}
