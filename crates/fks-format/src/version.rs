//! The first twelve bytes of every fks file: what kind of file it is, and in which version.

/// The first bytes of every index file.
pub const MAGIC: [u8; 8] = *b"\x89FKS\r\n\x1a\n";
/// The first bytes of a shard manifest.
pub const MANIFEST_MAGIC: [u8; 8] = *b"\x89FKM\r\n\x1a\n";

/// A version of the index format. The manifest counts its versions separately.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Version {
    /// The format of the first release.
    V1 = 1,
    /// Adds a faster hash, two layouts and [sections](crate::section).
    V2 = 2,
}

impl Version {
    /// Every version that this release reads, oldest first.
    pub const ALL: [Self; 2] = [Self::V1, Self::V2];
    /// The version that the builder writes by default.
    pub const NEWEST: Self = Self::ALL[Self::ALL.len() - 1];

    /// The version with this number, if this release knows it.
    pub fn new(number: u32) -> Option<Self> {
        Self::ALL.into_iter().find(|known| known.number() == number)
    }

    /// The number that a file stores.
    pub const fn number(self) -> u32 {
        self as u32
    }
}

/// The version number in a file that begins with `start`, unless the file ends before it.
pub(crate) fn stored_number(start: &[u8]) -> Option<u32> {
    let bytes = start.get(MAGIC.len()..)?.first_chunk()?;
    Some(u32::from_le_bytes(*bytes))
}

/// Whether `start` agrees with `magic` for as far as both go. A file that is cut inside its magic
/// number passes, so that it is reported as truncated.
pub(crate) fn has_magic(start: &[u8], magic: [u8; 8]) -> bool {
    start
        .iter()
        .zip(magic)
        .all(|(&found, wanted)| found == wanted)
}
