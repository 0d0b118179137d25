/// An integer or a byte string.
///
/// A function defined on integers reads a string as a big-endian numeral in base 256 with the
/// digits 1 to 256. No digit is zero, so strings that differ only in length stay distinct.
/// Every string of up to seven bytes is below 2<sup>57</sup>.
pub trait Key {
    /// What the hash functions read. Two keys are the same when their forms are.
    fn form(&self) -> KeyForm<'_>;
}

/// A [`Key`] as the hash functions see it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum KeyForm<'a> {
    /// An integer.
    Integer(u64),
    /// A string of any bytes.
    Bytes(&'a [u8]),
}

impl KeyForm<'_> {
    /// The key as a number, if that fits in a word.
    pub(crate) fn number(self) -> Option<u64> {
        match self {
            Self::Integer(number) => Some(number),
            Self::Bytes(bytes) => bytes.iter().try_fold(0u64, |number, &byte| {
                number.checked_mul(256)?.checked_add(u64::from(byte) + 1)
            }),
        }
    }
}

impl Key for u64 {
    fn form(&self) -> KeyForm<'_> {
        KeyForm::Integer(*self)
    }
}

impl<K: Key + ?Sized> Key for &K {
    fn form(&self) -> KeyForm<'_> {
        K::form(self)
    }
}

impl<const N: usize> Key for [u8; N] {
    fn form(&self) -> KeyForm<'_> {
        KeyForm::Bytes(self)
    }
}

macro_rules! byte_string_keys {
    ($($string:ty),*) => {$(
        impl Key for $string {
            fn form(&self) -> KeyForm<'_> {
                KeyForm::Bytes(self.as_ref())
            }
        }
    )*};
}

byte_string_keys!([u8], Vec<u8>, Box<[u8]>, str, String);
