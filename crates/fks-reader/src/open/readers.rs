//! Opens a [`Reader`] by path. Each function here calls its counterpart in `path`, with compressed
//! files allowed.

#![allow(unsafe_code)]

use std::path::Path;

use crate::error::Error;
use crate::open::options::OpenOptions;
use crate::reader::Reader;
use crate::subset::Subset;

impl OpenOptions {
    /// Like [`open`](Self::open), for an index that may be compressed.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open).
    ///
    /// # Safety
    ///
    /// As for [`Index::open`](crate::Index::open).
    pub unsafe fn open_reader(&self, path: impl AsRef<Path>) -> Result<Reader, Error> {
        // SAFETY: the caller's promise is the same.
        unsafe { self.for_reader().open(path) }.map(Reader)
    }

    /// Like [`load`](Self::load), for an index that may be compressed.
    ///
    /// # Errors
    ///
    /// As for [`load`](Self::load).
    pub fn load_reader(&self, path: impl AsRef<Path>) -> Result<Reader, Error> {
        self.for_reader().load(path).map(Reader)
    }

    /// Like [`open_subset`](Self::open_subset), for shards that may be compressed.
    ///
    /// # Errors
    ///
    /// As for [`open_subset`](Self::open_subset).
    ///
    /// # Safety
    ///
    /// As for [`Index::open`](crate::Index::open).
    pub unsafe fn open_subset_reader(
        &self,
        dir: impl AsRef<Path>,
        shards: impl IntoIterator<Item = u32>,
    ) -> Result<Reader<Subset>, Error> {
        // SAFETY: the caller's promise is the same.
        unsafe { self.for_reader().open_subset(dir, shards) }.map(Reader)
    }

    /// Like [`load_subset`](Self::load_subset), for shards that may be compressed.
    ///
    /// # Errors
    ///
    /// As for [`load_subset`](Self::load_subset).
    pub fn load_subset_reader(
        &self,
        dir: impl AsRef<Path>,
        shards: impl IntoIterator<Item = u32>,
    ) -> Result<Reader<Subset>, Error> {
        self.for_reader().load_subset(dir, shards).map(Reader)
    }

    /// These options, but accepting compressed files. What they open must go into a [`Reader`].
    pub(crate) fn for_reader(&self) -> Self {
        Self {
            accepts_compressed: true,
            ..self.clone()
        }
    }
}

impl Reader {
    /// Maps the index file or directory of shards at `path`, as [`Index::open`](crate::Index::open)
    /// does.
    ///
    /// # Errors
    ///
    /// As for that, except that the index may be compressed.
    ///
    /// # Safety
    ///
    /// As for that: the files must not be written to or truncated while the reader lives.
    pub unsafe fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        // SAFETY: the caller's promise is the same.
        unsafe { OpenOptions::new().open_reader(path) }
    }

    /// Copies the index file or directory of shards at `path` into memory, where it stays
    /// compressed.
    ///
    /// # Errors
    ///
    /// As for [`Index::load`](crate::Index::load), except that the index may be compressed.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        OpenOptions::new().load_reader(path)
    }
}
