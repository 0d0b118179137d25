//! Writes the parts of a file side by side, in large pieces, and checksums them on the way.

use std::io::{self, Seek, SeekFrom, Write};

use fks_format::checksum::{Hasher, PIECE_LEN};

/// Writes end at multiples of this. Linux then caches the file in huge pages, which readers can
/// map as such.
const WRITE_LEN: u64 = 2 << 20;

/// Lets one copy of the writing code serve every writer.
pub(crate) trait WriteSeek: Write + Seek {}

impl<W: Write + Seek> WriteSeek for W {}

pub(crate) struct Output<'a> {
    pub out: &'a mut (dyn WriteSeek + Send),
    /// Where in `out` the index starts.
    pub origin: u64,
}

impl Output<'_> {
    pub fn write_at(&mut self, at: u64, bytes: &[u8]) -> io::Result<()> {
        self.out.seek(SeekFrom::Start(self.origin + at))?;
        self.out.write_all(bytes)
    }
}

/// A part of the file that is written from start to end and checksummed on the way.
pub(crate) struct Region {
    /// The offset of the next byte.
    pub end: u64,
    /// The bytes before `end` that are not written yet.
    pub pending: Vec<u8>,
    /// The checksum of the current piece, if it has any bytes.
    piece: Option<Hasher>,
    sums: Vec<u8>,
}

impl Region {
    pub fn new(start: u64) -> Self {
        Self {
            end: start,
            pending: Vec::new(),
            piece: None,
            sums: Vec::new(),
        }
    }

    pub fn append(&mut self, out: &mut Output<'_>, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let room = (PIECE_LEN - self.end % PIECE_LEN) as usize;
            let here;
            (here, bytes) = bytes.split_at(room.min(bytes.len()));
            self.piece.get_or_insert_default().update(here);
            self.pending.extend_from_slice(here);
            self.end += here.len() as u64;
            if here.len() == room {
                self.close_piece();
            }
            if self.end.is_multiple_of(WRITE_LEN) {
                self.flush(out)?;
            }
        }
        Ok(())
    }

    fn close_piece(&mut self) {
        if let Some(piece) = self.piece.take() {
            self.sums.extend(piece.finalize().to_le_bytes());
        }
    }

    fn flush(&mut self, out: &mut Output<'_>) -> io::Result<()> {
        out.write_at(self.end - self.pending.len() as u64, &self.pending)?;
        self.pending.clear();
        Ok(())
    }

    /// Writes what is left and returns the checksums.
    pub fn finish(mut self, out: &mut Output<'_>) -> io::Result<Vec<u8>> {
        self.close_piece();
        self.flush(out)?;
        Ok(self.sums)
    }
}
