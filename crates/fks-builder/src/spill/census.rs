//! Counts the sizes of stored records, from which a file's layout is chosen.

use fks_format::alignment::Lengths;
use fks_format::{ValueType, number};

/// The longest key and value that may lie in a block.
pub(crate) const MAX_INLINE: usize = 192;

/// The key lengths past which a reader needs wider vectors.
pub(crate) const KEY_WIDTHS: [u8; 2] = [32, 64];

/// The sizes of a set of records.
pub(crate) struct Census {
    pub keys: u64,
    /// Values besides the first of each key. They count in `value_bytes` and `longest_value`.
    pub further: u64,
    pub key_bytes: u64,
    pub value_bytes: u64,
    pub longest_key: usize,
    pub longest_value: usize,
    pub value_lengths: Lengths,
    /// How many keys are longer than each of [`KEY_WIDTHS`].
    pub longer_keys: [u64; KEY_WIDTHS.len()],
    /// How many records have each length. Integer values, whose width is not yet known, count as
    /// empty here.
    pub lengths: [u64; MAX_INLINE + 1],
}

impl Default for Census {
    fn default() -> Self {
        let lengths = [0; MAX_INLINE + 1];
        Self {
            keys: 0,
            further: 0,
            key_bytes: 0,
            value_bytes: 0,
            longest_key: 0,
            longest_value: 0,
            value_lengths: Lengths::NONE,
            longer_keys: [0; KEY_WIDTHS.len()],
            lengths,
        }
    }
}

impl Census {
    #[inline]
    pub fn count(&mut self, (key_len, value_len): (usize, usize), value_type: ValueType) {
        self.count_in_heap((key_len, value_len));
        let len = key_len
            + if number::is_widened(value_type) {
                0
            } else {
                value_len
            };
        if let Some(count) = self.lengths.get_mut(len) {
            *count += 1;
        }
    }

    /// Counts a record that may not lie in a block.
    #[inline]
    pub fn count_in_heap(&mut self, (key_len, value_len): (usize, usize)) {
        self.keys += 1;
        self.key_bytes += key_len as u64;
        self.longest_key = self.longest_key.max(key_len);
        for (count, width) in self.longer_keys.iter_mut().zip(KEY_WIDTHS) {
            *count += u64::from(key_len > width.into());
        }
        self.count_value(value_len);
    }

    /// Counts another value of a key.
    #[inline]
    pub fn count_further(&mut self, len: usize) {
        self.further += 1;
        self.count_value(len);
    }

    #[inline]
    fn count_value(&mut self, len: usize) {
        self.value_bytes += len as u64;
        self.longest_value = self.longest_value.max(len);
        self.value_lengths.add(Lengths::all(len));
    }

    pub fn values(&self) -> u64 {
        self.keys + self.further
    }

    pub fn absorb(&mut self, other: &Self) {
        self.further += other.further;
        self.keys += other.keys;
        self.key_bytes += other.key_bytes;
        self.value_bytes += other.value_bytes;
        self.longest_key = self.longest_key.max(other.longest_key);
        self.longest_value = self.longest_value.max(other.longest_value);
        self.value_lengths.add(other.value_lengths);
        for (mine, theirs) in self.longer_keys.iter_mut().zip(other.longer_keys) {
            *mine += theirs;
        }
        for (mine, theirs) in self.lengths.iter_mut().zip(other.lengths) {
            *mine += theirs;
        }
    }
}
