//! The ways to start a [`Reloading`]: mapped or copied, whole or a subset, plain or for a
//! [`Reader`].

#![allow(unsafe_code)]

use std::path::Path;
use std::sync::OnceLock;

use crate::error::Error;
use crate::index::Index;
use crate::open::map::Backing;
use crate::open::options::OpenOptions;
use crate::reader::Reader;
use crate::reload::{Opener, Reloading};
use crate::subset::{self, Subset};

impl Reloading<Index> {
    /// Maps the index file or directory of shards at `path`, now and at each reload.
    ///
    /// Unless `options` turn them off, every version is verified and, except under random access,
    /// prefaulted.
    ///
    /// # Errors
    ///
    /// As for [`OpenOptions::open`]: the first version must be sound.
    ///
    /// # Safety
    ///
    /// As for [`Index::open`], for every file that appears at `path` while the handle lives.
    pub unsafe fn open(path: impl AsRef<Path>, options: &OpenOptions) -> Result<Self, Error> {
        // SAFETY: the caller's promise is the same.
        let backing = unsafe { Backing::mapped() };
        Self::new(opener(path.as_ref(), None, backing, options)?)
    }

    /// Like [`open`](Self::open), but copies each version into memory, so that the files may also
    /// be overwritten in place.
    ///
    /// # Errors
    ///
    /// As for [`OpenOptions::load`].
    pub fn load(path: impl AsRef<Path>, options: &OpenOptions) -> Result<Self, Error> {
        Self::new(opener(path.as_ref(), None, Backing::COPY, options)?)
    }
}

impl Reloading<Subset> {
    /// Like [`open`](Reloading::open), for the shards with these numbers. A version with another
    /// number of shards than the first is refused, since the numbers would mean other keys.
    ///
    /// # Errors
    ///
    /// As for [`OpenOptions::open_subset`].
    ///
    /// # Safety
    ///
    /// As for [`open`](Reloading::open).
    pub unsafe fn open_subset(
        dir: impl AsRef<Path>,
        shards: impl IntoIterator<Item = u32>,
        options: &OpenOptions,
    ) -> Result<Self, Error> {
        // SAFETY: the caller's promise is the same.
        let backing = unsafe { Backing::mapped() };
        Self::new(subset_opener(
            dir.as_ref(),
            subset::choose(shards),
            backing,
            options,
        )?)
    }

    /// Like [`open_subset`](Self::open_subset), but copies each version into memory.
    ///
    /// # Errors
    ///
    /// As for [`OpenOptions::load_subset`].
    pub fn load_subset(
        dir: impl AsRef<Path>,
        shards: impl IntoIterator<Item = u32>,
        options: &OpenOptions,
    ) -> Result<Self, Error> {
        Self::new(subset_opener(
            dir.as_ref(),
            subset::choose(shards),
            Backing::COPY,
            options,
        )?)
    }
}

impl Reloading<Reader> {
    /// Like [`open`](Reloading::open), for an index of which any version may be compressed.
    ///
    /// # Errors
    ///
    /// As for [`OpenOptions::open_reader`].
    ///
    /// # Safety
    ///
    /// As for [`open`](Reloading::open).
    pub unsafe fn open_reader(
        path: impl AsRef<Path>,
        options: &OpenOptions,
    ) -> Result<Self, Error> {
        // SAFETY: the caller's promise is the same.
        let backing = unsafe { Backing::mapped() };
        Self::of_reader(opener(path.as_ref(), None, backing, &options.for_reader())?)
    }

    /// Like [`open_reader`](Self::open_reader), but copies each version into memory.
    ///
    /// # Errors
    ///
    /// As for [`OpenOptions::load_reader`].
    pub fn load_reader(path: impl AsRef<Path>, options: &OpenOptions) -> Result<Self, Error> {
        Self::of_reader(opener(
            path.as_ref(),
            None,
            Backing::COPY,
            &options.for_reader(),
        )?)
    }
}

impl Reloading<Reader<Subset>> {
    /// Like [`open_subset`](Reloading::open_subset), for shards that may be compressed.
    ///
    /// # Errors
    ///
    /// As for [`OpenOptions::open_subset_reader`].
    ///
    /// # Safety
    ///
    /// As for [`open`](Reloading::open).
    pub unsafe fn open_subset_reader(
        dir: impl AsRef<Path>,
        shards: impl IntoIterator<Item = u32>,
        options: &OpenOptions,
    ) -> Result<Self, Error> {
        // SAFETY: the caller's promise is the same.
        let backing = unsafe { Backing::mapped() };
        Self::of_reader(subset_opener(
            dir.as_ref(),
            subset::choose(shards),
            backing,
            &options.for_reader(),
        )?)
    }

    /// Like [`open_subset_reader`](Self::open_subset_reader), but copies each version into memory.
    ///
    /// # Errors
    ///
    /// As for [`OpenOptions::load_subset_reader`].
    pub fn load_subset_reader(
        dir: impl AsRef<Path>,
        shards: impl IntoIterator<Item = u32>,
        options: &OpenOptions,
    ) -> Result<Self, Error> {
        Self::of_reader(subset_opener(
            dir.as_ref(),
            subset::choose(shards),
            Backing::COPY,
            &options.for_reader(),
        )?)
    }
}

impl<T: 'static> Reloading<Reader<T>> {
    fn of_reader(open: Opener<T>) -> Result<Self, Error> {
        Self::new(Box::new(move |trail| open(trail).map(Reader)))
    }
}

fn subset_opener(
    dir: &Path,
    chosen: Vec<u32>,
    backing: Backing,
    options: &OpenOptions,
) -> Result<Opener<Subset>, Error> {
    let open = opener(dir, Some(chosen), backing, options)?;
    let (path, first_count) = (dir.to_owned(), OnceLock::new());
    Ok(Box::new(move |trail| {
        let subset = Subset::new(open(trail)?);
        let count = subset.shard_count();
        match *first_count.get_or_init(|| count) {
            first if first == count => Ok(subset),
            first => Err(Error::Subset {
                path: path.clone(),
                problem: format!("now has {count} shards, not {first}; choose the subset anew"),
            }),
        }
    }))
}

fn opener(
    path: &Path,
    chosen: Option<Vec<u32>>,
    backing: Backing,
    options: &OpenOptions,
) -> Result<Opener<Index>, Error> {
    // The working directory may change. Links stay in the path, to be followed anew each time.
    let path = std::path::absolute(path).map_err(Error::io(path))?;
    let mut options = options.clone();
    options.verify.get_or_insert(true);
    options.prefault.get_or_insert(!options.random_access);
    Ok(Box::new(move |trail| {
        options.read(&path, chosen.as_deref(), backing, trail)
    }))
}
