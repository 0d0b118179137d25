//! A file as a lookup holds it, and the only reads of a file that the compiler does not check.
//!
//! A *window* is enough bytes for any head or any record in a block. No number stored there can
//! lead out of it, so one check that the window lies in the file covers all reads inside.

#![allow(unsafe_code)]

use fks_format::block::{BLOCKS_START, Head, Layout, Window};
use fks_format::prefetch::prefetch_ahead;

use crate::file::bounds::Probe;
use crate::file::form::{self, ANY, Form, Kind};
use crate::file::shape::{Shape, View};

const BLOCKS: usize = BLOCKS_START as usize;

/// A file's bytes and shape in two words, which leaves a lookup more registers than a slice would.
/// `KIND` is the file's kind, or `ANY`.
#[derive(Clone, Copy)]
pub(crate) struct Finder<'a, const KIND: Kind = ANY> {
    /// Points `BLOCKS` bytes into `shape.bounds.file_len()` bytes that are borrowed for `'a`.
    blocks: *const u8,
    shape: &'a Shape,
}

impl<'a, const KIND: Kind> Finder<'a, KIND> {
    /// `None` if `file` no longer has the length that `shape` was checked against. That can happen
    /// only if a caller's own `AsRef` returns different bytes from call to call.
    #[inline(always)]
    pub fn new(file: &'a [u8], shape: &'a Shape) -> Option<Self> {
        let blocks = file.as_ptr().wrapping_add(BLOCKS);
        (file.len() == shape.bounds.file_len()).then_some(Self { blocks, shape })
    }

    /// The same file as one of kind `K`. A wrong kind gives wrong answers, but never an unsafe
    /// read.
    #[inline(always)]
    pub fn of_kind<const K: Kind>(self) -> Finder<'a, K> {
        let Self { blocks, shape } = self;
        Finder { blocks, shape }
    }

    #[inline(always)]
    pub fn shape(self) -> &'a Shape {
        self.shape
    }

    #[inline(always)]
    pub fn file(self) -> &'a [u8] {
        // SAFETY: this is the slice that `new` was given.
        unsafe {
            core::slice::from_raw_parts(self.blocks.sub(BLOCKS), self.shape.bounds.file_len())
        }
    }

    #[inline(always)]
    pub fn view(self) -> View<'a> {
        View::new(self.file(), self.shape)
    }

    /// Starts loading the cache line at `at` bytes from the first block. Any number is allowed.
    #[inline(always)]
    pub fn prefetch(self, at: usize) {
        prefetch_ahead(self.file(), at.wrapping_add(BLOCKS));
    }

    /// Level 1: the bucket of `digest`, and its block's head.
    #[inline(always)]
    pub fn level1(self, digest: u64) -> (Probe, Head<'a>) {
        let probe = self.shape.bounds.level1(digest);
        // SAFETY: `Bounds::level1` promises that a whole window of the file starts there.
        // A byte array needs no alignment.
        (probe, Head(unsafe { &*self.blocks.add(probe.head).cast() }))
    }

    /// The window at `at` bytes from the first block, if it lies within the file.
    #[inline(always)]
    pub fn window(self, at: usize) -> Option<&'a Window> {
        if !self.shape.bounds.has_window(at) {
            return None;
        }
        // SAFETY: checked just above. A byte array needs no alignment.
        Some(unsafe { &*self.blocks.add(at).cast() })
    }

    /// The header's layout. Unless the kind is `ANY`, branches on it are decided at compile time.
    #[inline(always)]
    pub fn layout(self) -> Layout {
        let Form {
            key_len, value_len, ..
        } = self.shape.form;
        let fixed = |key_len, filtered| Layout::Fixed {
            key_len,
            value_len,
            filtered,
        };
        match KIND {
            form::WORD_PAIRS => Layout::Fixed {
                key_len: 8,
                value_len: 8,
                filtered: false,
            },
            form::WORD_KEYS => fixed(8, false),
            form::FIXED => fixed(key_len, false),
            form::FIXED_FILTERED => fixed(key_len, true),
            form::VARIABLE_KEYS => Layout::Variable {
                value_len: Some(value_len),
            },
            form::VARIABLE_BOTH => Layout::Variable { value_len: None },
            form::STUBS => Layout::Stubs,
            _ => self.shape.header.layout,
        }
    }
}

#[cfg(test)]
mod tests {
    use fks_builder::Builder;

    use super::*;

    #[test]
    fn unchecked_reads_give_what_slicing_would() {
        for keys in [0, 1, 8, 9, 100u64] {
            let (mut builder, mut file) =
                (Builder::new().seed(1), std::io::Cursor::new(Vec::new()));
            (0..keys).for_each(|key| builder.insert(key, "").unwrap());
            builder.write_to(&mut file).unwrap();
            let file = &file.into_inner()[..];
            let shape = Shape::read(file).unwrap();
            assert!(Finder::<ANY>::new(&file[1..], &shape).is_none());

            let finder = Finder::<ANY>::new(file, &shape).unwrap();
            let sliced = |at| file[BLOCKS..].get(at..).and_then(<[u8]>::first_chunk);
            for at in (0..=file.len()).chain([usize::MAX - 500, usize::MAX]) {
                assert_eq!(finder.window(at), sliced(at));
            }
            for digest in [0, 1 << 63, u64::MAX] {
                let (probe, head) = finder.level1(digest);
                assert_eq!(Some(head.0), sliced(probe.head));
            }
        }
    }
}
