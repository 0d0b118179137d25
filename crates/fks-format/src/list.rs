//! Lists: the further values of a key that has several.
//!
//! Such a key's record is in the heap and holds its first value, so a lookup finds that as it does
//! any other. In a file with the section `lists`, every heap record is followed by its list:
//!
//! ```text
//! no further values    | 0 |
//! all as the first     | count | 0 | values |
//! any lengths          | count | length of the lengths | lengths | values |
//! ```
//!
//! The numbers are varints. Each value starts at the next multiple of the file's alignment.

/// The list of a heap record that has no further values.
pub const EMPTY: u8 = 0;

/// Gives `write` the bytes of a varint: seven bits in each, lowest first, and the top bit set in
/// all but the last.
#[inline]
pub fn write_varint(mut number: u64, mut write: impl FnMut(u8)) {
    while number >= 0x80 {
        write(number as u8 | 0x80);
        number >>= 7;
    }
    write(number as u8);
}

#[inline]
fn take_varint(bytes: &mut &[u8]) -> Option<usize> {
    let mut number = 0;
    for shift in (0..63).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return number.try_into().ok();
        }
    }
    None
}

/// The values of a list, in order. In a damaged file they may end before [`left`](Self::left) is 0.
#[derive(Clone, Default)]
pub struct List<'a> {
    file: &'a [u8],
    /// The offset of the next value, before any padding that aligns it.
    at: usize,
    align: usize,
    left: usize,
    /// The length of every value, or 0 if `lengths` has them.
    same_len: usize,
    lengths: &'a [u8],
}

impl<'a> List<'a> {
    /// The list after a first value of `first_len` bytes that ends at offset `at` of `file`.
    ///
    /// Every value takes a byte at least, so the count is checked against the file's length.
    #[inline]
    pub fn read(file: &'a [u8], at: usize, first_len: usize, align: usize) -> Option<Self> {
        let mut rest = file.get(at..)?;
        let left = take_varint(&mut rest)?;
        if left == 0 {
            return Some(Self::default());
        }
        let lengths_len = take_varint(&mut rest)?;
        let lengths = rest.split_off(..lengths_len)?;
        let (same_len, most) = match lengths_len {
            0 => (first_len, rest.len().checked_div(first_len)?),
            _ => (0, lengths_len),
        };
        (left <= most).then_some(Self {
            file,
            at: file.len() - rest.len(),
            align,
            left,
            same_len,
            lengths,
        })
    }

    /// The number of values still to come.
    #[inline]
    pub fn left(&self) -> usize {
        self.left
    }
}

impl<'a> Iterator for List<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        let left = self.left.checked_sub(1)?;
        let len = match self.same_len {
            0 => take_varint(&mut self.lengths)?,
            len => len,
        };
        // The alignment is a power of two, and a mask is much faster than a division.
        let start = (self.at + self.align - 1) & !(self.align - 1);
        let value = self.file.get(start..)?.get(..len)?;
        (self.at, self.left) = (start + len, left);
        Some(value)
    }
}
