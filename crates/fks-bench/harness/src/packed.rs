//! Many byte strings in one allocation.

use crate::sys::fast_hash;

/// Byte strings laid end to end.
#[derive(Default)]
pub struct Packed {
    bytes: Vec<u8>,
    count: usize,
    /// The length of the first string.
    width: usize,
    /// Where each string starts, and where the last one ends. Empty while all have one length.
    bounds: Vec<usize>,
}

impl Packed {
    /// `append` adds the string of each number below `count` to the buffer.
    pub fn new(count: usize, mut append: impl FnMut(u64, &mut Vec<u8>)) -> Self {
        let mut packed = Self::default();
        for number in 0..count as u64 {
            append(number, &mut packed.bytes);
            packed.end_string();
        }
        packed
    }

    pub fn push(&mut self, string: &[u8]) {
        self.bytes.extend_from_slice(string);
        self.end_string();
    }

    #[inline]
    fn end_string(&mut self) {
        if self.count == 0 {
            self.width = self.bytes.len();
        }
        self.count += 1;
        if self.bounds.is_empty() {
            if self.bytes.len() == self.count * self.width {
                return;
            }
            self.bounds = (0..self.count).map(|at| at * self.width).collect();
        }
        self.bounds.push(self.bytes.len());
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn total_bytes(&self) -> usize {
        self.bytes.len()
    }

    /// The length of the longest string.
    pub fn longest(&self) -> usize {
        let lengths = self.bounds.windows(2).map(|ends| ends[1] - ends[0]);
        lengths.max().unwrap_or(self.width)
    }

    #[inline]
    pub fn get(&self, at: usize) -> &[u8] {
        if self.bounds.is_empty() {
            &self.bytes[at * self.width..][..self.width]
        } else {
            &self.bytes[self.bounds[at]..self.bounds[at + 1]]
        }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.count).map(|at| self.get(at))
    }

    /// Hashes that differ when any string does.
    pub fn fingerprint(&self) -> [u64; 3] {
        let bounds = fast_hash(bytemuck::cast_slice(&self.bounds));
        [self.count as u64, fast_hash(&self.bytes), bounds]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_come_back_whether_or_not_their_lengths_differ() {
        let cases: [&[&str]; 4] = [&[], &["", ""], &["ab", "cd"], &["ab", "cd", "", "efgh"]];
        for strings in cases {
            let mut packed = Packed::default();
            strings.iter().for_each(|text| packed.push(text.as_bytes()));
            assert!(packed.iter().eq(strings.iter().map(|text| text.as_bytes())));
            let longest = strings.iter().map(|text| text.len()).max();
            assert_eq!(packed.longest(), longest.unwrap_or(0));
        }
    }
}
