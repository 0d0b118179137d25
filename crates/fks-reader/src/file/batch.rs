//! The iterator behind `get_many`: feeds the caller's keys to a [`Pipeline`], a group at a time.

use core::iter::Fuse;
use core::ops::Range;

use fks_format::Key;
use fks_format::vector::{Vectors, Work};

use crate::file::access::Access;
use crate::file::coded_keys::Decoding;
use crate::file::dispatch;
use crate::file::index_file::IndexFile;
use crate::file::matcher::AnyWidth;
use crate::file::pipeline::{GROUP, GROUPS, Pipeline, Turn};

/// The file of each lookup in flight, or the reason `E` why no file here could hold its key.
type Routes<'a, B, E> = [[Result<&'a IndexFile<B>, E>; GROUP]; GROUPS];

pub(crate) struct Batch<'a, A, B, E, I: Iterator, R> {
    access: A,
    /// One of the files that `route` can give.
    any_file: &'a IndexFile<B>,
    /// Whether it is the only file, so that the batch can use the pipeline compiled for its kind.
    is_alone: bool,
    route: R,
    source: Fuse<I>,
    keys: [[Option<I::Item>; GROUP]; GROUPS],
    routes: Routes<'a, B, E>,
    pipeline: Pipeline,
    /// The last group that was answered, its answers, and those that are still to be handed out.
    answered: usize,
    answers: [Option<&'a [u8]>; GROUP],
    ready: Range<usize>,
}

impl<'a, A, B, E, I, R> Batch<'a, A, B, E, I, R>
where
    A: Access,
    B: AsRef<[u8]>,
    E: Copy,
    I: Iterator<Item: Key>,
    R: Fn(&[u8]) -> Result<&'a IndexFile<B>, E>,
{
    /// `route` gives each key's file, which is one of `files`.
    #[inline]
    pub fn new(access: A, keys: I, files: &'a [IndexFile<B>], route: R) -> Self {
        let any_file = &files[0];
        Self {
            access,
            any_file,
            is_alone: files.len() == 1 && !any_file.shape.form.has_coded_keys,
            route,
            source: keys.fuse(),
            keys: [const { [const { None }; GROUP] }; GROUPS],
            routes: [[Ok(any_file); GROUP]; GROUPS],
            pipeline: Pipeline::default(),
            answered: 0,
            answers: [None; GROUP],
            ready: 0..0,
        }
    }

    /// Runs the pipeline until more answers are ready, unless all have been handed out.
    #[inline(never)]
    fn refill(&mut self) {
        loop {
            let (new, old) = self.pipeline.ends();
            let count = self.take_keys(new);
            if count == 0 && self.pipeline.in_flight() == 0 {
                return;
            }
            (self.answered, self.ready) = (old, 0..self.pipeline.len_of(old));
            let (new_bytes, old_bytes) = (key_bytes(&self.keys[new]), key_bytes(&self.keys[old]));
            let turn = Turn {
                pipeline: &mut self.pipeline,
                new_keys: &slices(&new_bytes)[..count],
                old_keys: &slices(&old_bytes),
                answers: &mut self.answers,
            };
            let (any_file, routes) = (self.any_file, &self.routes);
            if self.is_alone {
                dispatch::take_turn(any_file.cpu, any_file.finder(), turn);
            } else {
                any_file.cpu.run(RoutedTurn {
                    turn,
                    routes,
                    any_file,
                });
            }
            if !self.ready.is_empty() {
                return;
            }
        }
    }

    /// Fills `group` with the next keys, and returns how many there were.
    #[inline(always)]
    fn take_keys(&mut self, group: usize) -> usize {
        // With no `Err` to give and no file to choose, routing would only copy `any_file`.
        let must_route = !self.is_alone || size_of::<E>() > 0;
        let mut count = 0;
        for (place, key) in self.keys[group].iter_mut().zip(&mut self.source) {
            if must_route {
                self.routes[group][count] = (self.route)(key.key_bytes().as_ref());
            }
            *place = Some(key);
            count += 1;
        }
        count
    }

    #[inline(always)]
    fn answer(&self, number: usize) -> Result<Option<A::Value<'a>>, E> {
        let view = self.routes[self.answered % GROUPS][number % GROUP]?.view();
        Ok(self.answers[number % GROUP].map(|value| self.access.value(view, value)))
    }
}

#[inline(always)]
fn key_bytes<K: Key>(keys: &[Option<K>; GROUP]) -> [Option<impl AsRef<[u8]>>; GROUP] {
    core::array::from_fn(|number| keys[number].as_ref().map(K::key_bytes))
}

#[inline(always)]
fn slices(keys: &[Option<impl AsRef<[u8]>>; GROUP]) -> [&[u8]; GROUP] {
    core::array::from_fn(|number| keys[number].as_ref().map_or(&[][..], AsRef::as_ref))
}

/// A turn in which each lookup may have another file, of any kind.
struct RoutedTurn<'t, 'a, B, E> {
    turn: Turn<'t, 'a>,
    routes: &'t Routes<'a, B, E>,
    /// Stands in where there is no file. Its answer is then dropped.
    any_file: &'a IndexFile<B>,
}

impl<B: AsRef<[u8]>, E: Copy> Work for RoutedTurn<'_, '_, B, E> {
    type Output = ();

    #[inline(always)]
    fn run(self, vectors: impl Vectors) {
        self.turn.take(
            #[inline(always)]
            |group, number| {
                let file = self.routes[group][number].unwrap_or(self.any_file);
                let plain = AnyWidth::new(vectors, &file.shape);
                (file.finder(), Decoding::new(file.view(), plain))
            },
        );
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
    type Item = Result<Option<A::Value<'a>>, E>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.is_empty() {
            self.refill();
        }
        self.ready.next().map(|number| self.answer(number))
    }

    #[inline]
    fn fold<T, F: FnMut(T, Self::Item) -> T>(mut self, mut total: T, mut add: F) -> T {
        loop {
            for number in core::mem::take(&mut self.ready) {
                total = add(total, self.answer(number));
            }
            self.refill();
            if self.ready.is_empty() {
                return total;
            }
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let taken = self.pipeline.in_flight() + self.ready.len();
        let (low, high) = self.source.size_hint();
        (
            low.saturating_add(taken),
            high.and_then(|high| high.checked_add(taken)),
        )
    }
}
