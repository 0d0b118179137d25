//! lexindex's `PerfectHashIndex`. It stores no values: a key gives an id of the index's choosing,
//! where fks gives the row that the key had in the input.

use std::path::Path;

use anyhow::Result;
use lexindex::PerfectHashIndex;

use crate::{
    shape::Key,
    store::{Pages, Read, Store},
    sys,
    workload::Workload,
};

const FILE: &str = "index.lex";

/// How many keys one call of `ids_of` may get. It makes several passes over them, so too many
/// push its work arrays out of the cache.
const BATCH_KEYS: [usize; 4] = [256, 1024, 4096, 16384];

pub struct Lexindex<const FINGERPRINTS: bool>(PerfectHashIndex);

impl<const FINGERPRINTS: bool> Store for Lexindex<FINGERPRINTS> {
    type Key<'k> = &'k str;
    const OWN_ANSWERS: bool = true;

    fn build(workload: &Workload, dir: &Path) -> Result<()> {
        let keys = workload.keys.iter().map(<&str as Key>::parse);
        let index = if FINGERPRINTS {
            PerfectHashIndex::build_with_fingerprints(keys)?
        } else {
            PerfectHashIndex::build(keys)?
        };
        index.save(dir.join(FILE))?;
        Ok(sys::sync(&dir.join(FILE))?)
    }

    #[allow(unsafe_code)]
    fn open(_: &Workload, dir: &Path, _: Pages) -> Result<Self> {
        // SAFETY: the benchmark never writes to a file once it is built.
        Ok(Self(unsafe {
            PerfectHashIndex::load_mmap(dir.join(FILE))
        }?))
    }

    fn reader<'k>(&self, _: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>> {
        Ok(
            #[inline(always)]
            |key| self.0.id(key).map(u64::from),
        )
    }

    fn batch_variants() -> Vec<String> {
        BATCH_KEYS.map(|keys| format!("{keys} keys a call")).into()
    }

    #[inline(always)]
    fn batch(
        &self,
        variant: usize,
        keys: &[&str],
        _: impl Read,
        mut each: impl FnMut(Option<u64>),
    ) {
        for keys in keys.chunks(BATCH_KEYS[variant]) {
            self.0
                .ids_of(keys)
                .into_iter()
                .for_each(|id| each(id.map(u64::from)));
        }
    }

    fn own_answer(&self, key: &str) -> Option<u64> {
        let id = self.0.id_unchecked(key);
        (self.0.key(id) == Some(key)).then_some(id.into())
    }
}
