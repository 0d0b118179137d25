//! Opens an index by path.

#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use memmap2::{Mmap, MmapMut};

use crate::index::Files;
use crate::table::Table;
use crate::{Error, Index, Storage};

/// How to open an index.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct OpenOptions {
    verify: bool,
    random_access: bool,
    huge_pages: Option<bool>,
}

impl OpenOptions {
    /// The options of [`Index::open`].
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs [`Index::verify`] before returning.
    pub fn verify(mut self, verify: bool) -> Self {
        self.verify = verify;
        self
    }

    /// Turns read-ahead off, for files larger than memory.
    pub fn random_access(mut self, random_access: bool) -> Self {
        self.random_access = random_access;
        self
    }

    /// Asks for huge pages.
    pub fn huge_pages(mut self, huge_pages: bool) -> Self {
        self.huge_pages = Some(huge_pages);
        self
    }

    /// Maps the index at `path`.
    ///
    /// # Safety
    ///
    /// As for [`Index::open`].
    pub unsafe fn open(&self, path: impl AsRef<Path>) -> Result<Index, Error> {
        // SAFETY: the caller promises that the file is not changed while it is mapped.
        self.open_with(path.as_ref(), |file| unsafe { Mmap::map(file) })
    }

    /// Copies the index at `path` into memory.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Index, Error> {
        self.open_with(path.as_ref(), |mut file| {
            let mut copy = MmapMut::map_anon(file.metadata()?.len() as usize)?;
            file.read_exact(&mut copy)?;
            copy.make_read_only()
        })
    }

    fn open_with(
        &self,
        path: &Path,
        map: impl Fn(&File) -> io::Result<Mmap>,
    ) -> Result<Index, Error> {
        let io = |cause| Error::Io {
            path: path.into(),
            cause,
        };
        let map = map(&File::open(path).map_err(io)?).map_err(io)?;
        #[cfg(target_os = "linux")]
        if self.random_access {
            map.advise(memmap2::Advice::Random).map_err(io)?;
        } else if self.huge_pages != Some(false) {
            let _ = map.advise(memmap2::Advice::HugePage);
        }
        let mut table = Table::new(Storage(map)).map_err(|problem| Error::File {
            path: path.into(),
            problem,
        })?;
        table.path = Some(path.into());
        let index = Index {
            files: Files::One(table),
        };
        if self.verify {
            index.verify()?;
        }
        Ok(index)
    }
}

impl Index {
    /// Maps the index at `path`, in constant time.
    ///
    /// # Safety
    ///
    /// The file must not be written to or truncated while the index lives. Replacing it by a
    /// rename, as the builder does, is safe.
    pub unsafe fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        // SAFETY: the caller's promise is the same.
        unsafe { OpenOptions::new().open(path) }
    }

    /// Copies the index at `path` into memory, after which the file may change freely.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        OpenOptions::new().load(path)
    }
}
