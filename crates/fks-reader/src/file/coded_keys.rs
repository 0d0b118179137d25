//! The lookup in a file whose keys are coded. It hashes the plain key as any lookup does, and
//! decodes the one stored key that it compares.

use fks_format::block::Layout;
use fks_format::dictionary::{Dictionary, GROUP_ROOM, StoredForm};
use fks_format::hash::Digester;
use fks_format::record::{self, Record};
use fks_format::vector::MAX_WIDTH;

use crate::file::matcher::{General, Matcher};
use crate::file::shape::View;

/// Matches keys as `plain` does, after decoding the stored one if there is a `dictionary`.
#[derive(Clone, Copy)]
pub(crate) struct Decoding<'d, M> {
    dictionary: Option<Dictionary<'d>>,
    plain: M,
}

impl<'d, M> Decoding<'d, M> {
    #[inline(always)]
    pub fn new(view: View<'d>, plain: M) -> Self {
        let dictionary = view.shape.coding.key_dictionary(view.file);
        Self { dictionary, plain }
    }
}

impl<M: Matcher> Matcher for Decoding<'_, M> {
    #[inline(always)]
    fn digest(self, level1: &Digester, key: &[u8]) -> u64 {
        self.plain.digest(level1, key)
    }

    #[inline(always)]
    fn after_key<'a>(self, key: &[u8], bytes: &'a [u8], len: usize) -> Option<&'a [u8]> {
        let Some(dictionary) = self.dictionary else {
            return self.plain.after_key(key, bytes, len);
        };
        let rest = bytes.get(len..)?;
        let is_equal = match dictionary.read(bytes, len) {
            StoredForm::Plain(stored) => stored == key,
            StoredForm::Coded(mut codes) if key.len() <= MAX_WIDTH => {
                // If the decoder runs out of room here, the stored key is too long to be equal.
                let mut decoded = [0; MAX_WIDTH + GROUP_ROOM];
                let len = codes.decode(&mut decoded);
                self.plain.after_key(key, &decoded, len).is_some()
            }
            StoredForm::Coded(codes) => codes.equals(key),
        };
        is_equal.then_some(rest)
    }

    /// A coded key of any length may be equal.
    #[inline(always)]
    fn len_to_compare(self, _: &[u8], layout: Layout, record: &[u8]) -> Option<usize> {
        match record::read(layout, record)? {
            Record::Inline(stored, _) => Some(stored.len()),
            Record::Stub(_) => None,
        }
    }

    fn general(self) -> impl Matcher {
        Decoding {
            dictionary: self.dictionary,
            plain: General,
        }
    }
}
