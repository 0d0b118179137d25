//! From a file's bytes to its text: signatures, decompression and decoding.

use std::io::{self, Cursor, Read};

use crate::encoding::Encoding;
use crate::stream::decode::Transcoder;

/// Where the bytes of an input come from.
pub type Stream = Box<dyn Read + Send>;

#[derive(Clone, Copy)]
enum Kind {
    Gzip,
    Zstd,
    /// A byte-order mark.
    Marked(&'static encoding_rs::Encoding),
    /// Nothing that we read: what it is, and what to do.
    Foreign(&'static str),
}

const UTF_32: Kind = Kind::Foreign("UTF-32 text; convert it with `iconv -f utf-32 -t utf-8`");
const PARQUET: Kind = Kind::Foreign("a Parquet file; export it as CSV or JSON Lines");

/// How files start. The first match counts.
static SIGNATURES: &[(&[u8], Kind)] = &[
    (b"\x1f\x8b", Kind::Gzip),
    (b"\x28\xb5\x2f\xfd", Kind::Zstd),
    // The skippable frame that pzstd starts with.
    (b"\x50\x2a\x4d\x18", Kind::Zstd),
    (b"\xff\xfe\0\0", UTF_32),
    (b"\0\0\xfe\xff", UTF_32),
    (b"\xef\xbb\xbf", Kind::Marked(encoding_rs::UTF_8)),
    (b"\xff\xfe", Kind::Marked(encoding_rs::UTF_16LE)),
    (b"\xfe\xff", Kind::Marked(encoding_rs::UTF_16BE)),
    (
        &fks_format::MAGIC,
        Kind::Foreign("an fks index; `fks dump` prints its pairs as text"),
    ),
    (
        b"PK\x03\x04",
        Kind::Foreign("a workbook (xlsx, ods) or zip archive; save the sheet as CSV, or unzip it"),
    ),
    (
        b"\xd0\xcf\x11\xe0",
        Kind::Foreign("an Excel workbook (xls) or other Office file; save the sheet as CSV"),
    ),
    (b"PAR1\x15", PARQUET),
    (b"PAR1\0", PARQUET),
    (
        b"ARROW1\0",
        Kind::Foreign("an Arrow file; export it as CSV or JSON Lines"),
    ),
    (
        b"SQLite format 3\0",
        Kind::Foreign("an SQLite database; export a table with `sqlite3 -csv -header`"),
    ),
    (
        b"\xfd7zXZ\0",
        Kind::Foreign("an xz archive; pipe it in through `xz -dc`"),
    ),
    (
        b"\x04\x22\x4d\x18",
        Kind::Foreign("an lz4 archive; pipe it in through `lz4 -dc`"),
    ),
    (
        b"BZh91AY&SY",
        Kind::Foreign("a bzip2 archive; pipe it in through `bzip2 -dc`"),
    ),
];

/// Archives within archives, as when a download was compressed again in transit.
const MAX_LAYERS: usize = 4;

fn signature(opening: &[u8]) -> Option<(usize, Kind)> {
    let found = SIGNATURES
        .iter()
        .find(|(start, _)| opening.starts_with(start));
    found.map(|&(start, kind)| (start.len(), kind))
}

/// Whether a file that starts with `opening` would not be read as plain text.
pub fn has_signature(opening: &[u8]) -> bool {
    signature(opening).is_some()
}

/// What a file is, if its start shows that it is not text although it has no leading signature.
pub fn late_signature(opening: &[u8]) -> Option<&'static str> {
    let tar = opening
        .get(257..)
        .is_some_and(|magic| magic.starts_with(b"ustar\x0000") || magic.starts_with(b"ustar  \0"));
    tar.then_some("a tar archive; unpack it, or pipe it in through `tar -xOf`")
}

/// Text in UTF-8, yet to be checked, or raw bytes.
pub struct Source {
    pub stream: Stream,
    pub compression: Option<&'static str>,
    /// What the user or a byte-order mark said.
    pub declared: Option<Encoding>,
}

impl Source {
    pub fn new(mut stream: Stream, mut declared: Option<Encoding>) -> io::Result<Self> {
        let mut compression = None;
        for _ in 0..=MAX_LAYERS {
            let mut opening = read_signature(&mut stream)?;
            let found = signature(&opening);
            if let Some((length, Kind::Marked(encoding))) = found
                && declared != Some(Encoding::Raw)
            {
                opening.drain(..length);
                declared = Some(Encoding::Text(encoding));
            }
            stream = Box::new(Cursor::new(opening).chain(stream));
            let (name, decoder): (_, Stream) = match found {
                Some((_, Kind::Gzip)) => {
                    ("gzip", Box::new(flate2::read::MultiGzDecoder::new(stream)))
                }
                Some((_, Kind::Zstd)) => ("zstd", Box::new(zstd::Decoder::new(stream)?)),
                Some((_, Kind::Foreign(what))) => {
                    return Err(io::Error::other(format!("this is {what}")));
                }
                Some((_, Kind::Marked(_))) | None => {
                    if let Some(Encoding::Text(encoding)) = declared
                        && encoding != encoding_rs::UTF_8
                    {
                        stream = Box::new(Transcoder::new(stream, encoding));
                    }
                    return Ok(Self {
                        stream,
                        compression,
                        declared,
                    });
                }
            };
            compression = Some(name);
            stream = Box::new(Archive { name, decoder });
        }
        Err(io::Error::other(
            "archives are nested too deeply; unpack it first",
        ))
    }
}

/// Reads no more than it takes to tell the signatures apart, since a pipe's writer may be waiting
/// for the answer to a short first line.
fn read_signature(stream: &mut Stream) -> io::Result<Vec<u8>> {
    let mut opening = Vec::new();
    let undecided = |opening: &[u8]| {
        SIGNATURES
            .iter()
            .any(|(start, _)| start.len() > opening.len() && start.starts_with(opening))
    };
    while undecided(&opening) && stream.take(1).read_to_end(&mut opening)? == 1 {}
    Ok(opening)
}

/// Puts a decompressor's errors into plain words.
struct Archive {
    name: &'static str,
    decoder: Stream,
}

impl Read for Archive {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|error| {
            let name = self.name;
            match error.kind() {
                _ if error.raw_os_error().is_some() => error,
                io::ErrorKind::UnexpectedEof => {
                    io::Error::other(format!("the {name} archive is cut off (truncated)"))
                }
                _ => io::Error::other(format!("cannot unpack the {name} archive: {error}")),
            }
        })
    }
}
