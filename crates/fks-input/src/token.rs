//! Short strings that the parsers look for, such as a delimiter or a comment mark.

use std::ops::Deref;

const CAPACITY: usize = 31;

/// A short string without line ends. The empty one stands for none, and matches nowhere.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Token {
    bytes: [u8; CAPACITY],
    length: u8,
}

impl Token {
    /// The token spelled `text`, or why there is none.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        if text.is_empty() || text.len() > CAPACITY || text.contains(['\n', '\r']) {
            return Err("give 1 to 31 bytes, without a line end");
        }
        let mut bytes = [0; CAPACITY];
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        let length = text.len() as u8;
        Ok(Self { bytes, length })
    }

    pub(crate) const fn byte(byte: u8) -> Self {
        let mut bytes = [0; CAPACITY];
        bytes[0] = byte;
        Self { bytes, length: 1 }
    }

    /// The first byte, or 0 for the empty token.
    #[inline]
    pub(crate) fn lead(&self) -> u8 {
        self.bytes[0]
    }

    /// Whether `text` starts with this token.
    #[inline]
    pub(crate) fn starts(&self, text: &[u8]) -> bool {
        self.length > 0 && text.first() == Some(&self.lead()) && text.starts_with(self)
    }
}

impl Deref for Token {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.bytes[..self.length.into()]
    }
}

/// What separates the columns of a row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Delimiter {
    /// This text.
    Text(Token),
    /// Any run of spaces and tabs.
    Blanks,
}

impl Delimiter {
    pub(crate) const TAB: Self = Self::byte(b'\t');

    pub(crate) const fn byte(byte: u8) -> Self {
        Self::Text(Token::byte(byte))
    }

    /// Reads the argument of `--delimiter`.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        match text {
            "blanks" => Ok(Self::Blanks),
            "tab" => Ok(Self::TAB),
            _ if text.contains(['"', '\n', '\r']) => {
                Err("a quote or a line end cannot separate columns")
            }
            _ => Token::parse(&text.replace("\\t", "\t")).map(Self::Text),
        }
    }
}
