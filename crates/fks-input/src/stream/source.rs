//! From a file's bytes to its text: decompression, then decoding.

use std::io::{self, Cursor, Read};

use crate::encoding::Encoding;
use crate::stream::archive;
use crate::stream::decode::Transcoder;
use crate::stream::signature::{self, Kind};

/// Where the bytes of an input come from.
pub type Stream = Box<dyn Read + Send>;

/// Archives within archives, as when a download was compressed again in transit.
const MAX_LAYERS: usize = 4;

/// Text in UTF-8, yet to be checked, or raw bytes.
pub struct Source {
    pub stream: Stream,
    pub compression: Option<&'static str>,
    /// The encoding that the user or a byte-order mark named.
    pub declared: Option<Encoding>,
    /// Whether the text had a byte-order mark.
    pub marked: bool,
}

impl Source {
    pub fn new(mut stream: Stream, mut declared: Option<Encoding>) -> io::Result<Self> {
        let (mut compression, mut marked) = (None, false);
        for _ in 0..=MAX_LAYERS {
            let mut opening = signature::read_opening(&mut stream)?;
            let found = signature::find(&opening);
            if let Some(signature) = found
                && let Kind::Marked(encoding) = signature.kind
                && declared != Some(Encoding::Raw)
            {
                opening.drain(..signature.bytes.len());
                (declared, marked) = (Some(Encoding::Text(encoding)), true);
            }
            stream = Box::new(Cursor::new(opening).chain(stream));
            (compression, stream) = match found.map(|signature| signature.kind) {
                Some(Kind::Gzip) => (Some("gzip"), Box::new(archive::gzip(stream)) as Stream),
                Some(Kind::Zstd) => (Some("zstd"), Box::new(archive::zstd(stream)?) as Stream),
                Some(Kind::Packed(what, command)) => {
                    return Err(io::Error::other(format!(
                        "this is {what} archive; pipe it in through `{command}`, \
                         with --format unless it is a list of keys"
                    )));
                }
                Some(Kind::Foreign(what)) => {
                    return Err(io::Error::other(format!("this is {what}")));
                }
                Some(Kind::Marked(_)) | None => {
                    if let Some(Encoding::Text(encoding)) = declared
                        && encoding != encoding_rs::UTF_8
                    {
                        stream = Box::new(Transcoder::new(stream, encoding));
                    }
                    return Ok(Self {
                        stream,
                        compression,
                        declared,
                        marked,
                    });
                }
            };
        }
        Err(io::Error::other(
            "archives are nested too deeply; unpack it first",
        ))
    }
}
