//! The two steps of a lookup that read the key: hashing it and comparing it.
//!
//! The lookup is written once, and compiled for each way of doing these.

use core::cell::Cell;

use fks_format::block::Layout;
use fks_format::hash::{Digester, Family};
use fks_format::vector::{MAX_WIDTH, Vectors};
use fks_format::words;

use crate::file::shape::Shape;

/// A way to hash and compare keys.
pub(crate) trait Matcher: Copy {
    /// The digest of `key`.
    #[inline(always)]
    fn digest(self, level1: &Digester, key: &[u8]) -> u64 {
        level1.digest(key)
    }

    /// Compares `key` with the stored key in the first `len` of `bytes`. If they are equal, returns
    /// the bytes after it.
    fn after_key<'a>(self, key: &[u8], bytes: &'a [u8], len: usize) -> Option<&'a [u8]>;

    /// The length that the stored key of `record` must have to be worth comparing with `key`.
    #[inline(always)]
    fn len_to_compare(self, key: &[u8], _layout: Layout, _record: &[u8]) -> Option<usize> {
        Some(key.len())
    }

    /// A matcher with the same answers for rare paths, which are then compiled only once.
    fn general(self) -> impl Matcher;
}

/// Takes keys of any length, on any CPU.
#[derive(Clone, Copy)]
pub(crate) struct General;

impl Matcher for General {
    #[inline(always)]
    fn after_key<'a>(self, key: &[u8], bytes: &'a [u8], len: usize) -> Option<&'a [u8]> {
        let (stored, rest) = bytes.split_at_checked(len)?;
        if words::equal(key, stored) {
            Some(rest)
        } else {
            mismatch()
        }
    }

    fn general(self) -> impl Matcher {
        self
    }
}

/// For a file whose keys all have 8 bytes. Both hash families give those the same digest, and a key
/// of another length is absent whatever its digest.
#[derive(Clone, Copy)]
pub(crate) struct Word;

impl Matcher for Word {
    #[inline(always)]
    fn digest(self, level1: &Digester, key: &[u8]) -> u64 {
        key.try_into().map_or(0, |word: &[u8; 8]| level1.nh64(word))
    }

    #[inline(always)]
    fn after_key<'a>(self, key: &[u8], bytes: &'a [u8], len: usize) -> Option<&'a [u8]> {
        General.after_key(key, bytes, len)
    }

    fn general(self) -> impl Matcher {
        General
    }
}

/// Takes only keys of up to `WIDTH` bytes. `NH32` says which hash family the file has.
#[derive(Clone, Copy)]
pub(crate) struct Vector<V, const WIDTH: usize, const NH32: bool>(pub V);

impl<V: Vectors, const WIDTH: usize, const NH32: bool> Matcher for Vector<V, WIDTH, NH32> {
    #[inline(always)]
    fn digest(self, level1: &Digester, key: &[u8]) -> u64 {
        if NH32 {
            level1.nh32::<WIDTH>(self.0, key)
        } else {
            level1.nh64(key)
        }
    }

    #[inline(always)]
    fn after_key<'a>(self, key: &[u8], bytes: &'a [u8], len: usize) -> Option<&'a [u8]> {
        if len != key.len() {
            return None;
        }
        let rest = bytes.get(key.len()..)?;
        if self.0.equal::<WIDTH>(key, bytes) {
            Some(rest)
        } else {
            mismatch()
        }
    }

    fn general(self) -> impl Matcher {
        General
    }
}

/// Takes keys of any length, and picks a [`Vector`] for each by branches. These branches are
/// predictable, because short keys also use the file's usual width.
#[derive(Clone, Copy)]
pub(crate) struct AnyWidth<'s, V> {
    vectors: V,
    shape: &'s Shape,
}

impl<'s, V> AnyWidth<'s, V> {
    #[inline(always)]
    pub fn new(vectors: V, shape: &'s Shape) -> Self {
        Self { vectors, shape }
    }

    #[inline(always)]
    fn width(&self, key: &[u8]) -> usize {
        key.len().max(self.shape.form.width)
    }
}

impl<V: Vectors> Matcher for AnyWidth<'_, V> {
    #[inline(always)]
    fn digest(self, level1: &Digester, key: &[u8]) -> u64 {
        match (self.shape.header.family, self.width(key)) {
            (Family::Nh32, ..=32) => level1.nh32::<32>(self.vectors, key),
            (Family::Nh32, ..=64) => level1.nh32::<64>(self.vectors, key),
            (Family::Nh32, ..=MAX_WIDTH) => level1.nh32::<MAX_WIDTH>(self.vectors, key),
            _ => level1.nh64(key),
        }
    }

    #[inline(always)]
    fn after_key<'a>(self, key: &[u8], bytes: &'a [u8], len: usize) -> Option<&'a [u8]> {
        match self.width(key) {
            ..=32 => Vector::<V, 32, true>(self.vectors).after_key(key, bytes, len),
            33..=64 => Vector::<V, 64, true>(self.vectors).after_key(key, bytes, len),
            65..=MAX_WIDTH => Vector::<V, MAX_WIDTH, true>(self.vectors).after_key(key, bytes, len),
            _ => General.after_key(key, bytes, len),
        }
    }

    fn general(self) -> impl Matcher {
        General
    }
}

/// Like [`General`], and counts key comparisons.
#[derive(Clone, Copy)]
pub(crate) struct Counting<'c>(pub &'c Cell<u32>);

impl Matcher for Counting<'_> {
    fn after_key<'a>(self, key: &[u8], bytes: &'a [u8], len: usize) -> Option<&'a [u8]> {
        self.0.set(self.0.get() + 1);
        General.after_key(key, bytes, len)
    }

    fn general(self) -> impl Matcher {
        self
    }
}

/// Keeps the caller's `if` a branch. With a conditional move, the code that uses the value would
/// stall until the key comparison ends.
#[inline(always)]
fn mismatch<T>() -> Option<T> {
    keep_apart();
    None
}

/// Stops the compiler from merging the branch that calls this with another. It emits no
/// instruction.
#[inline(always)]
pub(crate) fn keep_apart() {
    core::sync::atomic::compiler_fence(core::sync::atomic::Ordering::Acquire);
}
