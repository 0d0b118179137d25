//! Telling what a file is from its first bytes.

use std::io::{self, Read};

use crate::stream::cdb_file::CdbFile;

#[derive(Clone, Copy)]
pub enum Kind {
    Gzip,
    Zstd,
    /// A byte-order mark.
    Marked(&'static encoding_rs::Encoding),
    /// An archive that we do not read: what it is, and the command that unpacks it.
    Packed(&'static str, &'static str),
    /// Anything else that we do not read: what it is, and what to do.
    Foreign(&'static str),
}

pub struct Signature {
    pub bytes: &'static [u8],
    /// The offset of a byte whose low four bits may be anything.
    loose: Option<usize>,
    pub kind: Kind,
}

const fn exact(bytes: &'static [u8], kind: Kind) -> Signature {
    Signature {
        bytes,
        loose: None,
        kind,
    }
}

const fn loose(bytes: &'static [u8], at: usize, kind: Kind) -> Signature {
    Signature {
        bytes,
        loose: Some(at),
        kind,
    }
}

const UTF_32: Kind = Kind::Foreign("UTF-32 text; convert it with `iconv -f utf-32 -t utf-8`");
const PARQUET: Kind = Kind::Foreign("a Parquet file; export it as CSV or JSON Lines");
const BZIP2: Kind = Kind::Packed("a bzip2", "bzip2 -dc");
const LZ4: Kind = Kind::Packed("an lz4", "lz4 -dc");

/// The first match counts.
static SIGNATURES: &[Signature] = &[
    exact(b"\x1f\x8b", Kind::Gzip),
    exact(b"\x28\xb5\x2f\xfd", Kind::Zstd),
    // The sixteen kinds of skippable frame.
    loose(b"\x50\x2a\x4d\x18", 0, Kind::Zstd),
    exact(b"\xff\xfe\0\0", UTF_32),
    exact(b"\0\0\xfe\xff", UTF_32),
    exact(b"\xef\xbb\xbf", Kind::Marked(encoding_rs::UTF_8)),
    exact(b"\xff\xfe", Kind::Marked(encoding_rs::UTF_16LE)),
    exact(b"\xfe\xff", Kind::Marked(encoding_rs::UTF_16BE)),
    exact(
        &fks_format::MAGIC,
        Kind::Foreign(
            "an fks index; build and update take one by its path, and `fks dump` prints its pairs",
        ),
    ),
    exact(
        b"PK\x03\x04",
        Kind::Foreign("a workbook (xlsx, ods) or zip archive; save the sheet as CSV, or unzip it"),
    ),
    exact(
        b"\xd0\xcf\x11\xe0",
        Kind::Foreign("an Excel workbook (xls) or other Office file; save the sheet as CSV"),
    ),
    exact(b"PAR1\x15", PARQUET),
    exact(b"PAR1\0", PARQUET),
    exact(
        b"ARROW1\0",
        Kind::Foreign("an Arrow file; export it as CSV or JSON Lines"),
    ),
    exact(
        b"SQLite format 3\0",
        Kind::Foreign("an SQLite database; export it with `sqlite3 -csv -header`"),
    ),
    exact(b"\xfd7zXZ\0", Kind::Packed("an xz", "xz -dc")),
    exact(b"\x5d\0\0\x80\0\xff", Kind::Packed("an lzma", "xz -dc")),
    exact(b"LZIP\x01", Kind::Packed("an lzip", "lzip -dc")),
    exact(b"\x1f\x9d", Kind::Packed("a compress (.Z)", "gzip -dc")),
    exact(b"\x04\x22\x4d\x18", LZ4),
    exact(b"\x02\x21\x4c\x18", LZ4),
    exact(
        b"7z\xbc\xaf\x27\x1c",
        Kind::Foreign("a 7z archive; unpack it"),
    ),
    exact(b"Rar!\x1a\x07", Kind::Foreign("a RAR archive; unpack it")),
    // Any level; then a first block, or the end of an empty archive.
    loose(b"BZh01AY&SY", 3, BZIP2),
    loose(b"BZh0\x17\x72\x45\x38\x50\x90", 3, BZIP2),
];

impl Signature {
    /// Whether `opening` and the signature are the same as far as both go.
    fn agrees_with(&self, opening: &[u8]) -> bool {
        let mut pairs = self.bytes.iter().zip(opening).enumerate();
        pairs.all(|(at, (&own, &byte))| {
            own == if self.loose == Some(at) {
                byte & 0xf0
            } else {
                byte
            }
        })
    }
}

pub fn find(opening: &[u8]) -> Option<&'static Signature> {
    let matches =
        |known: &&Signature| known.bytes.len() <= opening.len() && known.agrees_with(opening);
    SIGNATURES.iter().find(matches)
}

/// Whether a file that starts with `opening` would not be read as plain text.
pub fn has_signature(opening: &[u8]) -> bool {
    find(opening).is_some()
}

/// What a file is, if its start shows that it is not text although it has no leading signature.
pub fn find_late(opening: &[u8]) -> Option<&'static str> {
    if CdbFile::is_start(&opening[..opening.len().min(CdbFile::START_LEN)]) {
        return Some(
            "a binary cdb file; build and update take one by its path, unpacked, and `cdb -d` prints \
             it for --format cdb",
        );
    }
    let tar = opening
        .get(257..)
        .is_some_and(|magic| magic.starts_with(b"ustar\x0000") || magic.starts_with(b"ustar  \0"));
    tar.then_some("a tar archive; unpack it, or pipe it in through `tar -xOf`")
}

/// Reads no more than it takes to tell the signatures apart, since a pipe's writer may be waiting
/// for the answer to a short first line.
pub fn read_opening(stream: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut opening = Vec::new();
    let undecided = |opening: &[u8]| {
        let mut longer = SIGNATURES
            .iter()
            .filter(|known| known.bytes.len() > opening.len());
        longer.any(|known| known.agrees_with(opening))
    };
    while undecided(&opening) && stream.take(1).read_to_end(&mut opening)? == 1 {}
    Ok(opening)
}
