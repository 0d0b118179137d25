//! The same records in a plain and in a compressed index, each read in its fastest way.

use std::path::Path;

use anyhow::Result;
use fks_bench_harness::{
    store::{Pages, Read, Store},
    sys::fast_hash,
    workload::Workload,
};
use fks_builder::Builder;
use fks_reader::{Index, Reader};

use crate::sys;

const FILE: &str = "index.fks";

fn build(workload: &Workload, dir: &Path, compress: bool) -> Result<()> {
    let mut builder = Builder::new().compress(compress).seed(1).tmp_dir(dir);
    for (key, value) in workload.records() {
        builder.insert(key, value)?;
    }
    builder.write_to_path(dir.join(FILE))?;
    Ok(())
}

pub struct Plain(Index);

impl Store for Plain {
    type Key<'k> = &'k [u8];

    fn build(workload: &Workload, dir: &Path) -> Result<()> {
        build(workload, dir, false)
    }

    fn open(_: &Workload, dir: &Path, _: Pages) -> Result<Self> {
        Ok(Self(sys::open_index(&dir.join(FILE))?))
    }

    fn reader<'k>(&self, _: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>> {
        Ok(
            #[inline(always)]
            |key: &[u8]| self.0.get(key).map(fast_hash),
        )
    }
}

pub struct Compressed(Reader);

impl Store for Compressed {
    type Key<'k> = &'k [u8];

    fn build(workload: &Workload, dir: &Path) -> Result<()> {
        build(workload, dir, true)
    }

    fn open(_: &Workload, dir: &Path, _: Pages) -> Result<Self> {
        Ok(Self(sys::open_reader(&dir.join(FILE))?))
    }

    fn reader<'k>(&self, _: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>> {
        let mut buffer = Vec::new();
        Ok(
            #[inline(always)]
            move |key: &[u8]| self.0.get(key, &mut buffer).map(fast_hash),
        )
    }
}
