//! The memory that a chunk is read into.

/// Bytes in an ordinary chunk: few enough to stay in a core's cache while its records are used.
pub const CHUNK: usize = 1 << 17;

/// A byte vector whose spare room stays initialised, so that reading into it costs no zeroing.
#[derive(Default)]
pub struct Buffer {
    bytes: Vec<u8>,
    /// How many of `bytes` hold text.
    pub length: usize,
}

impl Buffer {
    pub fn text(&self) -> &[u8] {
        &self.bytes[..self.length]
    }

    /// Empties the buffer, and gives back the memory that a long record took.
    pub fn clear(&mut self) {
        self.length = 0;
        self.bytes.truncate(2 * CHUNK);
        self.bytes.shrink_to(2 * CHUNK);
    }

    /// `size` bytes after the text, to read into.
    pub fn room(&mut self, size: usize) -> &mut [u8] {
        let end = self.length + size;
        if self.bytes.len() < end {
            self.bytes.reserve_exact(end - self.bytes.len());
            self.bytes.resize(end, 0);
        }
        &mut self.bytes[self.length..end]
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.room(bytes.len()).copy_from_slice(bytes);
        self.length += bytes.len();
    }

    pub fn remove_front(&mut self, size: usize) {
        self.bytes.copy_within(size..self.length, 0);
        self.length -= size;
    }
}
