//! Turning text in other encodings into UTF-8.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Decoder, DecoderResult};

/// The byte order of `start`, if it looks like UTF-16. Much of that is valid UTF-8 as well.
pub fn unmarked_utf16(start: &[u8]) -> Option<&'static str> {
    let (units, _) = start[..start.len().min(4096)].as_chunks::<2>();
    let count = |test: &dyn Fn(&[u8; 2]) -> bool| units.iter().filter(|unit| test(unit)).count();
    let orders = [("utf-16le", 0, 1), ("utf-16be", 1, 0)];
    let found = orders.into_iter().find(|&(_, low, high)| {
        let ascii = count(&|unit| unit[high] == 0);
        let stray_nuls = count(&|unit| unit[low] == 0);
        // In alphabetic scripts, every other byte is a control character.
        let alphabetic = count(&|unit| unit[high] < 0x20 && !unit[high].is_ascii_whitespace());
        // In the others, line ends give it away.
        let line_ends = count(&|unit| unit[high] == 0 && unit[low] == b'\n');
        let line_feeds = count(&|unit| unit.contains(&b'\n'));
        units.len() >= 2
            && ascii > 4 * stray_nuls
            && (3 * alphabetic > 2 * units.len() || (line_ends >= 2 && line_ends == line_feeds))
    });
    found.map(|(name, ..)| name)
}

/// Reads `source` as UTF-8. A malformed sequence comes out as the byte 0xFF, so that the UTF-8
/// check further on, which knows the line, reports it.
pub struct Transcoder<R> {
    source: BufReader<R>,
    decoder: Decoder,
    decoded: Vec<u8>,
    unread: std::ops::Range<usize>,
    ended: bool,
}

impl<R: Read> Transcoder<R> {
    pub fn new(source: R, encoding: &'static encoding_rs::Encoding) -> Self {
        Self {
            source: BufReader::with_capacity(1 << 15, source),
            decoder: encoding.new_decoder_without_bom_handling(),
            decoded: vec![0; 1 << 16],
            unread: 0..0,
            ended: false,
        }
    }

    fn decode(&mut self) -> io::Result<()> {
        let bytes = self.source.fill_buf()?;
        self.ended = bytes.is_empty();
        let room = self.decoded.len() - 1;
        let (result, read, mut written) = self.decoder.decode_to_utf8_without_replacement(
            bytes,
            &mut self.decoded[..room],
            self.ended,
        );
        self.source.consume(read);
        if let DecoderResult::Malformed(..) = result {
            self.decoded[written] = 0xff;
            written += 1;
        }
        self.unread = 0..written;
        Ok(())
    }
}

impl<R: Read> Read for Transcoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() && !self.ended {
            self.decode()?;
        }
        let read = (&self.decoded[self.unread.clone()]).read(buffer)?;
        self.unread.start += read;
        Ok(read)
    }
}
