//! The lookup: level 1 to a block, level 2 to a record, one comparison.
//!
//! A loop of lookups runs as fast as the CPU can overlap them, so this code counts instructions,
//! and branches on loaded bytes only where nearly all keys go the same way. The steps are separate
//! so that a batch can wait for memory between them.

use fks_format::block::{BUCKETS, Head, Layout, Spacing};
use fks_format::filter;
use fks_format::hash::{Digester, scale};
use fks_format::heap::{self, WideTable};
use fks_format::prefetch::{CACHE_LINE, prefetch};
use fks_format::record;
use fks_format::words::{self, MEDIUM, SHORT};

use crate::file::view::{Shape, View};
use crate::file::window::window;

/// Where level 1 sends a key.
#[derive(Clone, Copy, Default)]
pub(crate) struct Probe {
    pub digest: u64,
    /// The offset of the block's head.
    pub head: usize,
    /// The bucket's number within the block.
    pub lane: usize,
    /// The key's bits in the block's filter. A batch has no use for them, but a lone lookup
    /// compiles shorter when they are found together with the bucket.
    pub mask: u64,
}

/// Counts key comparisons.
pub(crate) trait Counter: Copy {
    #[inline(always)]
    fn count(self) {}
}

/// Counts nothing, at no cost.
impl Counter for () {}

impl Counter for &core::cell::Cell<u32> {
    fn count(self) {
        self.set(self.get() + 1);
    }
}

impl<'a> View<'a> {
    /// The value of `key`.
    #[inline(always)]
    #[allow(
        clippy::if_same_then_else,
        reason = "each copy is compiled for its lengths"
    )]
    pub fn get(self, key: &[u8], counter: impl Counter) -> Option<&'a [u8]> {
        if key.len() <= SHORT {
            self.by_layout(
                #[inline(always)]
                |view| view.find(key, counter),
            )
        } else if key.len() <= MEDIUM {
            self.by_layout(
                #[inline(always)]
                |view| view.find(key, counter),
            )
        } else {
            find_apart(self.file, self.shape, key, counter)
        }
    }

    /// The algorithm.
    #[inline(always)]
    pub fn find(self, key: &[u8], counter: impl Counter) -> Option<&'a [u8]> {
        let probe = self.level1(key);
        if let Layout::Variable { .. } = self.form.layout
            && !Head(window(self.file, probe.head)?).admits(probe.mask)
        {
            return None;
        }
        // The record is mostly in this block, so its cache miss can overlap the head's. The CPU
        // guesses the filter's verdict, so it gets here at once if most keys are found, and spares
        // the memory if most are not.
        let prefetch_line = |line: usize| prefetch(self.file, probe.head + line * CACHE_LINE);
        prefetch_line(1);
        prefetch_line(2);
        if self.form.has_long_blocks {
            prefetch_line(3);
            prefetch_line(4);
        }
        let record = self.level2(probe)?;
        // Loading the key's words again is cheaper than keeping them from the hash.
        fence();
        self.value(probe, record, key, counter)
    }

    /// Finds the key's bucket, by arithmetic alone.
    #[inline(always)]
    pub fn level1(self, key: &[u8]) -> Probe {
        let header = &self.shape.header;
        let digest = self.shape.level1.digest(key);
        let bucket = scale(digest, header.keys);
        let spacing = Spacing {
            pitch: self.form.pitch,
            ..header.spacing
        };
        Probe {
            digest,
            head: spacing.head(bucket / BUCKETS as u64) as usize,
            lane: bucket as usize % BUCKETS,
            mask: filter::mask(digest, header.keys),
        }
    }

    /// The offset of the only record that could be the key's.
    ///
    /// An empty slot leads to another key's record, which the comparison rejects. Every slot of an
    /// empty or a wide block leads back to the head.
    #[inline(always)]
    pub fn level2(self, probe: Probe) -> Option<usize> {
        let head = Head(window(self.file, probe.head)?);
        let bucket = head.bucket(probe.lane);
        let slot = self
            .shape
            .level2
            .slot(bucket.function, probe.digest, bucket.slots);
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
        counter: impl Counter,
    ) -> Option<&'a [u8]> {
        // No length in a record can lead out of this window, so nothing below needs a check.
        let bytes = window(self.file, at)?;
        if at == probe.head {
            return wide_value(self.file, self.shape, key, counter);
        }
        let layout = self.form.layout;
        if let Some(stored) = record::from_key(layout, bytes, key.len()) {
            counter.count();
            let (stored, rest) = stored.split_at(key.len());
            if !words::equal(key, stored) {
                return mismatch();
            }
            return record::value(layout, rest);
        }
        match layout {
            Layout::Fixed { .. } => None,
            Layout::Variable { .. } => {
                heap_value(self.file, self.stub_target(probe, at)?, key, counter)
            }
        }
    }

    /// Where in the heap the stub at `at` points, if there is one with the key's fingerprint.
    #[inline(always)]
    pub fn stub_target(self, probe: Probe, at: usize) -> Option<u64> {
        record::stub_target(self.file.get(at..)?, probe.digest)
    }

    /// The slot of `key` among the `slots` of a bucket in a wide block.
    pub fn wide_slot(self, function: u8, key: &[u8], slots: usize) -> usize {
        let digest = Digester::wide(self.shape.header.seed, function).digest(key);
        scale(digest, slots as u64) as usize
    }
}

/// Keeps this a branch. With a conditional move, the caller would stall until the key comparison ends.
#[inline(always)]
fn mismatch<T>() -> Option<T> {
    fence();
    None
}

/// Stops the compiler from moving work across this point. It emits no instruction.
#[inline(always)]
fn fence() {
    core::sync::atomic::compiler_fence(core::sync::atomic::Ordering::Acquire);
}

// These take a view's parts, which fit in registers, so that callers need not keep one in memory.

/// The lookup as a call, for long keys, where a copy of it at each caller would not pay.
#[inline(never)]
fn find_apart<'a>(
    file: &'a [u8],
    shape: &'a Shape,
    key: &[u8],
    counter: impl Counter,
) -> Option<&'a [u8]> {
    // Lets the compiler drop the code for shorter keys.
    assert!(key.len() > MEDIUM);
    View::new(file, shape).by_layout(
        #[inline(always)]
        |view| view.find(key, counter),
    )
}

#[inline]
fn heap_value<'a>(
    file: &'a [u8],
    offset: u64,
    key: &[u8],
    counter: impl Counter,
) -> Option<&'a [u8]> {
    prefetch_heap_record(file, offset, key.len());
    let (stored, value) = heap::record(file, offset)?;
    counter.count();
    words::equal(key, stored).then_some(value)
}

/// Asks for a heap record's lengths, key and the start of its value all at once.
#[inline(always)]
pub(crate) fn prefetch_heap_record(file: &[u8], offset: u64, key_len: usize) {
    for skip in [0, key_len / 2, key_len + 12] {
        prefetch(file, (offset as usize).wrapping_add(skip));
    }
}

/// The lookup for the rare block whose head has no tables.
#[cold]
#[inline(never)]
fn wide_value<'a>(
    file: &'a [u8],
    shape: &'a Shape,
    key: &[u8],
    counter: impl Counter,
) -> Option<&'a [u8]> {
    let view = View::new(file, shape);
    let probe = view.level1(key);
    let table = WideTable::at(file, Head(window(file, probe.head)?).wide()?)?;
    let (function, slots) = table.bucket(probe.lane)?;
    match u64::from_le_bytes(*slots.get(view.wide_slot(function, key, slots.len()))?) {
        0 => None,
        offset => heap_value(file, offset, key, counter),
    }
}
