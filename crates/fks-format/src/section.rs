//! Sections: named parts of the heap, through which format 2 grows without a new version.
//!
//! A *directory* at the end of the heap lists them. A reader skips a section that it does not know,
//! unless the section is marked as required: then it refuses the file and gives the name.

use core::ops::Range;

use crate::checksum::crc32;
use crate::error::{FormatError, bad_checksum, bad_structure};
use crate::words::word;

/// The length of one line of the directory.
pub const LINE_LEN: usize = 32;
/// Sections and their directory start at file offsets that are multiples of this.
pub const ALIGN: u64 = 64;

const NAME_LEN: usize = 15;

/// A section's name: ASCII, padded with zeros.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Name([u8; NAME_LEN]);

impl Name {
    /// The name that is spelled `text`, which has at most 15 bytes.
    pub const fn new(text: &str) -> Self {
        let mut bytes = [0; NAME_LEN];
        let (start, _) = bytes.split_at_mut(text.len());
        start.copy_from_slice(text.as_bytes());
        Self(bytes)
    }
}

/// Named strings that describe the data; see [`metadata`](crate::metadata).
pub const METADATA: Name = Name::new("metadata");
/// The [dictionary](crate::dictionary) with which the keys are coded.
pub const KEY_TOKENS: Name = Name::new("key-tokens");
/// The [dictionary](crate::dictionary) with which the values are coded.
pub const VALUE_TOKENS: Name = Name::new("value-tokens");
/// In a file with a dictionary, one word: the length of all keys and values once they are decoded.
pub const PLAIN_LENGTH: Name = Name::new("plain-length");
/// The way from an id to its key; see [`ids`](crate::ids).
pub const IDS: Name = Name::new("ids");
/// Says that heap records are followed by [lists](crate::list). One word: the number of values in
/// them.
pub const LISTS: Name = Name::new("lists");

/// Where values start and how long they are; see [`alignment`](crate::alignment).
pub const ALIGNMENT: Name = Name::new("alignment");

/// The sections that this release understands.
const KNOWN: &[Name] = &[
    METADATA,
    KEY_TOKENS,
    VALUE_TOKENS,
    PLAIN_LENGTH,
    IDS,
    LISTS,
    ALIGNMENT,
];

/// One line of the directory.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Section {
    /// What it is.
    pub name: Name,
    /// Whether a reader that does not know the name must refuse the file.
    pub required: bool,
    /// Its bytes in the file. A section may be empty, if its presence is all that matters.
    pub range: Range<u64>,
}

impl Section {
    /// The line as stored.
    pub fn encode(&self) -> [u8; LINE_LEN] {
        let mut line = [0; LINE_LEN];
        line[..NAME_LEN].copy_from_slice(&self.name.0);
        line[NAME_LEN] = self.required.into();
        line[16..24].copy_from_slice(&self.range.start.to_le_bytes());
        line[24..].copy_from_slice(&self.range.end.to_le_bytes());
        line
    }

    fn decode(line: &[u8; LINE_LEN]) -> Self {
        Self {
            name: Name(core::array::from_fn(|at| line[at])),
            required: line[NAME_LEN] != 0,
            range: word(line, 16)..word(line, 24),
        }
    }
}

/// What the header says about the directory. All is zero in a file without sections.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Pointer {
    /// The directory's offset in the file.
    pub at: u64,
    /// The number of its lines.
    pub count: u8,
    /// The CRC-32 of its lines.
    pub crc: u32,
}

impl Pointer {
    /// The bytes of the file that are the directory.
    pub fn range(self) -> Range<u64> {
        self.at
            ..self
                .at
                .saturating_add(u64::from(self.count) * LINE_LEN as u64)
    }
}

/// The checked directory of a file.
#[derive(Debug, Clone, Copy)]
pub struct Directory<'a> {
    at: u64,
    lines: &'a [[u8; LINE_LEN]],
}

impl<'a> Directory<'a> {
    /// Reads the directory of `file`, and refuses one that requires an unknown section.
    ///
    /// Call this before the rest of the header is decoded. A later feature may give header fields
    /// new values, and its name makes a better error than those would.
    pub fn read(file: &'a [u8], pointer: Pointer) -> Result<Self, FormatError> {
        let range = pointer.range();
        if range.end > file.len() as u64 {
            return Err(bad_structure(
                0,
                "the list of sections lies outside the file",
            ));
        }
        let range = range.start as usize..range.end as usize;
        if crc32(&file[range.clone()]) != pointer.crc {
            return Err(bad_checksum("list of sections", range));
        }
        let directory = Self {
            at: pointer.at,
            lines: file[range].as_chunks().0,
        };
        let is_unreadable = |section: &Section| section.required && !KNOWN.contains(&section.name);
        match directory.sections().find(is_unreadable) {
            Some(section) => Err(FormatError::UnsupportedFeature {
                name: section.name.0,
            }),
            None => Ok(directory),
        }
    }

    /// Checks that the sections lie in order between `heap_start` and the directory, and that no
    /// name comes twice.
    pub fn check(self, heap_start: u64) -> Result<(), FormatError> {
        let mut free = heap_start;
        for (number, Section { name, range, .. }) in self.sections().enumerate() {
            let is_in_order = [free, range.start, range.end, self.at].is_sorted();
            let is_repeat = self.sections().take(number).any(|other| other.name == name);
            if !is_in_order || !range.start.is_multiple_of(ALIGN) || is_repeat {
                let at = self.at as usize + number * LINE_LEN;
                return Err(bad_structure(
                    at,
                    "this section is repeated or out of place",
                ));
            }
            free = range.end;
        }
        Ok(())
    }

    /// All sections, in file order.
    pub fn sections(self) -> impl Iterator<Item = Section> + 'a {
        self.lines.iter().map(Section::decode)
    }

    /// The bytes of the file that are the section `name`, if it has one. After
    /// [`check`](Self::check) they are known to lie within the file.
    pub fn find(self, name: Name) -> Option<Range<usize>> {
        let Section { range, .. } = self.sections().find(|section| section.name == name)?;
        Some(range.start as usize..range.end as usize)
    }
}
