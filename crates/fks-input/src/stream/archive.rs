//! Unpacking gzip and zstd.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

/// Puts a decompressor's errors into plain words.
pub struct Archive<D> {
    name: &'static str,
    decoder: D,
}

pub fn gzip<R: Read>(packed: R) -> Archive<Members<R>> {
    let member = GzDecoder::new(BufReader::with_capacity(1 << 15, packed));
    let decoder = Members {
        member: Some(member),
        empty: true,
    };
    Archive {
        name: "gzip",
        decoder,
    }
}

pub fn zstd<R: Read>(packed: R) -> io::Result<Archive<impl Read>> {
    let mut decoder = zstd::Decoder::new(packed)?;
    // The largest window, which `zstd --long=31` asks for. Only as much of it as the text fills
    // takes up memory.
    decoder.window_log_max(if usize::BITS < 64 { 30 } else { 31 })?;
    Ok(Archive {
        name: "zstd",
        decoder,
    })
}

impl<D: Read> Read for Archive<D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|error| {
            let name = self.name;
            io::Error::other(match error.kind() {
                _ if error.raw_os_error().is_some() => return error,
                io::ErrorKind::UnexpectedEof => {
                    format!("the {name} archive is cut off (truncated)")
                }
                _ => format!("cannot unpack the {name} archive: {error}"),
            })
        })
    }
}

/// The members of a gzip file, one after another.
///
/// Unlike flate2's `MultiGzDecoder`, this passes the zeros that pad a file to a block size, and
/// knows that bgzip closes its files with an empty member.
pub struct Members<R> {
    /// `None` at the end.
    member: Option<GzDecoder<BufReader<R>>>,
    /// Whether the member has given no bytes so far.
    empty: bool,
}

impl<R: Read> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let read = member.read(buffer)?;
            if read > 0 || buffer.is_empty() {
                self.empty &= read == 0;
                return Ok(read);
            }
            let unclosed = !self.empty
                && member
                    .header()
                    .and_then(|header| header.extra())
                    .is_some_and(is_bgzip);
            self.member = match skip_padding(member.get_mut())? {
                Some(0x1f) => self
                    .member
                    .take()
                    .map(|member| GzDecoder::new(member.into_inner())),
                Some(_) => {
                    return Err(io::Error::other(
                        "other data follows its end; to ignore that, pipe it in through `gzip -dc`",
                    ));
                }
                None if unclosed => {
                    return Err(io::Error::other(
                        "it is cut off (truncated), since bgzip's end marker is missing; \
                         if it is whole all the same, pipe it in through `gzip -dc`",
                    ));
                }
                None => None,
            };
            self.empty = true;
        }
        Ok(0)
    }
}

/// Passes zeros, and returns the byte after them.
fn skip_padding(packed: &mut impl BufRead) -> io::Result<Option<u8>> {
    loop {
        let bytes = packed.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(bytes.first().copied()),
            zeros => packed.consume(zeros),
        }
    }
}

/// Whether a gzip header's extra field has bgzip's subfield, `BC`.
fn is_bgzip(mut extra: &[u8]) -> bool {
    while let [first, second, low, high, rest @ ..] = extra {
        if [*first, *second] == *b"BC" {
            return true;
        }
        extra = rest
            .get(u16::from_le_bytes([*low, *high]).into()..)
            .unwrap_or_default();
    }
    false
}
