//! A *parcel*: a record in the form that it has on its way through the builder.
//!
//! A parcel is a digest, a position and shard, two lengths, the key and the value. A large record
//! is stored once, apart, and its parcel only says where; so sorting never moves it, and the memory
//! for a run of parcels has a bound.

use std::borrow::Cow;

use fks_format::words::word;

use crate::error::Result;
use crate::spill::store::{Extent, Store};

const START_LEN: usize = 16;
const PREFIX_LEN: usize = 20;
/// The longest key and value that are stored inside their parcel.
pub(crate) const MAX_CARRIED: usize = 1024;
pub(crate) const MAX_PARCEL_LEN: usize = PREFIX_LEN + MAX_CARRIED;
/// Positions share a word with the shard's number.
pub(crate) const POSITION_LIMIT: u64 = 1 << 48;
/// In place of the key's length: the record is stored apart.
const APART: u16 = 1 << 15;
/// Added to the key's length: the value is a key's first value and then its list.
const WITH_LIST: u16 = 1 << 14;
/// The bits for the key's length in the parcel of a record that is stored apart.
const APART_KEY_BITS: u32 = 24;
/// The longest value of such a record.
pub(crate) const MAX_APART_LEN: u64 = u64::MAX >> APART_KEY_BITS;

/// The bytes of one parcel.
#[derive(Clone, Copy)]
pub(crate) struct Parcel<'a>(pub &'a [u8]);

/// A parcel's key and value.
#[derive(Clone, Copy)]
pub(crate) enum Body<'a> {
    Carried {
        key: &'a [u8],
        value: &'a [u8],
    },
    /// The value follows the key in the store.
    Apart {
        key: Extent,
        value: Extent,
    },
}

/// The bytes of a parcel that say where it goes, before those that say what it holds.
#[inline]
pub(crate) fn start(digest: u64, position: u64, shard: u32) -> [u8; START_LEN] {
    let mut bytes = [0; START_LEN];
    bytes[..8].copy_from_slice(&digest.to_le_bytes());
    bytes[8..].copy_from_slice(&(position << 16 | u64::from(shard)).to_le_bytes());
    bytes
}

/// The bytes of a parcel before its key. The lengths are as in [`Body::Carried`].
#[inline]
pub(crate) fn prefix(
    digest: u64,
    position: u64,
    shard: u32,
    key_len: u16,
    value_len: u16,
) -> [u8; PREFIX_LEN] {
    let mut bytes = [0; PREFIX_LEN];
    bytes[..START_LEN].copy_from_slice(&start(digest, position, shard));
    bytes[16..18].copy_from_slice(&key_len.to_le_bytes());
    bytes[18..].copy_from_slice(&value_len.to_le_bytes());
    bytes
}

/// Stores a large record and returns the parcel that stands for it.
pub(crate) fn apart(
    store: &Store,
    digest: u64,
    position: u64,
    shard: u32,
    key: &[u8],
    value: &[u8],
) -> Result<Vec<u8>> {
    let at = store.put(&[key, value])?;
    Ok(pointer(
        digest,
        position,
        shard,
        at,
        (key.len(), value.len()),
    ))
}

/// The parcel that stands for a record whose key and value are in the store from `at` on.
pub(crate) fn pointer(
    digest: u64,
    position: u64,
    shard: u32,
    at: u64,
    (key_len, value_len): (usize, usize),
) -> Vec<u8> {
    let lengths = key_len as u64 | (value_len as u64) << APART_KEY_BITS;
    let prefix = prefix(digest, position, shard, APART, 16);
    [&prefix[..], &at.to_le_bytes(), &lengths.to_le_bytes()].concat()
}

/// Marks the parcel at the start of `bytes` as one whose value ends with a list. No later stage
/// needs its position, so the caller must have put the first value's length in that field.
pub(crate) fn with_list<B: AsMut<[u8]>>(mut bytes: B) -> B {
    bytes.as_mut()[START_LEN + 1] |= (WITH_LIST >> 8) as u8;
    bytes
}

/// The parcels that fill `bytes`.
#[inline]
pub(crate) fn parcels(mut bytes: &[u8]) -> impl Iterator<Item = Parcel<'_>> {
    std::iter::from_fn(move || {
        let parcel = (!bytes.is_empty()).then(|| Parcel::first(bytes))?;
        bytes = &bytes[parcel.0.len()..];
        Some(parcel)
    })
}

impl<'a> Parcel<'a> {
    /// The parcel at the start of `bytes`.
    #[inline]
    pub fn first(bytes: &'a [u8]) -> Self {
        let (key_len, value_len) = Self(bytes).stored_lengths();
        Self(
            &bytes[..PREFIX_LEN
                + usize::from(key_len & !(APART | WITH_LIST))
                + usize::from(value_len)],
        )
    }

    #[inline]
    fn stored_lengths(self) -> (u16, u16) {
        let both = word(self.0, PREFIX_LEN - 8) >> 32;
        (both as u16, (both >> 16) as u16)
    }

    #[inline]
    pub fn digest(self) -> u64 {
        word(self.0, 0)
    }

    /// The bytes after the [`start`].
    pub fn after_start(self) -> &'a [u8] {
        &self.0[START_LEN..]
    }

    #[inline]
    pub fn position(self) -> u64 {
        word(self.0, 8) >> 16
    }

    #[inline]
    pub fn shard(self) -> u32 {
        (word(self.0, 8) as u16).into()
    }

    #[inline]
    pub fn body(self) -> Body<'a> {
        let rest = &self.0[PREFIX_LEN..];
        match self.stored_lengths().0 & !WITH_LIST {
            APART => {
                let (at, lengths) = (word(rest, 0), word(rest, 8));
                let key = Extent {
                    at,
                    len: (lengths % (1 << APART_KEY_BITS)) as usize,
                };
                let value = Extent {
                    at: at + key.len as u64,
                    len: (lengths >> APART_KEY_BITS) as usize,
                };
                Body::Apart { key, value }
            }
            key_len => {
                let (key, value) = rest.split_at(key_len.into());
                Body::Carried { key, value }
            }
        }
    }

    /// The lengths of the key and the value.
    #[inline]
    pub fn lengths(self) -> (usize, usize) {
        match self.body() {
            Body::Carried { key, value } => (key.len(), value.len()),
            Body::Apart { key, value } => (key.len, value.len),
        }
    }

    /// The length of the value before its list, if the parcel is [marked](with_list) as having one.
    #[inline]
    pub fn len_before_list(self) -> Option<usize> {
        (self.stored_lengths().0 & WITH_LIST != 0).then(|| self.position() as usize)
    }

    /// Whether `other` has the same key.
    #[inline]
    pub fn has_key_of(self, other: Parcel<'_>, store: &Store) -> Result<bool> {
        Ok(self.digest() == other.digest() && self.key(store)? == other.key(store)?)
    }

    #[inline]
    pub fn key(self, store: &Store) -> Result<Cow<'a, [u8]>> {
        match self.body() {
            Body::Carried { key, .. } => Ok(key.into()),
            Body::Apart { key, .. } => {
                let mut bytes = Vec::new();
                store.read(key, &mut bytes)?;
                Ok(bytes.into())
            }
        }
    }
}
