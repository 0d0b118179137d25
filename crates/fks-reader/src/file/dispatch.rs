//! Chooses the copies of the lookup and of a batch's steps that were compiled for a file.
//!
//! There is one copy for each instruction set, hash family, vector width and kind of file, so that
//! no lookup branches on any of these.

use fks_format::hash::{Family, Hashing};
use fks_format::vector::{
    Compiled, Cpu, Kernel, MAX_WIDTH, MIN_WIDTH, Portable, Signature, Vectors,
};

use crate::file::ahead;
use crate::file::coded_keys::Decoding;
use crate::file::finder::Finder;
use crate::file::form::{
    FIXED, FIXED_FILTERED, Kind, STUBS, VARIABLE_BOTH, VARIABLE_KEYS, WORD_KEYS,
};
use crate::file::lookup::Candidate;
use crate::file::matcher::{AnyWidth, General, Matcher, Vector};
use crate::file::shape::Shape;

/// The code that was chosen for a file.
#[derive(Clone)]
pub(crate) struct Kernels {
    /// A whole lookup.
    pub get: Compiled<Getting>,
    // The steps of a lookup in a batch.
    pub digest: Compiled<Hashing>,
    pub locate: fn(Finder<'_>, u64, usize) -> usize,
    pub answer: Compiled<Answering>,
}

impl Kernels {
    pub fn new(cpu: Cpu, shape: &Shape) -> Self {
        let Shape { header, form, .. } = shape;
        let mut kernels = match (header.family, form.width) {
            // The families agree on keys of one word.
            (_, 8) => Self::by_kind::<false, 8>(cpu, shape),
            (Family::Nh32, 16) => Self::by_kind::<true, 16>(cpu, shape),
            (Family::Nh32, 32) => Self::by_kind::<true, 32>(cpu, shape),
            (Family::Nh32, 64) => Self::by_kind::<true, 64>(cpu, shape),
            (Family::Nh32, _) => Self::by_kind::<true, MAX_WIDTH>(cpu, shape),
            (Family::Nh64, 16) => Self::by_kind::<false, 16>(cpu, shape),
            (Family::Nh64, 32) => Self::by_kind::<false, 32>(cpu, shape),
            (Family::Nh64, _) => Self::by_kind::<false, MAX_WIDTH>(cpu, shape),
        };
        if form.has_coded_keys {
            kernels.get = cpu.compile::<_, Coded>();
            kernels.answer = cpu.compile::<_, Coded>();
        }
        kernels
    }

    fn by_kind<const NH32: bool, const WIDTH: usize>(cpu: Cpu, shape: &Shape) -> Self {
        match shape.form.kind {
            WORD_KEYS | FIXED => Self::of::<NH32, WIDTH, FIXED>(cpu, shape),
            FIXED_FILTERED => Self::of::<NH32, WIDTH, FIXED_FILTERED>(cpu, shape),
            VARIABLE_KEYS => Self::of::<NH32, WIDTH, VARIABLE_KEYS>(cpu, shape),
            VARIABLE_BOTH => Self::of::<NH32, WIDTH, VARIABLE_BOTH>(cpu, shape),
            _ => Self::of::<NH32, WIDTH, STUBS>(cpu, shape),
        }
    }

    fn of<const NH32: bool, const WIDTH: usize, const KIND: Kind>(cpu: Cpu, shape: &Shape) -> Self {
        Self {
            get: cpu.compile::<_, Get<NH32, WIDTH, KIND>>(),
            digest: shape.level1.compile(cpu, WIDTH),
            locate: locate::<WIDTH, KIND>,
            answer: cpu.compile::<_, Answer<WIDTH, KIND>>(),
        }
    }
}

/// An unused argument. It keeps the key out of the register that x86's wide multiplication needs,
/// which saves each lookup some moves.
pub(crate) type Spare = core::mem::MaybeUninit<usize>;

/// The signature of a whole lookup.
pub(crate) struct Getting;

impl Signature for Getting {
    type Source<'a> = Finder<'a>;
    type Place = Spare;
    type Output<'a> = Option<&'a [u8]>;
}

/// The signature of a lookup's last step.
pub(crate) struct Answering;

impl Signature for Answering {
    type Source<'a> = Finder<'a>;
    type Place = Candidate;
    type Output<'a> = Option<&'a [u8]>;
}

struct Get<const NH32: bool, const WIDTH: usize, const KIND: Kind>;

impl<'a, const NH32: bool, const WIDTH: usize, const KIND: Kind> Kernel<'a, Getting>
    for Get<NH32, WIDTH, KIND>
{
    #[inline(always)]
    fn run(vectors: impl Vectors, finder: Finder<'a>, _: Spare, key: &[u8]) -> Option<&'a [u8]> {
        let of_kind = finder.of_kind::<KIND>();
        if WIDTH < MIN_WIDTH && key.len() == WIDTH {
            of_kind.get(key, Vector::<_, WIDTH, NH32>(Portable))
        } else if WIDTH >= MIN_WIDTH && key.len() <= WIDTH {
            of_kind.get(key, Vector::<_, WIDTH, NH32>(vectors))
        } else {
            get_unusual_key(finder, key)
        }
    }
}

/// The lookup for the few keys that do not suit a file's width.
#[inline(never)]
fn get_unusual_key<'a>(finder: Finder<'a>, key: &[u8]) -> Option<&'a [u8]> {
    finder.get(key, General)
}

fn locate<const WIDTH: usize, const KIND: Kind>(
    finder: Finder<'_>,
    digest: u64,
    key_len: usize,
) -> usize {
    ahead::locate(finder.of_kind::<KIND>(), digest, key_len, WIDTH)
}

struct Answer<const WIDTH: usize, const KIND: Kind>;

impl<'a, const WIDTH: usize, const KIND: Kind> Kernel<'a, Answering> for Answer<WIDTH, KIND> {
    #[inline(always)]
    fn run(
        vectors: impl Vectors,
        finder: Finder<'a>,
        candidate: Candidate,
        key: &[u8],
    ) -> Option<&'a [u8]> {
        let of_kind = finder.of_kind::<KIND>();
        // Comparing does not depend on the hash family.
        if WIDTH < MIN_WIDTH && key.len() == WIDTH {
            of_kind.answer(candidate, key, Vector::<_, WIDTH, true>(Portable))
        } else if WIDTH >= MIN_WIDTH && key.len() <= WIDTH {
            of_kind.answer(candidate, key, Vector::<_, WIDTH, true>(vectors))
        } else {
            answer_unusual_key(finder, candidate, key)
        }
    }
}

#[inline(never)]
fn answer_unusual_key<'a>(
    finder: Finder<'a>,
    candidate: Candidate,
    key: &[u8],
) -> Option<&'a [u8]> {
    finder.answer(candidate, key, General)
}

/// The kernels for coded keys. Decoding costs more than the branches on the layout and the hash
/// family, so one copy serves them all.
struct Coded;

impl Coded {
    #[inline(always)]
    fn matcher(vectors: impl Vectors, finder: Finder<'_>) -> impl Matcher {
        Decoding::new(finder.view(), AnyWidth::new(vectors, finder.shape()))
    }
}

impl<'a> Kernel<'a, Getting> for Coded {
    #[inline(always)]
    fn run(vectors: impl Vectors, finder: Finder<'a>, _: Spare, key: &[u8]) -> Option<&'a [u8]> {
        finder.get(key, Self::matcher(vectors, finder))
    }
}

impl<'a> Kernel<'a, Answering> for Coded {
    #[inline(always)]
    fn run(
        vectors: impl Vectors,
        finder: Finder<'a>,
        candidate: Candidate,
        key: &[u8],
    ) -> Option<&'a [u8]> {
        finder.answer(candidate, key, Self::matcher(vectors, finder))
    }
}
