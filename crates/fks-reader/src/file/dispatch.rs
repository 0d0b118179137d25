//! Chooses, when a file is opened, the copy of the lookup that was compiled for it.
//!
//! There is one copy for each instruction set, hash family, vector width and kind of layout, so that
//! no lookup has to ask about any of these.

use fks_format::hash::Family;
use fks_format::vector::{Compiled, Cpu, Lookup, MAX_WIDTH, Vectors};

use crate::file::coded_keys::GetCoded;
use crate::file::matcher::{General, Vector};
use crate::file::shape::{FIXED, FIXED_FILTERED, STUBS, Shape, VARIABLE_BOTH, VARIABLE_KEYS, View};

pub(crate) fn choose(cpu: Cpu, shape: &Shape) -> Compiled<Shape> {
    if shape.form.has_coded_keys {
        return cpu.compile::<_, GetCoded>();
    }
    let kind = shape.form.kind();
    match (shape.header.family, shape.form.width) {
        (Family::Nh32, 32) => by_kind::<true, 32>(cpu, kind),
        (Family::Nh32, 64) => by_kind::<true, 64>(cpu, kind),
        (Family::Nh32, _) => by_kind::<true, MAX_WIDTH>(cpu, kind),
        (Family::Nh64, 32) => by_kind::<false, 32>(cpu, kind),
        (Family::Nh64, _) => by_kind::<false, MAX_WIDTH>(cpu, kind),
    }
}

fn by_kind<const NH32: bool, const WIDTH: usize>(cpu: Cpu, kind: u8) -> Compiled<Shape> {
    match kind {
        FIXED => cpu.compile::<_, Get<NH32, WIDTH, FIXED>>(),
        FIXED_FILTERED => cpu.compile::<_, Get<NH32, WIDTH, FIXED_FILTERED>>(),
        VARIABLE_KEYS => cpu.compile::<_, Get<NH32, WIDTH, VARIABLE_KEYS>>(),
        VARIABLE_BOTH => cpu.compile::<_, Get<NH32, WIDTH, VARIABLE_BOTH>>(),
        _ => cpu.compile::<_, Get<NH32, WIDTH, STUBS>>(),
    }
}

struct Get<const NH32: bool, const WIDTH: usize, const KIND: u8>;

impl<const NH32: bool, const WIDTH: usize, const KIND: u8> Lookup<Shape>
    for Get<NH32, WIDTH, KIND>
{
    #[inline(always)]
    fn run<'a>(
        vectors: impl Vectors,
        shape: &'a Shape,
        file: &'a [u8],
        key: &[u8],
    ) -> Option<&'a [u8]> {
        if key.len() > WIDTH {
            return get_longer(shape, file, key);
        }
        let form = shape.form.of_kind::<KIND>();
        View { file, shape, form }.get(key, Vector::<_, WIDTH, NH32>(vectors))
    }
}

/// The lookup for a key that is longer than the vectors chosen for its file.
#[inline(never)]
fn get_longer<'a>(shape: &'a Shape, file: &'a [u8], key: &[u8]) -> Option<&'a [u8]> {
    View::new(file, shape).get(key, General)
}
