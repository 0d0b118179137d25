//! What can be wrong with the bytes of a file.

/// Why some bytes are not a sound index or manifest.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FormatError {
    /// The file starts with something other than the magic number.
    #[error("not an fks index; make one from a key file with `fks build`")]
    NotAnIndex,
    /// The file is the manifest of a directory of shards.
    #[error("a shard manifest, not an index; open the directory that holds it")]
    IsManifest,
    /// The file has a format version that this release does not know.
    #[error("format version {found}, which this release cannot read; upgrade fks")]
    #[non_exhaustive]
    UnsupportedVersion {
        /// The version in the file.
        found: u32,
    },
    /// The file cannot be read without a feature that a later release has added.
    #[error(
        "needs the feature \"{}\", which this release lacks; upgrade fks",
        .name.split(|&byte| byte == 0).next().unwrap_or_default().escape_ascii()
    )]
    #[non_exhaustive]
    UnsupportedFeature {
        /// The feature's name in ASCII, padded with zeros.
        name: [u8; 15],
    },
    /// The end of the file is missing.
    #[error("truncated: {actual} bytes where {expected} are needed; copy or build it again")]
    #[non_exhaustive]
    Truncated {
        /// The length in the header or, if that is cut too, the header's own length.
        expected: u64,
        /// The length found.
        actual: u64,
    },
    /// The file goes on after its end.
    #[error("too long: {actual} bytes where the header says {expected}; copy or build it again")]
    #[non_exhaustive]
    TooLong {
        /// The length in the header.
        expected: u64,
        /// The length found.
        actual: u64,
    },
    /// Some bytes have changed since they were written.
    #[error("damaged: bytes {start}..{end} ({part}) fail their checksum; copy or build it again")]
    #[non_exhaustive]
    Checksum {
        /// The part of the file that holds them.
        part: &'static str,
        /// The first byte that the checksum covers.
        start: u64,
        /// The byte after the last.
        end: u64,
    },
    /// The contents contradict each other.
    #[error("damaged at byte {offset}: {problem}; copy or build it again")]
    #[non_exhaustive]
    Structure {
        /// Where in the file.
        offset: u64,
        /// What is wrong there.
        problem: &'static str,
    },
    /// The file is sound, but was opened through a type that lends values straight from it.
    #[error(
        "compressed, so an `Index` cannot lend its values; open it as a `Reader` (`Reader::open`, \
         `open_reader`), or build it without compression"
    )]
    Compressed,
}

// Other crates cannot construct a non-exhaustive variant, so they call these. They are functions
// because methods would become part of the reader's public interface.

/// The bytes `range`, in `part` of a file, fail their checksum.
pub fn bad_checksum(part: &'static str, range: core::ops::Range<usize>) -> FormatError {
    let (start, end) = (range.start as u64, range.end as u64);
    FormatError::Checksum { part, start, end }
}

/// A file has `problem` at `offset`.
pub fn bad_structure(offset: usize, problem: &'static str) -> FormatError {
    let offset = offset as u64;
    FormatError::Structure { offset, problem }
}

impl FormatError {
    /// Checks that a file of `actual` bytes has the `expected` length.
    pub(crate) fn check_len(expected: u64, actual: u64) -> Result<(), Self> {
        match actual.cmp(&expected) {
            core::cmp::Ordering::Less => Err(Self::Truncated { expected, actual }),
            core::cmp::Ordering::Equal => Ok(()),
            core::cmp::Ordering::Greater => Err(Self::TooLong { expected, actual }),
        }
    }
}
