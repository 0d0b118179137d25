//! Many lookups at once, as a pipeline. Each step of a lookup asks for the memory that its next step
//! needs, and that step comes some keys later, when the memory has arrived.

use core::iter::Fuse;
use core::ops::{ControlFlow, Range};

use fks_format::block::{Layout, head_len};
use fks_format::prefetch::{CACHE_LINE, prefetch_ahead};
use fks_format::vector::{Vectors, Work};
use fks_format::{Key, record};

use crate::file::access::Access;
use crate::file::index_file::IndexFile;
use crate::file::lookup::{Probe, heap_lines};
use crate::file::matcher::{AnyWidth, Matcher, Word};
use crate::file::shape::View;

/// How many keys after its level 1 a lookup compares. All those are in flight together.
const DEPTH: usize = 64;
/// How many keys after its level 1 a lookup finds its record.
const LEVEL2_LAG: usize = 30;
/// How many keys after its level 1 a lookup follows a stub.
const STUB_LAG: usize = 46;
/// How many answers are made at a time for a caller who takes them one by one.
const ANSWERS: usize = 32;
/// Most lookups use one of a block's first so many slots.
const USUAL_SLOTS: usize = 30;
/// This much of a value is prefetched with its key.
const VALUE_START: u8 = 16;

/// A key's value, or the reason `E` why no file here could hold it.
type Answer<'a, A, E> = Result<Option<<A as Access>::Value<'a>>, E>;

/// The iterator behind `get_many`.
pub(crate) struct Batch<'a, A: Access, B, E, I: Iterator, R> {
    pipeline: Pipeline<'a, A, B, E, I, R>,
    answers: [Answer<'a, A, E>; ANSWERS],
    /// The part of `answers` that is still to be handed out.
    ready: Range<usize>,
}

struct Pipeline<'a, A: Access, B, E, I: Iterator, R> {
    access: A,
    /// All files that `route` can give. Never empty.
    files: &'a [IndexFile<B>],
    /// Gives a key's file.
    route: R,
    keys: Fuse<I>,
    /// The lookups in flight. Each keeps its place for one whole turn.
    ring: [Option<Flight<'a, B, E, I::Item>>; DEPTH],
    /// The place of the oldest lookup, which the next one takes.
    oldest: usize,
    in_flight: usize,
}

/// A lookup in flight.
struct Flight<'a, B, E, K> {
    key: K,
    file: Result<&'a IndexFile<B>, E>,
    probe: Probe,
    /// The offset of its record, once level 2 has found it.
    record: usize,
}

impl<'a, A, B, E, I, R> Batch<'a, A, B, E, I, R>
where
    A: Access,
    B: AsRef<[u8]>,
    E: Copy,
    I: Iterator<Item: Key>,
    R: Fn(&[u8]) -> Result<&'a IndexFile<B>, E>,
{
    pub fn new(access: A, keys: I, files: &'a [IndexFile<B>], route: R) -> Self {
        let pipeline = Pipeline {
            access,
            files,
            route,
            keys: keys.fuse(),
            ring: [const { None }; DEPTH],
            oldest: 0,
            in_flight: 0,
        };
        Self {
            pipeline,
            answers: [Ok(None); ANSWERS],
            ready: 0..0,
        }
    }

    /// Makes more answers ready, unless all are given.
    #[inline(never)]
    fn refill(&mut self) {
        let count = self.pipeline.run(0, |count, answer| {
            self.answers[count % ANSWERS] = answer;
            match count + 1 {
                ANSWERS => ControlFlow::Break(ANSWERS),
                count => ControlFlow::Continue(count),
            }
        });
        self.ready = 0..count;
    }
}

/// A call of [`Pipeline::run`], to be compiled for each instruction set.
struct Run<'p, P, T, F> {
    pipeline: &'p mut P,
    total: T,
    take: F,
}

impl<'a, A, B, E, I, R, T, F> Work for Run<'_, Pipeline<'a, A, B, E, I, R>, T, F>
where
    A: Access,
    B: AsRef<[u8]>,
    E: Copy,
    I: Iterator<Item: Key>,
    R: Fn(&[u8]) -> Result<&'a IndexFile<B>, E>,
    F: FnMut(T, Answer<'a, A, E>) -> ControlFlow<T, T>,
{
    type Output = T;

    #[inline(always)]
    fn run(self, vectors: impl Vectors) -> T {
        let access = self.pipeline.access;
        let reading = |file: &'a IndexFile<B>| {
            let view = file.view();
            (
                view,
                access.matcher(view, AnyWidth::new(vectors, &file.shape)),
            )
        };
        self.pipeline.steps(reading, self.total, self.take)
    }
}

impl<'a, A, B, E, I, R> Pipeline<'a, A, B, E, I, R>
where
    A: Access,
    B: AsRef<[u8]>,
    E: Copy,
    I: Iterator<Item: Key>,
    R: Fn(&[u8]) -> Result<&'a IndexFile<B>, E>,
{
    /// Folds answers into `total` until `take` breaks or all are given.
    #[inline(always)]
    fn run<T>(
        &mut self,
        total: T,
        take: impl FnMut(T, Answer<'a, A, E>) -> ControlFlow<T, T>,
    ) -> T {
        match self.files {
            [file] if file.shape.form.has_word_keys() => {
                let view = file.view_of_word_keys();
                self.steps(|_| (view, Word), total, take)
            }
            files => files[0].cpu.run(Run {
                pipeline: self,
                total,
                take,
            }),
        }
    }

    /// Goes round the ring. `reading` says how to read a file.
    #[inline(always)]
    fn steps<T, M: Matcher>(
        &mut self,
        reading: impl Fn(&'a IndexFile<B>) -> (View<'a>, M),
        mut total: T,
        mut take: impl FnMut(T, Answer<'a, A, E>) -> ControlFlow<T, T>,
    ) -> T {
        let (mut place, mut in_flight) = (self.oldest % DEPTH, self.in_flight);
        loop {
            let behind = |lag: usize| (place + DEPTH - lag) % DEPTH;
            if let Some(Flight {
                key,
                file: Ok(file),
                probe,
                record,
            }) = &mut self.ring[behind(LEVEL2_LAG)]
            {
                *record = find_record(reading(file).0, *probe, key.key_bytes().as_ref().len());
            }
            if let Some(Flight {
                key,
                file: Ok(file),
                probe,
                record,
            }) = &self.ring[behind(STUB_LAG)]
            {
                follow_stub(
                    reading(file).0,
                    *probe,
                    *record,
                    key.key_bytes().as_ref().len(),
                );
            }
            let mut flow = ControlFlow::Continue(());
            if let Some(Flight {
                key,
                file,
                probe,
                record,
            }) = &self.ring[place]
            {
                let answer = match *file {
                    Ok(file) => {
                        let (view, matcher) = reading(file);
                        let value = view.value(*probe, *record, key.key_bytes().as_ref(), matcher);
                        Ok(value.map(|value| self.access.value(view, value)))
                    }
                    Err(reason) => Err(reason),
                };
                in_flight -= 1;
                (total, flow) = match take(total, answer) {
                    ControlFlow::Continue(total) => (total, ControlFlow::Continue(())),
                    ControlFlow::Break(total) => (total, ControlFlow::Break(())),
                };
            }
            if let Some(key) = self.keys.next() {
                let file = (self.route)(key.key_bytes().as_ref());
                let probe = match file {
                    Ok(file) => {
                        let (view, matcher) = reading(file);
                        start(
                            view,
                            matcher.digest(&view.shape.level1, key.key_bytes().as_ref()),
                        )
                    }
                    Err(_) => Probe::default(),
                };
                self.ring[place] = Some(Flight {
                    key,
                    file,
                    probe,
                    record: 0,
                });
                in_flight += 1;
            } else {
                self.ring[place] = None;
                if in_flight == 0 {
                    flow = ControlFlow::Break(());
                }
            }
            place = (place + 1) % DEPTH;
            if flow.is_break() {
                (self.oldest, self.in_flight) = (place, in_flight);
                return total;
            }
        }
    }
}

/// The first step: level 1, which asks for the head.
#[inline(always)]
fn start(view: View<'_>, digest: u64) -> Probe {
    let probe = view.level1(digest);
    prefetch_ahead(view.file, probe.head);
    let span = head_len(view.form.layout, USUAL_SLOTS, false);
    if span > CACHE_LINE || usize::from(view.form.pitch) != CACHE_LINE {
        prefetch_ahead(view.file, probe.head + span);
    }
    probe
}

/// The second step: level 2, which asks for the record.
#[inline(always)]
fn find_record(view: View<'_>, probe: Probe, key_len: usize) -> usize {
    let record = view.level2(probe).unwrap_or(usize::MAX);
    prefetch_ahead(view.file, record);
    let layout = view.form.layout;
    if layout != Layout::Stubs {
        let value_start = layout.value_len().unwrap_or(u8::MAX).min(VALUE_START);
        let len = layout.framing() + key_len + usize::from(value_start);
        prefetch_ahead(view.file, record.wrapping_add(len).wrapping_sub(1));
    }
    record
}

/// The step for a record that is a stub, which asks for the record in the heap.
#[inline(always)]
fn follow_stub(view: View<'_>, probe: Probe, at: usize, key_len: usize) {
    if view.form.has_many_stubs
        && let Some(bytes) = view.file.get(at..)
        && let Some(offset) = record::stub_target(bytes, probe.digest)
    {
        for at in heap_lines(offset, key_len) {
            prefetch_ahead(view.file, at);
        }
    }
}

impl<'a, A, B, E, I, R> Iterator for Batch<'a, A, B, E, I, R>
where
    A: Access,
    B: AsRef<[u8]>,
    E: Copy,
    I: Iterator<Item: Key>,
    R: Fn(&[u8]) -> Result<&'a IndexFile<B>, E>,
{
    type Item = Answer<'a, A, E>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.is_empty() {
            self.refill();
        }
        self.ready.next().map(|at| self.answers[at % ANSWERS])
    }

    fn fold<T, F: FnMut(T, Self::Item) -> T>(mut self, total: T, mut add: F) -> T {
        let total = self.answers[self.ready]
            .iter()
            .copied()
            .fold(total, &mut add);
        self.pipeline.run(
            total,
            #[inline(always)]
            move |total, answer| ControlFlow::Continue(add(total, answer)),
        )
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let taken = self.pipeline.in_flight + self.ready.len();
        let (low, high) = self.pipeline.keys.size_hint();
        (
            low.saturating_add(taken),
            high.and_then(|high| high.checked_add(taken)),
        )
    }
}
