//! Where a compressed file has its dictionaries.

use core::ops::Range;

use fks_format::dictionary::Dictionary;
use fks_format::header::Header;
use fks_format::section::{self, Directory};
use fks_format::{FormatError, KeyType, ValueType, bad_structure, words};

/// How a file's keys and values are coded.
#[derive(Clone)]
pub(crate) struct Coding {
    /// The bytes of the file that are the keys' dictionary; empty if the keys are plain.
    pub keys: Range<usize>,
    /// The same for the values.
    pub values: Range<usize>,
    /// The length of all keys and values once they are decoded.
    pub plain_len: u64,
}

impl Coding {
    /// Checks the sections' lengths, but reads no dictionary.
    pub fn read(
        file: &[u8],
        header: &Header,
        directory: Directory<'_>,
    ) -> Result<Self, FormatError> {
        let dictionary = |name, is_allowed: bool| match directory.find(name) {
            None => Ok(0..0),
            Some(range) if is_allowed && Dictionary::new(&file[range.clone()]).is_some() => {
                Ok(range)
            }
            Some(range) => Err(bad_structure(
                range.start,
                "this dictionary has a wrong length, or is for a type that is never coded",
            )),
        };
        let mut coding = Self {
            keys: dictionary(section::KEY_TOKENS, header.key_type == KeyType::Bytes)?,
            values: dictionary(section::VALUE_TOKENS, header.value_type == ValueType::Bytes)?,
            plain_len: header.payload_len,
        };
        if coding.is_compressed() {
            let range = directory
                .find(section::PLAIN_LENGTH)
                .filter(|range| range.len() == 8);
            let range = range.ok_or(bad_structure(
                0,
                "the index is compressed but lacks its plain length",
            ))?;
            coding.plain_len = words::word(file, range.start);
        }
        Ok(coding)
    }

    /// Checks every cell of the dictionaries.
    pub fn verify(&self, file: &[u8]) -> Result<(), FormatError> {
        for range in [&self.keys, &self.values] {
            if Dictionary::new(&file[range.clone()]).is_some_and(|cells| !cells.is_sound()) {
                return Err(bad_structure(
                    range.start,
                    "a token of this dictionary has a wrong length",
                ));
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub fn is_compressed(&self) -> bool {
        // A section never ends at offset 0.
        self.keys.end | self.values.end != 0
    }

    #[inline(always)]
    pub fn key_dictionary<'a>(&self, file: &'a [u8]) -> Option<Dictionary<'a>> {
        Dictionary::new(file.get(self.keys.clone())?)
    }

    #[inline(always)]
    pub fn value_dictionary<'a>(&self, file: &'a [u8]) -> Option<Dictionary<'a>> {
        Dictionary::new(file.get(self.values.clone())?)
    }
}
