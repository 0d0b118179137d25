//! Many lookups at once, as a pipeline: each step of a lookup prefetches for its next one, which
//! comes some keys later.

use core::iter::Fuse;
use core::ops::Range;

use fks_format::Key;
use fks_format::block::{Layout, head_len};
use fks_format::prefetch::{CACHE_LINE, prefetch};

use crate::file::lookup::{Probe, prefetch_heap_record};
use crate::file::view::{Form, IndexFile, View};

/// How many keys after its level 1 a lookup compares. All those are in flight together.
const DEPTH: usize = 32;
/// How many keys after its level 1 a lookup finds its record.
const LEVEL2_LAG: usize = 14;
/// How many keys after its level 1 a lookup follows a stub.
const STUB_LAG: usize = 23;
/// Most lookups use one of a block's first so many slots.
const USUAL_SLOTS: usize = 30;
/// As much of a value is prefetched with its key.
const VALUE_START: u8 = 16;

/// A key's value, or the reason `E` why no file here could hold it.
type Answer<'a, E> = Result<Option<&'a [u8]>, E>;

/// The iterator behind `get_many`.
pub(crate) struct Batch<'a, B, E, I: Iterator, R> {
    /// Gives a key's file.
    route: R,
    /// The file of every key, if that is always the same.
    lone: Option<&'a IndexFile<B>>,
    keys: Fuse<I>,
    /// A lookup keeps its place here for one whole turn.
    ring: [Option<Lookup<'a, B, E, I::Item>>; DEPTH],
    /// How many places, from the first, the last turn filled.
    in_flight: usize,
    answers: [Answer<'a, E>; DEPTH],
    /// The part of `answers` that is still to be handed out.
    ready: Range<usize>,
}

struct Lookup<'a, B, E, K> {
    key: K,
    file: Result<&'a IndexFile<B>, E>,
    probe: Probe,
    record: usize,
}

impl<'a, B, E, I, R> Batch<'a, B, E, I, R>
where
    B: AsRef<[u8]>,
    E: Copy,
    I: Iterator<Item: Key>,
    R: Fn(&[u8]) -> Result<&'a IndexFile<B>, E> + Copy,
{
    pub fn new(keys: I, lone: Option<&'a IndexFile<B>>, route: R) -> Self {
        Self {
            route,
            lone,
            keys: keys.fuse(),
            ring: [const { None }; DEPTH],
            in_flight: 0,
            answers: [Ok(None); DEPTH],
            ready: 0..0,
        }
    }

    /// Makes more answers ready, unless all are given.
    #[inline(never)]
    fn refill(&mut self) {
        // An empty ring takes one turn to fill, before another can answer.
        let turns = if self.in_flight == 0 { 2 } else { 1 };
        for _ in 0..turns {
            match self.lone {
                Some(file) if file.shape.form == Form::PAIRS => {
                    self.turn_alone(file, file.view().of_pairs())
                }
                Some(file) => file.view().by_layout(
                    #[inline(always)]
                    |view| self.turn_alone(file, view),
                ),
                None => self.turn(self.route, IndexFile::view),
            }
        }
    }

    #[inline(always)]
    fn turn_alone(&mut self, file: &'a IndexFile<B>, view: View<'a>) {
        self.turn(|_| Ok(file), |_| view);
    }

    /// Goes once round the ring: answers the lookups there, and starts new ones in their places.
    #[inline(always)]
    fn turn(
        &mut self,
        route: impl Fn(&[u8]) -> Result<&'a IndexFile<B>, E>,
        view: impl Fn(&'a IndexFile<B>) -> View<'a>,
    ) {
        let mut started = 0;
        for step in 0..DEPTH {
            if let Some(Lookup {
                key,
                file: Ok(file),
                probe,
                record,
            }) = &mut self.ring[(step + DEPTH - LEVEL2_LAG) % DEPTH]
            {
                *record = find_record(view(file), *probe, key.key_bytes().as_ref().len());
            }
            if let Some(Lookup {
                key,
                file: Ok(file),
                probe,
                record,
            }) = &self.ring[(step + DEPTH - STUB_LAG) % DEPTH]
            {
                follow_stub(view(file), *probe, *record, key.key_bytes().as_ref().len());
            }
            if let Some(Lookup {
                key,
                file,
                probe,
                record,
            }) = &self.ring[step]
            {
                self.answers[step] = match *file {
                    Ok(file) => Ok(view(file).value(*probe, *record, key.key_bytes().as_ref(), ())),
                    Err(reason) => Err(reason),
                };
            }
            let Some(key) = self.keys.next() else {
                self.ring[step] = None;
                continue;
            };
            let file = route(key.key_bytes().as_ref());
            let probe = match file {
                Ok(file) => start(view(file), key.key_bytes().as_ref()),
                Err(_) => Probe::default(),
            };
            self.ring[step] = Some(Lookup {
                key,
                file,
                probe,
                record: 0,
            });
            started += 1;
        }
        self.ready = 0..core::mem::replace(&mut self.in_flight, started);
    }
}

#[inline(always)]
fn start(view: View<'_>, key: &[u8]) -> Probe {
    let probe = view.level1(key);
    prefetch(view.file, probe.head);
    let span = head_len(view.form.layout, USUAL_SLOTS, false);
    if span > CACHE_LINE || usize::from(view.form.pitch) != CACHE_LINE {
        prefetch(view.file, probe.head + span);
    }
    probe
}

#[inline(always)]
fn find_record(view: View<'_>, probe: Probe, key_len: usize) -> usize {
    let record = view.level2(probe).unwrap_or(usize::MAX);
    prefetch(view.file, record);
    let last = match view.form.layout {
        // These records never cross a cache line.
        _ if view.form == Form::PAIRS => return record,
        Layout::Fixed { value_len, .. } => {
            (key_len + usize::from(value_len.min(VALUE_START))).wrapping_sub(1)
        }
        Layout::Variable { value_len } => {
            key_len + usize::from(value_len.unwrap_or(u8::MAX).min(VALUE_START))
        }
    };
    prefetch(view.file, record.wrapping_add(last));
    record
}

#[inline(always)]
fn follow_stub(view: View<'_>, probe: Probe, record: usize, key_len: usize) {
    if view.form.has_many_stubs
        && let Some(offset) = view.stub_target(probe, record)
    {
        prefetch_heap_record(view.file, offset, key_len);
    }
}

impl<'a, B, E, I, R> Iterator for Batch<'a, B, E, I, R>
where
    B: AsRef<[u8]>,
    E: Copy,
    I: Iterator<Item: Key>,
    R: Fn(&[u8]) -> Result<&'a IndexFile<B>, E> + Copy,
{
    type Item = Answer<'a, E>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.is_empty() {
            self.refill();
        }
        self.ready.next().map(|at| self.answers[at % DEPTH])
    }

    fn fold<T, F: FnMut(T, Self::Item) -> T>(mut self, mut total: T, mut add: F) -> T {
        loop {
            total = self.answers[self.ready.clone()]
                .iter()
                .copied()
                .fold(total, &mut add);
            self.refill();
            if self.ready.is_empty() {
                return total;
            }
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let (taken, (low, high)) = (self.in_flight + self.ready.len(), self.keys.size_hint());
        (
            low.saturating_add(taken),
            high.and_then(|high| high.checked_add(taken)),
        )
    }
}
