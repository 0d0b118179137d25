//! What the later stages need to know about a file's compression.

use std::borrow::Cow;

use crate::compress::coder::Coder;
use crate::error::Result;
use crate::spill::parcel::Parcel;
use crate::spill::store::Store;

/// The dictionaries of one file. A plain file has neither.
#[derive(Default)]
pub(crate) struct Dictionaries {
    pub keys: Option<Coder>,
    pub values: Option<Coder>,
    /// The length of all keys and values before they were coded.
    pub plain_len: u64,
}

impl Dictionaries {
    pub fn is_empty(&self) -> bool {
        self.keys.is_none() && self.values.is_none()
    }

    /// The key of a coded parcel as it is hashed.
    pub fn plain_key<'a>(&self, parcel: Parcel<'a>, store: &Store) -> Result<Cow<'a, [u8]>> {
        let stored = parcel.key(store)?;
        Ok(match &self.keys {
            Some(coder) => coder.restore(&stored).into(),
            None => stored,
        })
    }
}
