//! Chooses the copy of the lookup, or of a batch's steps, that was compiled for a file.
//!
//! There is one copy for each instruction set, hash family, vector width and kind of file, so that
//! no lookup branches on any of these.

use fks_format::hash::Family;
use fks_format::vector::{Compiled, Cpu, Lookup, MAX_WIDTH, Vectors, Work};

use crate::file::coded_keys::GetCoded;
use crate::file::finder::Finder;
use crate::file::form::{
    FIXED, FIXED_FILTERED, Kind, STUBS, VARIABLE_BOTH, VARIABLE_KEYS, WORD_KEYS,
};
use crate::file::lookup::Outcome;
use crate::file::matcher::{General, Vector, Word};
use crate::file::pipeline::Turn;
use crate::file::shape::Shape;

/// The lookup for a file.
pub(crate) fn lookup(cpu: Cpu, shape: &Shape) -> Compiled<Shape> {
    if shape.form.has_coded_keys {
        return cpu.compile::<_, GetCoded>();
    }
    specialise(shape, ChooseLookup(cpu))
}

/// Takes a turn of a batch whose keys are all looked up in `finder`, a file without coded keys.
pub(crate) fn take_turn<'a>(cpu: Cpu, finder: Finder<'a>, turn: Turn<'_, 'a>) {
    if finder.shape().form.kind == WORD_KEYS {
        return turn.take(|_, _| (finder.of_kind::<WORD_KEYS>(), Word));
    }
    specialise(finder.shape(), TakeTurn { cpu, finder, turn });
}

/// Code that takes a file's hash family, vector width and kind as compile-time constants.
trait Task {
    type Output;

    fn run<const NH32: bool, const WIDTH: usize, const KIND: Kind>(self) -> Self::Output;
}

#[inline(always)]
fn specialise<T: Task>(shape: &Shape, task: T) -> T::Output {
    let kind = shape.form.kind;
    match (shape.header.family, shape.form.width) {
        (Family::Nh32, 32) => by_kind::<T, true, 32>(kind, task),
        (Family::Nh32, 64) => by_kind::<T, true, 64>(kind, task),
        (Family::Nh32, _) => by_kind::<T, true, MAX_WIDTH>(kind, task),
        (Family::Nh64, 32) => by_kind::<T, false, 32>(kind, task),
        (Family::Nh64, _) => by_kind::<T, false, MAX_WIDTH>(kind, task),
    }
}

#[inline(always)]
fn by_kind<T: Task, const NH32: bool, const WIDTH: usize>(kind: Kind, task: T) -> T::Output {
    match kind {
        WORD_KEYS | FIXED => task.run::<NH32, WIDTH, FIXED>(),
        FIXED_FILTERED => task.run::<NH32, WIDTH, FIXED_FILTERED>(),
        VARIABLE_KEYS => task.run::<NH32, WIDTH, VARIABLE_KEYS>(),
        VARIABLE_BOTH => task.run::<NH32, WIDTH, VARIABLE_BOTH>(),
        _ => task.run::<NH32, WIDTH, STUBS>(),
    }
}

struct ChooseLookup(Cpu);

impl Task for ChooseLookup {
    type Output = Compiled<Shape>;

    fn run<const NH32: bool, const WIDTH: usize, const KIND: Kind>(self) -> Self::Output {
        self.0.compile::<_, Get<NH32, WIDTH, KIND>>()
    }
}

struct Get<const NH32: bool, const WIDTH: usize, const KIND: Kind>;

impl<const NH32: bool, const WIDTH: usize, const KIND: Kind> Lookup<Shape>
    for Get<NH32, WIDTH, KIND>
{
    #[inline(always)]
    fn run<'a>(
        vectors: impl Vectors,
        shape: &'a Shape,
        file: &'a [u8],
        key: &[u8],
    ) -> Option<&'a [u8]> {
        let finder = Finder::<KIND>::new(file, shape)?;
        if key.len() <= WIDTH {
            match finder.find(key, Vector::<_, WIDTH, NH32>(vectors)) {
                Outcome::Found(value) => return Some(value),
                Outcome::Absent => return None,
                Outcome::InHeap => {}
            }
        }
        get_any(finder.of_kind(), key)
    }
}

/// The lookup for all rare cases. The usual path calls nothing else and calls this last, so it has
/// no registers to save.
#[inline(never)]
fn get_any<'a>(finder: Finder<'a>, key: &[u8]) -> Option<&'a [u8]> {
    finder.get(key, General)
}

/// Each step of a turn is compiled only for the constants that matter to it.
struct TakeTurn<'t, 'a> {
    cpu: Cpu,
    finder: Finder<'a>,
    turn: Turn<'t, 'a>,
}

impl Task for TakeTurn<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<const NH32: bool, const WIDTH: usize, const KIND: Kind>(mut self) {
        let cpu = self.cpu;
        cpu.run(Start::<NH32, WIDTH>(&mut self));
        locate::<KIND>(&mut self);
        cpu.run(Answer::<WIDTH, KIND>(&mut self));
    }
}

struct Start<'r, 't, 'a, const NH32: bool, const WIDTH: usize>(&'r mut TakeTurn<'t, 'a>);

impl<const NH32: bool, const WIDTH: usize> Work for Start<'_, '_, '_, NH32, WIDTH> {
    type Output = ();

    #[inline(always)]
    fn run(self, vectors: impl Vectors) {
        let reading = (self.0.finder, Vector::<_, WIDTH, NH32>(vectors));
        self.0.turn.start(|_, _| reading);
    }
}

#[inline(never)]
fn locate<const KIND: Kind>(task: &mut TakeTurn<'_, '_>) {
    let finder = task.finder.of_kind::<KIND>();
    task.turn.locate(|_, _| finder);
}

struct Answer<'r, 't, 'a, const WIDTH: usize, const KIND: Kind>(&'r mut TakeTurn<'t, 'a>);

impl<const WIDTH: usize, const KIND: Kind> Work for Answer<'_, '_, '_, WIDTH, KIND> {
    type Output = ();

    #[inline(always)]
    fn run(self, vectors: impl Vectors) {
        // Comparing does not depend on the hash family.
        let reading = (
            self.0.finder.of_kind::<KIND>(),
            Vector::<_, WIDTH, true>(vectors),
        );
        self.0.turn.answer(|_, _| reading);
    }
}
