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
    /// Signed integers, stored as 8 little-endian bytes. [`IntKey`] makes one a key.
    I64 = 3,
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
    /// Signed integers, stored little-endian in the fewest bytes that hold all of them.
    I64 = 4,
    /// Floating-point numbers, stored bit for bit as 8 little-endian bytes.
    F64 = 5,
    /// The index is an *id map*: each key has a number of its own, stored like [`U64`](Self::U64),
    /// which leads back to it. Ids count the distinct keys from 0, in order of first appearance.
    Id = 6,
}

impl ValueType {
    /// Whether the values are unsigned integers, which `decode_u64` reads: row numbers, ids or
    /// others.
    pub fn is_integer(self) -> bool {
        matches!(self, Self::Row | Self::U64 | Self::Id)
    }
}

/// Something that can be a key: bytes, text (its UTF-8 bytes), a `u64` (its 8 little-endian
/// bytes) or any other integer in an [`IntKey`].
#[diagnostic::on_unimplemented(
    note = "a key is bytes, text or a `u64`; wrap any other integer, as in `IntKey(id)`"
)]
pub trait Key {
    /// The bytes that the index stores and compares. Every call must give the same ones.
    fn key_bytes(&self) -> impl AsRef<[u8]>;
}

// No other integer may implement `Key`. With a second one, the literal in `index.get(1)` would no
// longer be inferred as a `u64`.
impl Key for u64 {
    #[inline(always)]
    fn key_bytes(&self) -> impl AsRef<[u8]> {
        self.to_le_bytes()
    }
}

/// Makes a key of an integer that is not a `u64`.
///
/// | integer | stored as | key type |
/// |---|---|---|
/// | `u8` to `u64`, `usize` | the `u64` of that value | [`KeyType::U64`] |
/// | `i8` to `i64`, `isize` | the `i64` of that value | [`KeyType::I64`] |
/// | `u128` | 16 bytes, the most significant first | [`KeyType::Hex`] |
///
/// So `IntKey(7u32)`, `IntKey(7i64)` and `7u64` are one key. A negative number has the bytes of a
/// `u64` of 2^63 or more, so do not mix those two in an index. A `u128` is the key that its 32
/// hexadecimal digits spell, and `IntKey(uuid.as_u128())` finds a UUID that `--key-type hex` read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct IntKey<T>(pub T);

macro_rules! keys_widened {
    ($wide:ty: $($type:ty),*) => {$(
        impl Key for IntKey<$type> {
            #[inline(always)]
            fn key_bytes(&self) -> impl AsRef<[u8]> {
                (self.0 as $wide).to_le_bytes()
            }
        }
    )*};
}

keys_widened!(u64: u8, u16, u32, u64, usize);
keys_widened!(i64: i8, i16, i32, i64, isize);

impl Key for IntKey<u128> {
    #[inline(always)]
    fn key_bytes(&self) -> impl AsRef<[u8]> {
        self.0.to_be_bytes()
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
                AsRef::<[u8]>::as_ref(self)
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
