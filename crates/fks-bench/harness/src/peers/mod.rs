//! The stores that fks is measured against, one to a file.
//!
//! Each function gives a store's driver for a shape of record, or `None` if the store does not take
//! that shape. They are not generic, so that the timing loops are compiled in this crate.

mod fst;
mod hashbrown;
mod lexindex;
mod limit;
mod lmdb;
mod odht;
mod perfect;
pub mod tinycdb;

use self::{
    hashbrown::{Arena, Inline},
    lexindex::Lexindex,
    odht::Odht,
    perfect::{Cells, Function, Offsets, PerfectStore, Phast, PtrHash},
};
use crate::{
    driver::Driver,
    shape::{Digests, Integers, LongKeys, LongValues, Rows, ShapeName, Strings, Uuids, Varied},
    with_shape,
};

/// A perfect hash function over packed records. Records of one width need no offsets.
fn packed<F: Function>(shape: ShapeName) -> Option<Driver> {
    Some(match shape {
        ShapeName::Strings => Driver::of::<PerfectStore<F, Offsets, Strings>, Strings>(),
        ShapeName::LongKeys => Driver::of::<PerfectStore<F, Offsets, LongKeys>, LongKeys>(),
        ShapeName::Rows => Driver::of::<PerfectStore<F, Offsets, Rows>, Rows>(),
        ShapeName::Varied => Driver::of::<PerfectStore<F, Offsets, Varied>, Varied>(),
        ShapeName::Integers => Driver::of::<PerfectStore<F, Cells, Integers>, Integers>(),
        ShapeName::Digests => Driver::of::<PerfectStore<F, Cells, Digests>, Digests>(),
        ShapeName::Uuids => Driver::of::<PerfectStore<F, Cells, Uuids>, Uuids>(),
        ShapeName::LongValues => Driver::of::<PerfectStore<F, Cells, LongValues>, LongValues>(),
    })
}

/// A perfect hash function over cells of the longest record's size. Records of one width are padded to
/// a power of two. Values of any length would make the file many times larger.
fn padded<F: Function>(shape: ShapeName) -> Option<Driver> {
    Some(match shape {
        ShapeName::Strings => Driver::of::<PerfectStore<F, Cells, Strings>, Strings>(),
        ShapeName::LongKeys => Driver::of::<PerfectStore<F, Cells, LongKeys>, LongKeys>(),
        ShapeName::Rows => Driver::of::<PerfectStore<F, Cells, Rows>, Rows>(),
        ShapeName::Digests => Driver::of::<PerfectStore<F, Cells<true>, Digests>, Digests>(),
        ShapeName::Uuids => Driver::of::<PerfectStore<F, Cells<true>, Uuids>, Uuids>(),
        ShapeName::LongValues => {
            Driver::of::<PerfectStore<F, Cells<true>, LongValues>, LongValues>()
        }
        _ => return None,
    })
}

pub fn ptrhash(shape: ShapeName) -> Option<Driver> {
    packed::<PtrHash>(shape)
}

pub fn ptrhash_padded(shape: ShapeName) -> Option<Driver> {
    padded::<PtrHash>(shape)
}

pub fn phast(shape: ShapeName) -> Option<Driver> {
    packed::<Phast>(shape)
}

pub fn phast_padded(shape: ShapeName) -> Option<Driver> {
    padded::<Phast>(shape)
}

pub fn lexindex(shape: ShapeName, fingerprints: bool) -> Option<Driver> {
    (shape == ShapeName::Rows).then(|| match fingerprints {
        false => Driver::of::<Lexindex<false>, Rows>(),
        true => Driver::of::<Lexindex<true>, Rows>(),
    })
}

pub fn odht(shape: ShapeName) -> Option<Driver> {
    Some(match shape {
        ShapeName::Integers => Driver::of::<Odht<Integers, 8, 8>, Integers>(),
        ShapeName::Digests => Driver::of::<Odht<Digests, 20, 0>, Digests>(),
        ShapeName::Uuids => Driver::of::<Odht<Uuids, 36, 16>, Uuids>(),
        ShapeName::LongValues => Driver::of::<Odht<LongValues, 16, 100>, LongValues>(),
        _ => return None,
    })
}

pub fn hashbrown(shape: ShapeName) -> Option<Driver> {
    Some(match shape {
        ShapeName::Strings => Driver::of::<Arena<Strings>, Strings>(),
        ShapeName::LongKeys => Driver::of::<Arena<LongKeys>, LongKeys>(),
        ShapeName::Rows => Driver::of::<Arena<Rows>, Rows>(),
        ShapeName::Varied => Driver::of::<Arena<Varied>, Varied>(),
        ShapeName::Integers => Driver::of::<Inline<Integers, 8, 8>, Integers>(),
        ShapeName::Digests => Driver::of::<Inline<Digests, 20, 0>, Digests>(),
        ShapeName::Uuids => Driver::of::<Inline<Uuids, 36, 16>, Uuids>(),
        ShapeName::LongValues => Driver::of::<Inline<LongValues, 16, 100>, LongValues>(),
    })
}

pub fn tinycdb(shape: ShapeName) -> Option<Driver> {
    Some(with_shape!(shape, S => Driver::of::<tinycdb::Cdb<S>, S>()))
}

pub fn fst(shape: ShapeName) -> Option<Driver> {
    Some(with_shape!(shape, S => Driver::of::<fst::Fst<S>, S>()))
}

pub fn lmdb(shape: ShapeName) -> Option<Driver> {
    Some(with_shape!(shape, S => Driver::of::<lmdb::Lmdb<S>, S>()))
}

pub fn limit(shape: ShapeName) -> Option<Driver> {
    Some(with_shape!(shape, S => Driver::of::<limit::Limit, S>()))
}
