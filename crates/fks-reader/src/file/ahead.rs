//! The steps of a batched lookup that come before its comparison. Each prefetches the memory that
//! the next will read.

use fks_format::block::{BLOCKS_START, Layout};
use fks_format::prefetch::CACHE_LINE;
use fks_format::vector::reach;
use fks_format::{heap, record};

use crate::file::finder::Finder;
use crate::file::form::{Kind, WORD_PAIRS};
use crate::file::lookup::Candidate;

/// This much of a value is prefetched with its key.
const VALUE_START: u8 = 16;
/// An offset at which no file has a record.
const NOWHERE: usize = usize::MAX;

/// Level 1, which prefetches the head.
#[inline(always)]
pub(crate) fn prefetch_head(finder: Finder<'_>, digest: u64) {
    let head = finder.level1(digest).0.head;
    finder.prefetch(head);
    if let reach @ 1.. = finder.shape().form.head_reach {
        finder.prefetch(head + reach);
    }
}

/// Level 2, which prefetches the record and returns its offset. Keys are compared in vectors of
/// `width` bytes.
#[inline(always)]
pub(crate) fn locate<const KIND: Kind>(
    finder: Finder<'_, KIND>,
    digest: u64,
    key_len: usize,
    width: usize,
) -> usize {
    // Evaluating level 1 again costs no more than storing its results and checking them.
    let (probe, head) = finder.level1(digest);
    let Some(record) = finder.level2(probe, head) else {
        return NOWHERE;
    };
    let layout = finder.layout();
    let value_start = usize::from(layout.value_len().unwrap_or(u8::MAX).min(VALUE_START));
    match layout {
        // These are aligned, and so lie in one line.
        Layout::Stubs => finder.prefetch(record),
        _ if KIND == WORD_PAIRS => finder.prefetch(record),
        _ => {
            let len = layout.framing() + (key_len + value_start).max(reach(width));
            prefetch_bytes(finder, record, len, width);
        }
    }
    record
}

/// Prefetches the record in the heap, if the candidate is a stub.
#[inline(always)]
pub(crate) fn follow_stub(finder: Finder<'_>, candidate: Candidate, key_len: usize) {
    if let Some(bytes) = finder.window(candidate.record)
        && let Some(offset) = record::stub_target(bytes, candidate.digest)
    {
        let width = finder.shape().form.width;
        let len = heap::SHORT_LENGTHS + (key_len + usize::from(VALUE_START)).max(reach(width));
        prefetch_bytes(
            finder,
            offset.wrapping_sub(BLOCKS_START) as usize,
            len,
            width,
        );
    }
}

/// Prefetches every line of the `len` bytes at `at`, which hold a key of usually up to `width`
/// bytes. If even one line in ten were left out, waiting for those would take most of a batch's
/// time.
#[inline(always)]
fn prefetch_bytes<const KIND: Kind>(finder: Finder<'_, KIND>, at: usize, len: usize, width: usize) {
    let line = |skip: usize| finder.prefetch(at.wrapping_add(skip));
    let last = len - 1;
    line(0);
    line(last);
    if width > 32 {
        line(last.min(CACHE_LINE));
    }
    if width > 64 {
        line(last.saturating_sub(CACHE_LINE));
    }
}
