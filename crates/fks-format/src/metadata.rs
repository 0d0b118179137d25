//! The section `metadata`: a few named strings that describe the data.
//!
//! Each name and each text is stored as a 4-byte length and that much UTF-8. The pairs are sorted
//! by name, and a CRC-32 of them ends the section, so that it can be checked when the file opens.

use core::fmt;
use core::ops::Range;

use crate::checksum::{Hasher, SUM_LEN, crc32};
use crate::error::{FormatError, bad_checksum, bad_structure};

/// The most names in the metadata of an index.
pub const MAX_METADATA_NAMES: usize = 256;
/// The most bytes in all names and texts of the metadata together: 64 KiB.
pub const MAX_METADATA_LEN: usize = 1 << 16;

/// The named strings that were stored with an index, such as the day of its data or its schema.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Metadata<'a> {
    pairs: &'a [u8],
}

impl<'a> Metadata<'a> {
    /// The text that was stored under `name`.
    pub fn get(self, name: &str) -> Option<&'a str> {
        self.iter().find(|pair| pair.0 == name).map(|pair| pair.1)
    }

    /// Each name with its text, sorted by name.
    pub fn iter(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        let mut rest = self.pairs;
        core::iter::from_fn(move || Some((take_text(&mut rest)?, take_text(&mut rest)?)))
    }
}

impl fmt::Debug for Metadata<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

fn take_text<'a>(bytes: &mut &'a [u8]) -> Option<&'a str> {
    let (len, rest) = bytes.split_first_chunk()?;
    let (text, rest) = rest.split_at_checked(u32::from_le_bytes(*len) as usize)?;
    *bytes = rest;
    str::from_utf8(text).ok()
}

/// Gives `write` the section for `pairs`, which are sorted by name.
pub fn encode<'a>(pairs: impl Iterator<Item = (&'a str, &'a str)>, mut write: impl FnMut(&[u8])) {
    let mut crc = Hasher::new();
    for text in pairs.flat_map(<[&str; 2]>::from) {
        for bytes in [&(text.len() as u32).to_le_bytes(), text.as_bytes()] {
            crc.update(bytes);
            write(bytes);
        }
    }
    write(&crc.finalize().to_le_bytes());
}

/// The metadata in a section that has been [`check`]ed. Other bytes give fewer or no pairs.
pub fn read(section: &[u8]) -> Metadata<'_> {
    let pairs = &section[..section.len().saturating_sub(SUM_LEN)];
    Metadata { pairs }
}

/// Checks the section that takes the bytes `range` of `file`.
pub fn check(file: &[u8], range: Range<usize>) -> Result<(), FormatError> {
    let bad = bad_structure(range.start, "the metadata is malformed");
    if range.len() > MAX_METADATA_LEN + 8 * MAX_METADATA_NAMES + SUM_LEN {
        return Err(bad);
    }
    let section = &file[range.clone()];
    let metadata = read(section);
    if section[metadata.pairs.len()..] != crc32(metadata.pairs).to_le_bytes() {
        return Err(bad_checksum("metadata", range));
    }
    let len: usize = metadata
        .iter()
        .map(|(name, text)| 8 + name.len() + text.len())
        .sum();
    if len != metadata.pairs.len() || !metadata.iter().is_sorted_by(|a, b| a.0 < b.0) {
        return Err(bad);
    }
    Ok(())
}
