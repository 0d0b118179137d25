//! The lookup: level 1 to a block, level 2 to a record, one comparison.
//!
//! The fewer instructions a lookup has, the more lookups of a loop the CPU can overlap. Those that
//! wait for the head count most. So this code is kept short, and branches on loaded bytes only
//! where nearly all keys go the same way. The steps are separate so that a batch can wait for memory
//! between them.

use fks_format::block::{Head, Layout};
use fks_format::hash::wide_slot;
use fks_format::heap::{self, WideTable};
use fks_format::prefetch::{CACHE_LINE, prefetch};
use fks_format::record;

use crate::file::bounds::Probe;
use crate::file::finder::Finder;
use crate::file::form::{Kind, LINES, WORD_KEYS, WORD_LINES, WORD_PAIRS};
use crate::file::matcher::{Matcher, keep_apart};
use crate::file::shape::View;

/// What the two levels have found out about a key.
#[derive(Clone, Copy)]
pub(crate) struct Candidate {
    pub digest: u64,
    /// The offset of the only record that could be the key's.
    pub record: usize,
}

/// The end of a lookup's usual path.
pub(crate) enum Outcome<'a> {
    Found(&'a [u8]),
    Absent,
    /// The slot led to a stub among inline records, which points to this offset.
    Stub(u64),
    /// The slot led to no record, as all slots of an empty or a wide block do.
    NoRecord,
}

impl<'a> View<'a> {
    /// The value of `key`, by code that reads any kind of file.
    #[inline(always)]
    pub fn get(self, key: &[u8], matcher: impl Matcher) -> Option<&'a [u8]> {
        <Finder<'_>>::new(self.file, self.shape)?.get(key, matcher)
    }
}

impl<'a, const KIND: Kind> Finder<'a, KIND> {
    /// The value of `key`.
    #[inline(always)]
    pub fn get(self, key: &[u8], matcher: impl Matcher) -> Option<&'a [u8]> {
        self.finish(self.find(key, matcher), key, matcher)
    }

    /// The usual path of a lookup.
    #[inline(always)]
    pub fn find(self, key: &[u8], matcher: impl Matcher) -> Outcome<'a> {
        let (probe, head) = self.level1(matcher.digest(&self.shape().level1, key));
        if self.layout().has_filter() && !head.admits(probe.mask) {
            return Outcome::Absent;
        }
        // The CPU predicts the branch on the filter. If most keys are found, it runs this prefetch
        // without waiting for the head. If most are absent, it skips the prefetch and wastes no
        // loads.
        self.prefetch_block(head, probe.lane);
        match self.level2(probe, head) {
            Some(record) => {
                let digest = probe.digest;
                self.compare(Candidate { digest, record }, key, matcher)
            }
            None => Outcome::NoRecord,
        }
    }

    /// The value of `key`, once both levels have been evaluated.
    #[inline(always)]
    pub fn answer(
        self,
        candidate: Candidate,
        key: &[u8],
        matcher: impl Matcher,
    ) -> Option<&'a [u8]> {
        self.finish(self.compare(candidate, key, matcher), key, matcher)
    }

    /// The value that `outcome` stands for.
    #[inline(always)]
    pub fn finish(
        self,
        outcome: Outcome<'a>,
        key: &[u8],
        matcher: impl Matcher,
    ) -> Option<&'a [u8]> {
        match outcome {
            Outcome::Found(value) => Some(value),
            Outcome::Absent => None,
            Outcome::Stub(offset) => {
                find_after_stub(self.of_kind(), offset, key, matcher.general())
            }
            Outcome::NoRecord => find_in_wide_block(self.of_kind(), key, matcher.general()),
        }
    }

    /// Prefetches the lines where the record probably is, so that their cache misses overlap the
    /// head's.
    #[inline(always)]
    fn prefetch_block(self, head: Head<'_>, lane: usize) {
        let lines = |from: usize, numbers: core::ops::Range<usize>| {
            numbers.for_each(|number| prefetch(head.0, from + number * CACHE_LINE));
        };
        let form = &self.shape().form;
        if self.layout() == Layout::Stubs {
            lines(0, 1..2);
        } else if KIND == WORD_KEYS || KIND == WORD_PAIRS {
            lines(0, 1..WORD_LINES + 1);
            if KIND == WORD_KEYS && form.is_long {
                lines(0, WORD_LINES + 1..2 * WORD_LINES + 1);
            }
        } else if form.is_long {
            lines(0, 1..2);
            let skip = lane * form.lane_step;
            lines(skip, 2..2 * LINES + 1);
            if form.is_very_long {
                lines(skip, 2 * LINES + 1..3 * LINES + 1);
            }
            keep_apart();
        } else {
            lines(0, 1..LINES + 1);
        }
    }

    /// The offset of the only record that could be the key's.
    ///
    /// An empty slot leads to another key's record, which the comparison rejects. Every slot of an
    /// empty or a wide block leads back to the head. That gives `None` in the fixed layout; in the
    /// others, a head's first byte tells it from a record.
    #[inline(always)]
    pub fn level2(self, probe: Probe, head: Head<'_>) -> Option<usize> {
        let slot = head.slot(probe.lane, &self.shape().level2, probe.digest);
        let distance = head.distance(self.layout(), slot);
        let is_record = distance != 0 || !matches!(self.layout(), Layout::Fixed { .. });
        is_record.then_some(probe.head.wrapping_add_signed(distance))
    }

    /// Compares `key` with that of the candidate's record.
    #[inline(always)]
    pub fn compare(self, candidate: Candidate, key: &[u8], matcher: impl Matcher) -> Outcome<'a> {
        let (layout, Some(bytes)) = (self.layout(), self.window(candidate.record)) else {
            return Outcome::NoRecord;
        };
        let found = |value: Option<_>| value.map_or(Outcome::Absent, Outcome::Found);
        if layout != Layout::Stubs
            && let Some(len) = matcher.len_to_compare(key, layout, bytes)
            && let Some(stored) = record::from_key(layout, bytes, len)
        {
            let rest = matcher.after_key(key, stored, len);
            return found(rest.and_then(|rest| record::value(layout, rest)));
        }
        match layout {
            Layout::Fixed { .. } => Outcome::Absent,
            Layout::Variable { .. } if record::has_key_tag(bytes) => Outcome::Absent,
            _ => match record::stub_target(bytes, candidate.digest) {
                Some(offset) if layout == Layout::Stubs => {
                    found(heap_value(self.file(), offset, key, matcher))
                }
                Some(offset) => Outcome::Stub(offset),
                None if record::is_head(bytes) => Outcome::NoRecord,
                None => Outcome::Absent,
            },
        }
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
    // The start of the value, which the caller will read.
    prefetch(file, (offset as usize).wrapping_add(key.len() + 12));
    let (key_len, value_len, bytes) = heap::lengths(file, offset)?;
    matcher.after_key(key, bytes, key_len)?.get(..value_len)
}

/// The rest of a lookup after [`Outcome::Stub`].
#[cold]
#[inline(never)]
fn find_after_stub<'a>(
    finder: Finder<'a>,
    offset: u64,
    key: &[u8],
    matcher: impl Matcher,
) -> Option<&'a [u8]> {
    heap_value(finder.file(), offset, key, matcher)
}

/// The rest of a lookup after [`Outcome::NoRecord`]. It starts again from the key, so that the usual
/// path need not keep anything for it.
#[cold]
#[inline(never)]
fn find_in_wide_block<'a>(
    finder: Finder<'a>,
    key: &[u8],
    matcher: impl Matcher,
) -> Option<&'a [u8]> {
    let (file, shape) = (finder.file(), finder.shape());
    let (probe, head) = finder.level1(matcher.digest(&shape.level1, key));
    let table = WideTable::at(file, head.wide()?)?;
    let (function, slots) = table.bucket(probe.lane)?;
    let slot = wide_slot(shape.header.seed, function, key, slots.len());
    match u64::from_le_bytes(*slots.get(slot)?) {
        0 => None,
        offset => heap_value(file, offset, key, matcher),
    }
}
