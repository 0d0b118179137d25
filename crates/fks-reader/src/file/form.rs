//! What a lookup needs to know about a file's blocks, worked out once from the header.

use fks_format::block::{BUCKETS, Layout, STRIDE_BITS};
use fks_format::header::Header;
use fks_format::number::is_number_key;
use fks_format::prefetch::CACHE_LINE;
use fks_format::vector::{MAX_WIDTH, MIN_WIDTH};

/// A kind of file for which the lookup is compiled separately. It is a number so that it can be a
/// const parameter.
pub(crate) type Kind = u8;

/// A file of *word keys*: the fixed layout, with 8-byte keys in small records. This lookup needs no
/// vector instructions, and is short enough to be inlined where it is called.
pub(crate) const WORD_KEYS: Kind = 0;
pub(crate) const FIXED: Kind = 1;
pub(crate) const FIXED_FILTERED: Kind = 2;
pub(crate) const VARIABLE_KEYS: Kind = 3;
pub(crate) const VARIABLE_BOTH: Kind = 4;
pub(crate) const STUBS: Kind = 5;
/// A file of word keys whose values are words too. This lookup is the shortest, so each instruction
/// matters most, and all its sizes are compile-time constants. It is never a form's own `kind`.
pub(crate) const WORD_PAIRS: Kind = 6;
/// For code that reads every kind, and branches on the layout.
pub(crate) const ANY: Kind = 7;

// How many cache lines of a block a lookup prefetches besides the head's first. It prefetches twice
// as many if these do not cover the block, and for keys other than words up to three times as many.
pub(crate) const WORD_LINES: usize = 2;
pub(crate) const LINES: usize = 4;

/// Few heads have more slots than this.
const USUAL_SLOTS: usize = 28;

#[derive(Clone)]
pub(crate) struct Form {
    pub kind: Kind,
    /// The layout's key and value lengths, or 0 if they vary. They are copied here so that reading
    /// them needs no branch on the layout.
    pub key_len: u8,
    pub value_len: u8,
    /// An offset from a head's start that lies in its last cache line, for nearly all heads.
    pub head_reach: usize,
    /// Whether a block is longer than the usual number of lines.
    pub is_long: bool,
    /// Whether it is much longer even than twice as many.
    pub is_very_long: bool,
    /// If the prefetched lines do not cover a block, they start this many bytes later for each
    /// lane. A block's records are in the order of their lanes.
    pub lane_step: usize,
    /// The vector width that holds nearly all keys: 32, 64 or 128 bytes. Or 8 or 16, if the keys have
    /// just that length, and are then read as words. Callers have often just stored such a key from
    /// registers. A vector load would wait for that store, and so for all earlier lookups.
    pub width: usize,
    /// Whether a batch should take the extra step that follows stubs.
    pub has_many_stubs: bool,
    pub has_coded_keys: bool,
}

impl Form {
    /// The form of a file whose heap has `heap_len` bytes before its sections.
    pub fn of(header: &Header, has_coded_keys: bool, heap_len: u64) -> Self {
        let (stride, pitch) = (
            u64::from(header.spacing.stride),
            u64::from(header.spacing.pitch),
        );
        let block_len = ((stride * pitch) >> STRIDE_BITS) as usize;
        let covered_by = |lines: usize| (lines + 1) * CACHE_LINE;
        let is_small = block_len <= covered_by(2 * WORD_LINES) && !has_coded_keys;
        let (kind, key_len) = match header.layout {
            Layout::Fixed {
                key_len,
                filtered: true,
                ..
            } => (FIXED_FILTERED, key_len),
            Layout::Fixed { key_len: 8, .. } if is_small => (WORD_KEYS, 8),
            Layout::Fixed { key_len, .. } => (FIXED, key_len),
            Layout::Variable { value_len: Some(_) } => (VARIABLE_KEYS, 0),
            Layout::Variable { value_len: None } => (VARIABLE_BOTH, 0),
            Layout::Stubs => (STUBS, 0),
        };
        let is_very_long = block_len > covered_by(2 * LINES + LINES / 2);
        let most_lines = if is_very_long { 3 * LINES } else { 2 * LINES };
        let width = match usize::from(key_len.max(header.usual_key_len)) {
            _ if is_number_key(header.key_type) => 8,
            words @ (8 | 16) if !has_coded_keys => words,
            usual => usual.next_power_of_two().clamp(MIN_WIDTH, MAX_WIDTH),
        };
        let may_have_stubs = !matches!(header.layout, Layout::Fixed { .. });
        Self {
            kind,
            key_len,
            value_len: header.layout.value_len().unwrap_or(0),
            head_reach: match header.layout.slot_len() {
                1 if pitch == CACHE_LINE as u64 => 0,
                1 => header.layout.slots_at() + USUAL_SLOTS,
                _ => CACHE_LINE,
            },
            is_long: block_len > covered_by(if kind == WORD_KEYS { WORD_LINES } else { LINES }),
            is_very_long,
            lane_step: block_len.saturating_sub(covered_by(most_lines)) / (BUCKETS - 1),
            width,
            // Even a few stubs justify the step: each heap record that was not prefetched stalls
            // the batch.
            has_many_stubs: may_have_stubs && heap_len > header.keys,
            has_coded_keys,
        }
    }

    /// Whether the file may be read as one of [`WORD_PAIRS`].
    pub fn has_word_pairs(&self) -> bool {
        self.kind == WORD_KEYS && self.value_len == 8 && !self.is_long
    }
}
