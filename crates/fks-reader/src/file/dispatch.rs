//! Chooses the copy of the lookup, or of a batch's steps, that was compiled for a file.
//!
//! There is one copy for each instruction set, hash family, vector width and kind of file, so that no
//! lookup has to ask about any of these.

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

/// Something to do with what a file's header says as constants.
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

/// Gives `T` the constants of a [`Task`].
struct With<T, const NH32: bool, const WIDTH: usize, const KIND: Kind>(T);

struct ChooseLookup(Cpu);

impl Task for ChooseLookup {
    type Output = Compiled<Shape>;

    fn run<const NH32: bool, const WIDTH: usize, const KIND: Kind>(self) -> Self::Output {
        self.0.compile::<_, With<Self, NH32, WIDTH, KIND>>()
    }
}

impl<const NH32: bool, const WIDTH: usize, const KIND: Kind> Lookup<Shape>
    for With<ChooseLookup, NH32, WIDTH, KIND>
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

/// The lookup for all rare cases. As the only call, and the last step, it lets the usual path do
/// with fewer registers.
#[inline(never)]
fn get_any<'a>(finder: Finder<'a>, key: &[u8]) -> Option<&'a [u8]> {
    finder.get(key, General)
}

struct TakeTurn<'t, 'a> {
    cpu: Cpu,
    finder: Finder<'a>,
    turn: Turn<'t, 'a>,
}

impl Task for TakeTurn<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<const NH32: bool, const WIDTH: usize, const KIND: Kind>(self) {
        self.cpu.run(With::<_, NH32, WIDTH, KIND>(self));
    }
}

impl<const NH32: bool, const WIDTH: usize, const KIND: Kind> Work
    for With<TakeTurn<'_, '_>, NH32, WIDTH, KIND>
{
    type Output = ();

    #[inline(always)]
    fn run(self, vectors: impl Vectors) {
        let TakeTurn { finder, turn, .. } = self.0;
        turn.take(|_, _| (finder.of_kind::<KIND>(), Vector::<_, WIDTH, NH32>(vectors)));
    }
}
