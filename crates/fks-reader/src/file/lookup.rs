//! The lookup: level 1 to a block, level 2 to a record, one comparison.
//!
//! The fewer instructions a lookup has, the more lookups of a loop the CPU can overlap. So this code
//! is kept short, and branches on loaded bytes only where nearly all keys go the same way. The
//! steps are separate so that a batch can wait for memory between them.

use fks_format::block::{BUCKETS, Head, Layout, Spacing};
use fks_format::hash::{scale, wide_slot};
use fks_format::heap::{self, WideTable};
use fks_format::prefetch::{CACHE_LINE, prefetch};
use fks_format::{filter, record};

use crate::file::matcher::Matcher;
use crate::file::shape::{MAX_LINES, Shape, View};
use crate::file::window::window;

/// Where level 1 sends a key.
#[derive(Clone, Copy, Default)]
pub(crate) struct Probe {
    pub digest: u64,
    /// The offset of the block's head.
    pub head: usize,
    /// The bucket's number within the block.
    pub lane: usize,
}

impl<'a> View<'a> {
    /// The value of `key`.
    #[inline(always)]
    pub fn get(self, key: &[u8], matcher: impl Matcher) -> Option<&'a [u8]> {
        let digest = matcher.digest(&self.shape.level1, key);
        let probe = self.level1(digest);
        let mask = filter::mask(digest, self.shape.header.keys);
        if self.form.layout.has_filter() && !Head(window(self.file, probe.head)?).admits(mask) {
            return None;
        }
        // The CPU guesses the filter's verdict. If most keys are found it gets here without waiting
        // for the head, and if most are absent it does not load these lines in vain.
        self.prefetch_block(probe);
        let record = self.level2(probe)?;
        self.value(probe, record, key, matcher)
    }

    /// Finds the bucket of a digest, by arithmetic alone.
    #[inline(always)]
    pub fn level1(self, digest: u64) -> Probe {
        let header = &self.shape.header;
        let bucket = scale(digest, header.keys);
        let spacing = Spacing {
            pitch: self.form.pitch,
            ..header.spacing
        };
        Probe {
            digest,
            head: spacing.head(bucket / BUCKETS as u64) as usize,
            lane: bucket as usize % BUCKETS,
        }
    }

    /// Asks for the lines where the record probably is, so that their cache misses overlap the head's.
    #[inline(always)]
    fn prefetch_block(self, probe: Probe) {
        let lines = |from: usize, numbers: core::ops::Range<usize>| {
            numbers.for_each(|number| prefetch(self.file, from + number * CACHE_LINE));
        };
        if self.form.layout == Layout::Stubs {
            lines(probe.head, 1..2);
        } else if self.form.lines <= 4 {
            lines(probe.head, 1..3);
            if self.form.lines > 2 {
                lines(probe.head, 3..5);
            }
        } else {
            let skipped = probe.lane * usize::from(self.form.lane_step);
            lines(probe.head, 1..2);
            lines(probe.head + skipped, 2..MAX_LINES + 1);
        }
    }

    /// The offset of the only record that could be the key's.
    ///
    /// An empty slot leads to another key's record, which the comparison rejects. Every slot of an
    /// empty or a wide block leads back to the head.
    #[inline(always)]
    pub fn level2(self, probe: Probe) -> Option<usize> {
        let (head, functions) = (Head(window(self.file, probe.head)?), &self.shape.level2);
        let bucket = head.bucket(probe.lane);
        let slot = functions.slot(bucket.function, probe.digest, bucket.slots);
        let distance = head.distance(self.form.layout, bucket.first.wrapping_add(slot));
        Some(probe.head.wrapping_add_signed(distance))
    }

    /// The value of the record at offset `at`, if its key is `key`.
    #[inline(always)]
    pub fn value(
        self,
        probe: Probe,
        at: usize,
        key: &[u8],
        matcher: impl Matcher,
    ) -> Option<&'a [u8]> {
        let (layout, bytes) = (self.form.layout, window(self.file, at)?);
        let is_fixed = matches!(layout, Layout::Fixed { .. });
        // A head starts with a 0. That is no tag, but a fixed record has none to tell it by.
        if !(is_fixed && at == probe.head)
            && let Some(rest) = matcher.after_inline_key(key, layout, bytes)
        {
            return record::value(layout, rest);
        }
        if !is_fixed && let Some(offset) = record::stub_target(bytes, probe.digest) {
            return heap_value(self.file, offset, key, matcher);
        }
        if at == probe.head {
            return wide_value(self.shape, self.file, key, matcher.general());
        }
        None
    }
}

/// The value of the heap record at `offset`, if its key is `key`.
#[inline(always)]
fn heap_value<'a>(
    file: &'a [u8],
    offset: u64,
    key: &[u8],
    matcher: impl Matcher,
) -> Option<&'a [u8]> {
    heap_lines(offset, key.len())
        .into_iter()
        .for_each(|at| prefetch(file, at));
    let (key_len, value_len, bytes) = heap::lengths(file, offset)?;
    matcher.after_key(key, bytes, key_len)?.get(..value_len)
}

/// Offsets in the cache lines of a heap record's lengths, its key and the start of its value.
#[inline(always)]
pub(crate) fn heap_lines(offset: u64, key_len: usize) -> [usize; 3] {
    [0, key_len / 2, key_len + 12].map(|skip| (offset as usize).wrapping_add(skip))
}

/// The lookup for the rare block whose head has no tables. It starts again from the key, so that
/// the usual path need not keep anything for it.
#[cold]
#[inline(never)]
fn wide_value<'a>(
    shape: &'a Shape,
    file: &'a [u8],
    key: &[u8],
    matcher: impl Matcher,
) -> Option<&'a [u8]> {
    let probe = View::new(file, shape).level1(matcher.digest(&shape.level1, key));
    let table = WideTable::at(file, Head(window(file, probe.head)?).wide()?)?;
    let (function, slots) = table.bucket(probe.lane)?;
    let slot = wide_slot(shape.header.seed, function, key, slots.len());
    match u64::from_le_bytes(*slots.get(slot)?) {
        0 => None,
        offset => heap_value(file, offset, key, matcher),
    }
}
