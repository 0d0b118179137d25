//! The steps of a batch. Each step of a lookup prefetches the memory that its next step needs, and
//! that step comes some turns later, when the memory has arrived.
//!
//! Lookups go through the steps in *groups*. In one *turn*, each step is taken for one group.

use fks_format::block::{BLOCKS_START, Head, Layout};
use fks_format::prefetch::CACHE_LINE;
use fks_format::vector::reach;
use fks_format::{heap, record};

use crate::file::bounds::Probe;
use crate::file::finder::Finder;
use crate::file::form::{Kind, WORD_KEYS};
use crate::file::matcher::Matcher;

/// The lookups in a group.
pub(crate) const GROUP: usize = 16;
// How many turns after its level 1 a group finds its records, follows stubs, and compares.
const LEVEL2_LAG: usize = 2;
const STUB_LAG: usize = 3;
const LAST_LAG: usize = 4;
/// The groups in flight.
pub(crate) const GROUPS: usize = LAST_LAG + 1;
/// This much of a value is prefetched with its key.
const VALUE_START: u8 = 16;

/// The lookups in flight, without their keys.
#[derive(Default)]
pub(crate) struct Pipeline {
    groups: [[Flight; GROUP]; GROUPS],
    /// The number of lookups in each group.
    lens: [usize; GROUPS],
    /// The group that the next turn starts.
    next: usize,
}

/// A lookup in flight.
#[derive(Clone, Copy, Default)]
struct Flight {
    probe: Probe,
    key_len: usize,
    /// The offset of its record, once level 2 has found it.
    record: usize,
}

impl Pipeline {
    /// The group that the next turn starts, and the one that it answers.
    #[inline(always)]
    pub fn ends(&self) -> (usize, usize) {
        (self.behind(0), self.behind(LAST_LAG))
    }

    /// The number of lookups in `group`.
    #[inline(always)]
    pub fn len_of(&self, group: usize) -> usize {
        self.lens[group].min(GROUP)
    }

    /// The number of lookups in all groups.
    pub fn in_flight(&self) -> usize {
        self.lens.iter().sum()
    }

    #[inline(always)]
    fn behind(&self, lag: usize) -> usize {
        let group = self.next + if self.next < lag { GROUPS } else { 0 } - lag;
        group.min(GROUPS - 1)
    }

    /// The number of the group that was started `lag` turns ago, and its lookups.
    #[inline(always)]
    fn group(&mut self, lag: usize) -> (usize, &mut [Flight]) {
        let group = self.behind(lag);
        let len = self.len_of(group);
        (group, &mut self.groups[group][..len])
    }
}

/// What one turn takes and gives.
pub(crate) struct Turn<'t, 'a> {
    pub pipeline: &'t mut Pipeline,
    /// The keys of the group to start; at most [`GROUP`].
    pub new_keys: &'t [&'t [u8]],
    /// The keys of the group to answer.
    pub old_keys: &'t [&'t [u8]; GROUP],
    pub answers: &'t mut [Option<&'a [u8]>; GROUP],
}

/// In each method, `reading(group, number)` gives the file of a lookup, and a matcher for it.
impl<'a> Turn<'_, 'a> {
    /// Takes all steps.
    #[inline(always)]
    pub fn take<const KIND: Kind, M: Matcher>(
        mut self,
        reading: impl Fn(usize, usize) -> (Finder<'a, KIND>, M) + Copy,
    ) {
        self.start(reading);
        self.locate(
            #[inline(always)]
            |group, number| reading(group, number).0,
        );
        self.answer(reading);
    }

    /// Starts the new group.
    #[inline(always)]
    pub fn start<const KIND: Kind, M: Matcher>(
        &mut self,
        reading: impl Fn(usize, usize) -> (Finder<'a, KIND>, M),
    ) {
        self.pipeline.lens[self.pipeline.behind(0)] = self.new_keys.len();
        let (group, flights) = self.pipeline.group(0);
        for (number, (flight, key)) in flights.iter_mut().zip(self.new_keys).enumerate() {
            let (finder, matcher) = reading(group, number);
            flight.probe = find_head(finder, matcher.digest(&finder.shape().level1, key));
            flight.key_len = key.len();
        }
    }

    /// Takes the steps that need no key, for the groups in between.
    #[inline(always)]
    pub fn locate<const KIND: Kind>(&mut self, reading: impl Fn(usize, usize) -> Finder<'a, KIND>) {
        let (group, flights) = self.pipeline.group(LEVEL2_LAG);
        for (number, flight) in flights.iter_mut().enumerate() {
            flight.record = find_record(reading(group, number), flight);
        }
        let (group, flights) = self.pipeline.group(STUB_LAG);
        for (number, flight) in flights.iter().enumerate() {
            follow_stub(reading(group, number), flight);
        }
    }

    /// Answers the oldest group, which ends the turn.
    #[inline(always)]
    pub fn answer<const KIND: Kind, M: Matcher>(
        &mut self,
        reading: impl Fn(usize, usize) -> (Finder<'a, KIND>, M),
    ) {
        let (keys, answers) = (self.old_keys, &mut *self.answers);
        let (group, flights) = self.pipeline.group(LAST_LAG);
        for (number, flight) in flights.iter().enumerate() {
            let (finder, matcher) = reading(group, number);
            let outcome = finder.compare(flight.probe, flight.record, keys[number], matcher);
            answers[number] = finder.finish(outcome, keys[number], matcher);
        }
        self.pipeline.lens[group] = 0;
        self.pipeline.next = group;
    }
}

/// The first step: level 1, which prefetches the head.
#[inline(always)]
fn find_head<const KIND: Kind>(finder: Finder<'_, KIND>, digest: u64) -> Probe {
    // A batch has no use for the filter.
    let probe = Probe {
        mask: 0,
        ..finder.level1(digest).0
    };
    finder.prefetch(probe.head);
    finder.prefetch(probe.head + finder.shape().form.head_reach);
    probe
}

/// The second step: level 2, which prefetches the record.
#[inline(always)]
fn find_record<const KIND: Kind>(finder: Finder<'_, KIND>, flight: &Flight) -> usize {
    let Some(head) = finder.window(flight.probe.head).map(Head) else {
        return usize::MAX;
    };
    let record = finder.level2(flight.probe, head);
    match finder.layout() {
        Layout::Stubs => finder.prefetch(record),
        layout => {
            let value_start = layout.value_len().unwrap_or(u8::MAX).min(VALUE_START);
            prefetch_record(
                finder,
                record,
                layout.framing(),
                flight.key_len,
                value_start,
            );
        }
    }
    record
}

/// The step for a record that is a stub, which prefetches the record in the heap.
#[inline(always)]
fn follow_stub<const KIND: Kind>(finder: Finder<'_, KIND>, flight: &Flight) {
    if !matches!(finder.layout(), Layout::Fixed { .. })
        && finder.shape().form.has_many_stubs
        && let Some(bytes) = finder.window(flight.record)
        && let Some(offset) = record::stub_target(bytes, flight.probe.digest)
    {
        prefetch_record(
            finder,
            offset.wrapping_sub(BLOCKS_START) as usize,
            heap::SHORT_LENGTHS,
            flight.key_len,
            VALUE_START,
        );
    }
}

/// Prefetches every line of the record at `at` that the comparison or the caller will read. If even
/// one line in ten were left out, waiting for those would take most of the batch's time.
#[inline(always)]
fn prefetch_record<const KIND: Kind>(
    finder: Finder<'_, KIND>,
    at: usize,
    framing: usize,
    key_len: usize,
    value_start: u8,
) {
    let line = |skip: usize| finder.prefetch(at.wrapping_add(skip));
    line(0);
    if KIND == WORD_KEYS {
        return line(7 + usize::from(value_start));
    }
    let width = finder.shape().form.width;
    let last = framing + (key_len + usize::from(value_start)).max(reach(width)) - 1;
    line(last);
    if width > 32 {
        line(last.min(CACHE_LINE));
        line(last.saturating_sub(CACHE_LINE));
    }
}
