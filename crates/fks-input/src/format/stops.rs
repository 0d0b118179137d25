//! Finding the delimiters and line ends of a text.
//!
//! Keys and values are mostly a few bytes long, so a call to `memchr` for each spends its time
//! starting and returning. This looks at 64 bytes at once and keeps the answer as a bit mask.

use memchr::memchr3;
use wide::u8x16;

const WINDOW: usize = 64;

/// Finds stops: line ends, and either delimiters or quotes.
pub struct Stops<'a> {
    pub text: &'a [u8],
    delimiters: Window,
    quotes: Window,
}

/// What is known about one kind of stop.
struct Window {
    byte: u8,
    /// Bit `i` of `mask` is set if the byte at `start + i` is a stop.
    start: usize,
    mask: u64,
}

impl<'a> Stops<'a> {
    pub fn new(text: &'a [u8], delimiter: u8) -> Self {
        let window = |byte| Window {
            byte,
            start: 0,
            mask: 0,
        };
        Self {
            text,
            delimiters: window(delimiter),
            quotes: window(b'"'),
        }
    }

    /// The first delimiter or line end at or after `from`, or else the end of the text.
    #[inline]
    pub fn next(&mut self, from: usize) -> usize {
        self.delimiters.next(self.text, from)
    }

    /// The first quote or line end at or after `from`, or else the end of the text.
    #[inline]
    pub fn next_quote(&mut self, from: usize) -> usize {
        self.quotes.next(self.text, from)
    }
}

impl Window {
    #[inline(always)]
    fn next(&mut self, text: &[u8], from: usize) -> usize {
        let passed = from.wrapping_sub(self.start);
        if passed < WINDOW && self.mask >> passed != 0 {
            return from + (self.mask >> passed).trailing_zeros() as usize;
        }
        let (mask, distance) = search(&text[from..], self.byte);
        (self.start, self.mask) = (from, mask);
        from + distance
    }
}

/// The mask of the window that `text` starts with, and the offset of the first stop.
#[inline(never)]
fn search(text: &[u8], byte: u8) -> (u64, usize) {
    match text.first_chunk().map_or(0, |window| mask(window, byte)) {
        0 => (0, memchr3(byte, b'\n', b'\r', text).unwrap_or(text.len())),
        mask => (mask, mask.trailing_zeros() as usize),
    }
}

#[inline]
fn mask(window: &[u8; WINDOW], byte: u8) -> u64 {
    let parts = window.as_chunks().0.iter().rev();
    parts.fold(0, |mask, &part| {
        let part = u8x16::new(part);
        let equal = |byte| part.simd_eq(u8x16::splat(byte));
        mask << 16 | u64::from((equal(byte) | equal(b'\n') | equal(b'\r')).to_bitmask())
    })
}

#[cfg(test)]
mod tests {
    use super::Stops;

    #[test]
    fn agrees_with_a_plain_search_at_every_distance() {
        let mut text = Vec::new();
        for length in (0..140).chain([0; 70]) {
            text.extend(std::iter::repeat_n(b'x', length));
            text.push(b",\n\r"[text.len() % 3]);
        }
        text.push(b'x');
        let mut stops = Stops::new(&text, b',');
        for from in (0..=text.len()).chain((0..text.len()).rev()) {
            let length = text[from..]
                .iter()
                .take_while(|&&byte| byte == b'x')
                .count();
            assert_eq!(stops.next(from), from + length);
        }
    }
}
