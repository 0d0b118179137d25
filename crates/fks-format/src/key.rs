//! What keys and values stand for.

/// How an index's keys are spelled in text. The index itself only ever compares bytes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum KeyType {
    /// Any bytes, as they are.
    #[default]
    Bytes = 0,
    /// Unsigned integers, stored as 8 little-endian bytes.
    U64 = 1,
    /// Hexadecimal text, such as digests, stored as the bytes that it spells.
    Hex = 2,
}

/// What an index's values are.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ValueType {
    /// Any bytes, as they are.
    #[default]
    Bytes = 0,
    /// The index is a set: every value is empty.
    None = 1,
    /// Each key's 0-based record number in the input, stored like [`U64`](Self::U64).
    Row = 2,
    /// Unsigned integers, stored little-endian in the fewest bytes that hold the largest.
    U64 = 3,
    /// The index is an *id map*: each key has a number of its own, stored like [`U64`](Self::U64),
    /// which leads back to it. Ids count the distinct keys from 0, in order of first appearance.
    Id = 6,
}

impl ValueType {
    /// Whether the values are integers: row numbers, ids or any others.
    pub fn is_integer(self) -> bool {
        matches!(self, Self::Row | Self::U64 | Self::Id)
    }
}

/// Something that can be a key: bytes, text (its UTF-8 bytes) or a `u64` (its 8 little-endian
/// bytes).
pub trait Key {
    /// The bytes that the index stores and compares. Every call must give the same ones.
    fn key_bytes(&self) -> impl AsRef<[u8]>;
}

impl Key for u64 {
    #[inline(always)]
    fn key_bytes(&self) -> impl AsRef<[u8]> {
        self.to_le_bytes()
    }
}

impl<const N: usize> Key for [u8; N] {
    #[inline(always)]
    fn key_bytes(&self) -> impl AsRef<[u8]> {
        self
    }
}

macro_rules! keys_as_bytes {
    ($($type:ty),*) => {$(
        impl Key for $type {
            #[inline(always)]
            fn key_bytes(&self) -> impl AsRef<[u8]> {
                self
            }
        }
    )*};
}

macro_rules! keys_by_pointer {
    ($($pointer:ty $(where $bound:path)?),*) => {$(
        impl<K: Key + ?Sized $(+ $bound)?> Key for $pointer {
            #[inline(always)]
            fn key_bytes(&self) -> impl AsRef<[u8]> {
                (**self).key_bytes()
            }
        }
    )*};
}

keys_as_bytes!([u8], str);
keys_by_pointer!(&K, &mut K);

#[cfg(feature = "std")]
mod owned {
    use super::Key;
    use std::borrow::{Cow, ToOwned};
    use std::{boxed::Box, rc::Rc, string::String, sync::Arc, vec::Vec};

    keys_as_bytes!(Vec<u8>, String);
    keys_by_pointer!(Box<K>, Rc<K>, Arc<K>, Cow<'_, K> where ToOwned);
}
