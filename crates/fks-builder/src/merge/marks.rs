//! Marks the old index's blocks that a change may touch, so that the keys of all others need no
//! lookup.

use crate::merge::source::Source;

/// A bit for each block of each file. If there are too many, several blocks share one.
pub(crate) struct Marks {
    /// Their number is a power of two.
    words: Vec<u64>,
    /// For each file, the number of blocks in those before it.
    starts: Vec<u64>,
}

impl Marks {
    /// No marks yet, in at most about `bytes`.
    pub fn new(old: &Source, bytes: u64) -> Self {
        let (mut starts, mut blocks) = (Vec::new(), 0);
        for file in old.reader().scans() {
            starts.push(blocks);
            blocks += file.blocks();
        }
        let words = blocks.div_ceil(64).min(bytes / 16).next_power_of_two();
        let words = vec![0; words as usize];
        Self { words, starts }
    }

    pub fn set(&mut self, file: usize, block: u64) {
        let (word, bit) = self.place(file, block);
        self.words[word] |= bit;
    }

    #[inline(always)]
    pub fn is_set(&self, file: usize, block: u64) -> bool {
        let (word, bit) = self.place(file, block);
        self.words[word] & bit != 0
    }

    #[inline(always)]
    fn place(&self, file: usize, block: u64) -> (usize, u64) {
        let at = self.starts[file] + block;
        ((at / 64) as usize & (self.words.len() - 1), 1 << (at % 64))
    }
}
