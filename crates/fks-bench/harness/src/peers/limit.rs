//! The limit for any store: one read at a random place in a mapping of the payload's size.

use std::{
    fs::File,
    io::{BufWriter, Write},
    path::Path,
};

use anyhow::Result;
use memmap2::Mmap;

use crate::{
    shape::Key,
    store::{Pages, Read, Store},
    sys::{self, fast_hash, fast_integer_hash},
    workload::Workload,
};

const FILE: &str = "words";

/// A key's hash, taken before the clock starts.
#[derive(Clone, Copy)]
pub struct Place(u64);

impl Key<'_> for Place {
    fn parse(bytes: &[u8]) -> Self {
        Self(fast_integer_hash(fast_hash(bytes)))
    }
}

impl Place {
    #[inline(always)]
    fn among(self, words: usize) -> usize {
        ((u128::from(self.0) * words as u128) >> 64) as usize
    }
}

pub struct Limit(Mmap);

impl Store for Limit {
    type Key<'k> = Place;
    const OWN_ANSWERS: bool = true;

    fn build(workload: &Workload, dir: &Path) -> Result<()> {
        let mut file = BufWriter::with_capacity(8 << 20, File::create(dir.join(FILE))?);
        for at in 0..workload.payload().div_ceil(8) {
            file.write_all(&fast_integer_hash(at).to_ne_bytes())?;
        }
        Ok(file.into_inner()?.sync_all()?)
    }

    fn open(_: &Workload, dir: &Path, _: Pages) -> Result<Self> {
        Ok(Self(sys::map(&dir.join(FILE))?))
    }

    fn reader<'k>(&self, _: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>> {
        let words: &[u64] = bytemuck::cast_slice(&self.0);
        Ok(
            #[inline(always)]
            |place: Place| words.get(place.among(words.len())).copied(),
        )
    }

    fn own_answer(&self, place: Place) -> Option<u64> {
        Some(fast_integer_hash(place.among(self.0.len() / 8) as u64))
    }
}
