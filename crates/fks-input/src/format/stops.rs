//! Finding the delimiters and line ends of a text.
//!
//! Keys and values are mostly a few bytes long, so a call to `memchr` for each spends its time
//! starting and returning. This looks at 64 bytes at once and keeps the answer as a bit mask.

use memchr::memchr3;

const WINDOW: usize = 64;

pub struct Stops<'a> {
    pub text: &'a [u8],
    delimiter: u8,
    /// Bit `i` of `mask` is set if the byte at `start + i` is a stop.
    start: usize,
    mask: u64,
}

impl<'a> Stops<'a> {
    pub fn new(text: &'a [u8], delimiter: u8) -> Self {
        Self {
            text,
            delimiter,
            start: 0,
            mask: 0,
        }
    }

    /// The first stop at or after `from`, or else the end of the text.
    #[inline]
    pub fn next(&mut self, from: usize) -> usize {
        let passed = from.wrapping_sub(self.start);
        if passed < WINDOW && self.mask >> passed != 0 {
            return from + (self.mask >> passed).trailing_zeros() as usize;
        }
        self.search(from)
    }

    fn search(&mut self, from: usize) -> usize {
        let rest = &self.text[from..];
        if let Some(window) = rest.first_chunk() {
            (self.start, self.mask) = (from, mask(window, self.delimiter));
            if self.mask != 0 {
                return from + self.mask.trailing_zeros() as usize;
            }
        }
        from + memchr3(self.delimiter, b'\n', b'\r', rest).unwrap_or(rest.len())
    }
}

/// Written so that the compiler compares the bytes in vector registers.
#[inline]
fn mask(window: &[u8; WINDOW], delimiter: u8) -> u64 {
    // Multiplying by this brings the lowest bits of a word's eight bytes together in its top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut flags = [0; WINDOW];
    for (flag, &byte) in flags.iter_mut().zip(window) {
        *flag = u8::from((byte == delimiter) | (byte == b'\n') | (byte == b'\r'));
    }
    let words = flags.as_chunks().0.iter().rev();
    words.fold(0, |mask, &word| {
        mask << 8 | u64::from_le_bytes(word).wrapping_mul(GATHER) >> 56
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
