//! The steps of a batched lookup, in the two forms that a pipeline can take them.

use crate::file::ahead;
use crate::file::dispatch::Kernels;
use crate::file::finder::Finder;
use crate::file::form::Kind;
use crate::file::index_file::{IndexFile, finish_word};
use crate::file::lookup::Candidate;
use crate::file::matcher::{Matcher, Word};

/// The steps of a lookup in one file, in their order.
pub(crate) trait Steps<'a>: Copy {
    fn digest(self, key: &[u8]) -> u64;

    /// Returns the offset of the key's record, and prefetches that.
    fn locate(self, digest: u64, key_len: usize) -> usize;

    /// Compares the key, and returns its value.
    fn answer(self, candidate: Candidate, key: &[u8]) -> Option<&'a [u8]>;

    fn finder(self) -> Finder<'a>;
}

/// The steps in any file, as calls of its kernels.
#[derive(Clone, Copy)]
pub(crate) struct Called<'a>(Finder<'a>, &'a Kernels);

impl<'a> Called<'a> {
    #[inline(always)]
    pub fn new(file: &'a IndexFile<impl AsRef<[u8]>>) -> Self {
        Self(file.finder(), &file.kernels)
    }
}

impl<'a> Steps<'a> for Called<'a> {
    #[inline(always)]
    fn digest(self, key: &[u8]) -> u64 {
        self.1.digest.run(&self.0.shape().level1, (), key)
    }

    #[inline(always)]
    fn locate(self, digest: u64, key_len: usize) -> usize {
        (self.1.locate)(self.0, digest, key_len)
    }

    #[inline(always)]
    fn answer(self, candidate: Candidate, key: &[u8]) -> Option<&'a [u8]> {
        self.1.answer.run(self.0, candidate, key)
    }

    #[inline(always)]
    fn finder(self) -> Finder<'a> {
        self.0.of_kind()
    }
}

/// The steps in a file of word keys, which are short enough to be inlined.
#[derive(Clone, Copy)]
pub(crate) struct Inlined<'a, const KIND: Kind>(Finder<'a, KIND>);

impl<'a, const KIND: Kind> Inlined<'a, KIND> {
    #[inline(always)]
    pub fn new(file: &'a IndexFile<impl AsRef<[u8]>>) -> Self {
        Self(file.finder().of_kind())
    }
}

impl<'a, const KIND: Kind> Steps<'a> for Inlined<'a, KIND> {
    #[inline(always)]
    fn digest(self, key: &[u8]) -> u64 {
        Word.digest(&self.0.shape().level1, key)
    }

    #[inline(always)]
    fn locate(self, digest: u64, _: usize) -> usize {
        ahead::locate(self.0, digest, 8, 8)
    }

    #[inline(always)]
    fn answer(self, candidate: Candidate, key: &[u8]) -> Option<&'a [u8]> {
        let key = *<&[u8; 8]>::try_from(key).ok()?;
        finish_word(self.0, self.0.compare(candidate, &key, Word), key)
    }

    #[inline(always)]
    fn finder(self) -> Finder<'a> {
        self.0.of_kind()
    }
}
