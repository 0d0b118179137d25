//! Opens an index by path.

#![allow(unsafe_code)]

use std::path::Path;

use crate::error::Error;
use crate::index::{Files, Index};
use crate::open::handle::{Handle, Trail};
use crate::open::map::Backing;
use crate::open::options::OpenOptions;
use crate::open::{directory, residency};
use crate::storage::Storage;
use crate::subset::{self, Subset};

/// How often a directory is tried when a rebuild keeps taking its shards away.
const ATTEMPTS: usize = 16;

impl OpenOptions {
    /// Maps the index file or directory of shards at `path`.
    ///
    /// # Errors
    ///
    /// As for [`Index::open`]; and if an option is refused or verifying finds damage.
    ///
    /// # Safety
    ///
    /// As for [`Index::open`].
    pub unsafe fn open(&self, path: impl AsRef<Path>) -> Result<Index, Error> {
        // SAFETY: the caller's promise is the same.
        let backing = unsafe { Backing::mapped() };
        self.read(path.as_ref(), None, backing, &mut Trail::default())
    }

    /// Copies the index file or directory of shards at `path` into memory.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open).
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Index, Error> {
        self.read(path.as_ref(), None, Backing::COPY, &mut Trail::default())
    }

    /// Maps the shards with these numbers from the directory `dir`. The others' files need not be
    /// there.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open); and if `shards` is empty or names one that does not exist.
    ///
    /// # Safety
    ///
    /// As for [`Index::open`].
    pub unsafe fn open_subset(
        &self,
        dir: impl AsRef<Path>,
        shards: impl IntoIterator<Item = u32>,
    ) -> Result<Subset, Error> {
        // SAFETY: the caller's promise is the same.
        let backing = unsafe { Backing::mapped() };
        let chosen = subset::choose(shards);
        self.read(dir.as_ref(), Some(&chosen), backing, &mut Trail::default())
            .map(Subset::new)
    }

    /// Copies the shards with these numbers from the directory `dir` into memory.
    ///
    /// # Errors
    ///
    /// As for [`open_subset`](Self::open_subset).
    pub fn load_subset(
        &self,
        dir: impl AsRef<Path>,
        shards: impl IntoIterator<Item = u32>,
    ) -> Result<Subset, Error> {
        let (chosen, trail) = (subset::choose(shards), &mut Trail::default());
        self.read(dir.as_ref(), Some(&chosen), Backing::COPY, trail)
            .map(Subset::new)
    }

    /// Opens one whole version of `path`, or its `chosen` shards, which only a [`Subset`] can route
    /// to. `trail` is left with the files that the last attempt met.
    pub(crate) fn read(
        &self,
        path: &Path,
        chosen: Option<&[u32]>,
        backing: Backing,
        trail: &mut Trail,
    ) -> Result<Index, Error> {
        let files = self.find_files(path, chosen, backing, trail)?;
        let index = Index { files };
        if !self.accepts_compressed {
            index.refuse_compressed()?;
        }
        // The slow work comes last, when a rebuild can no longer take the files away.
        for file in index.files() {
            residency::settle(file, self)?;
        }
        if self.verify == Some(true) {
            // Each file is sound by now, but an id's entry may lead from one to another.
            crate::ids::verify(index.files())?;
        }
        Ok(index)
    }

    fn find_files(
        &self,
        path: &Path,
        chosen: Option<&[u32]>,
        backing: Backing,
        trail: &mut Trail,
    ) -> Result<Files<Storage>, Error> {
        for _ in 0..ATTEMPTS {
            *trail = Trail::default();
            let handle = Handle::open(path, trail)?;
            if handle.metadata.is_file() {
                if chosen.is_some() {
                    return Err(
                        handle.wrong_kind("a file, but a subset needs a directory of shards")
                    );
                }
                return backing.read(&handle, self).map(Files::one);
            }
            match directory::open(&handle, chosen, backing, self, trail) {
                Err(Error::Shard { .. } | Error::WrongKind { .. }) if trail.is_stale() => {}
                files => return Ok(Files::shards(files?)),
            }
        }
        Err(Error::Changed { path: path.into() })
    }
}

impl Index {
    /// Maps the index file or directory of shards at `path`, in constant time for each file.
    ///
    /// No descriptor stays open. If a directory is being rebuilt, the result is its whole old
    /// version or its whole new one.
    ///
    /// # Errors
    ///
    /// If a file cannot be mapped, is not an index that this release reads, is compressed or is not
    /// of the length that it states; or if a shard is missing or is not the one that the manifest
    /// names. Damage past a header is found by [`verify`](Self::verify).
    ///
    /// # Safety
    ///
    /// The files must not be written to or truncated while the index lives, as `cp` and `>` do to
    /// an existing file: borrowed values would change, and a lookup could raise SIGBUS. Replacing
    /// a file by a rename, as the builder and `mv` within one file system do, is safe, and so is
    /// deleting it.
    pub unsafe fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        // SAFETY: the caller's promise is the same.
        unsafe { OpenOptions::new().open(path) }
    }

    /// Copies the index file or directory of shards at `path` into memory, after which the files
    /// may change freely.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open); and if a file is written to while it is copied.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        OpenOptions::new().load(path)
    }
}
