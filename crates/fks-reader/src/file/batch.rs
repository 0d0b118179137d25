//! The iterator behind `get_many`: feeds the caller's keys to a [`Pipeline`].

use core::iter::Fuse;

use fks_format::Key;

use crate::file::access::Access;
use crate::file::form::{WORD_KEYS, WORD_PAIRS};
use crate::file::index_file::IndexFile;
use crate::file::pipeline::{Alone, Answer, Pipeline, Routes, SEATS};
use crate::file::steps::{Called, Inlined};

pub(crate) struct Batch<'a, A, B, E, I: Iterator, R> {
    access: A,
    files: Files<'a, B>,
    router: Router<'a, B, E, R>,
    source: Fuse<I>,
    pipeline: Pipeline<I::Item>,
    answered: u64,
}

/// The cases for which the pipeline is compiled separately.
enum Files<'a, B> {
    WordPairs(&'a IndexFile<B>),
    WordKeys(&'a IndexFile<B>),
    One(&'a IndexFile<B>),
    Routed,
}

/// Evaluates `$body` with `$routes` naming the fastest [`Routes`] for `$batch`.
macro_rules! with_routes {
    ($batch:expr, $routes:ident => $body:expr) => {
        match $batch.files {
            Files::WordPairs(file) => {
                let $routes = &mut Alone(Inlined::<WORD_PAIRS>::new(file));
                $body
            }
            Files::WordKeys(file) => {
                let $routes = &mut Alone(Inlined::<WORD_KEYS>::new(file));
                $body
            }
            Files::One(file) => {
                let $routes = &mut Alone(Called::new(file));
                $body
            }
            Files::Routed => {
                let $routes = &mut $batch.router;
                $body
            }
        }
    };
}

/// Asks `route` for each lookup's file.
struct Router<'a, B, E, R> {
    route: R,
    files: [Result<&'a IndexFile<B>, E>; SEATS],
    has_many_stubs: bool,
}

impl<'a, B, E, R> Routes<'a, E> for Router<'a, B, E, R>
where
    B: AsRef<[u8]>,
    E: Copy,
    R: Fn(&[u8]) -> Result<&'a IndexFile<B>, E>,
{
    type Steps = Called<'a>;

    #[inline(always)]
    fn assign(&mut self, seat: usize, key: &[u8]) {
        self.files[seat] = (self.route)(key);
    }

    #[inline(always)]
    fn steps(&self, seat: usize) -> Result<Called<'a>, E> {
        self.files[seat].map(Called::new)
    }

    #[inline(always)]
    fn has_many_stubs(&self) -> bool {
        self.has_many_stubs
    }
}

impl<'a, A, B, E: Copy, I: Iterator<Item: Key>, R> Batch<'a, A, B, E, I, R> {
    /// `route` gives each key's file, which is one of `files`.
    #[inline]
    pub fn new(access: A, keys: I, files: &'a [IndexFile<B>], route: R) -> Self {
        let first = &files[0];
        // With an error to give, even a single file needs routing.
        let is_routed = files.len() > 1 || size_of::<E>() > 0;
        Self {
            access,
            files: match &first.shape.form {
                _ if is_routed => Files::Routed,
                form if form.has_word_pairs() => Files::WordPairs(first),
                form if form.kind == WORD_KEYS => Files::WordKeys(first),
                _ => Files::One(first),
            },
            router: Router {
                route,
                files: [Ok(first); SEATS],
                // Shards are alike enough for one to speak for all.
                has_many_stubs: first.shape.form.has_many_stubs,
            },
            source: keys.fuse(),
            pipeline: Pipeline::new(),
            answered: 0,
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
    type Item = Result<Option<A::Value<'a>>, E>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (pipeline, source) = (&mut self.pipeline, &mut self.source);
        let answer = with_routes!(self, routes => pipeline.answer(self.answered, source, routes))?;
        self.answered += 1;
        Some(hand_out(self.access, answer))
    }

    #[inline]
    fn fold<T, F: FnMut(T, Self::Item) -> T>(mut self, mut total: T, mut add: F) -> T {
        let mut answered = self.answered;
        with_routes!(self, routes => {
            while let Some(answer) = self.pipeline.answer(answered, &mut self.source, routes) {
                total = add(total, hand_out(self.access, answer));
                answered += 1;
            }
        });
        total
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let (taken, (low, high)) = (self.pipeline.len(), self.source.size_hint());
        (
            low.saturating_add(taken),
            high.and_then(|high| high.checked_add(taken)),
        )
    }
}

#[inline(always)]
fn hand_out<A: Access, E>(
    access: A,
    answer: Result<Answer<'_>, E>,
) -> Result<Option<A::Value<'_>>, E> {
    let (view, value) = answer?;
    Ok(value.map(|value| access.value(view, value)))
}
