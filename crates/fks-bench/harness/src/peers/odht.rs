//! odht with its own FxHash and default load factor. It holds only records of one width.

use std::{borrow::Borrow, fs, marker::PhantomData, path::Path};

use anyhow::{Result, anyhow};
use memmap2::Mmap;
use odht::{Config, FxHashFn, HashTable, HashTableOwned};

use crate::{
    shape::{Record, Shape},
    store::{Pages, Read, Store},
    sys,
    workload::Workload,
};

const FILE: &str = "store.odht";
const MAX_LOAD_PERCENT: u8 = 87;

struct Widths<const K: usize, const V: usize>;

impl<const K: usize, const V: usize> Config for Widths<K, V> {
    type Key = [u8; K];
    type Value = [u8; V];
    type EncodedKey = [u8; K];
    type EncodedValue = [u8; V];
    type H = FxHashFn;

    #[inline]
    fn encode_key(key: &[u8; K]) -> [u8; K] {
        *key
    }

    #[inline]
    fn encode_value(value: &[u8; V]) -> [u8; V] {
        *value
    }

    #[inline]
    fn decode_key(key: &[u8; K]) -> [u8; K] {
        *key
    }

    #[inline]
    fn decode_value(value: &[u8; V]) -> [u8; V] {
        *value
    }
}

struct Mapping(Mmap);

impl Borrow<[u8]> for Mapping {
    #[inline]
    fn borrow(&self) -> &[u8] {
        &self.0
    }
}

pub struct Odht<S, const K: usize, const V: usize>(
    HashTable<Widths<K, V>, Mapping>,
    PhantomData<S>,
);

impl<S: Shape, const K: usize, const V: usize> Store for Odht<S, K, V> {
    type Key<'k> = S::Key<'k>;

    fn build(workload: &Workload, dir: &Path) -> Result<()> {
        let mut map =
            HashTableOwned::<Widths<K, V>>::with_capacity(workload.count(), MAX_LOAD_PERCENT);
        for (key, value) in workload.records() {
            map.insert(key.try_into()?, value.try_into()?);
        }
        fs::write(dir.join(FILE), map.raw_bytes())?;
        Ok(sys::sync(&dir.join(FILE))?)
    }

    fn open(_: &Workload, dir: &Path, _: Pages) -> Result<Self> {
        let map = HashTable::from_raw_bytes(Mapping(sys::map(&dir.join(FILE))?));
        Ok(Self(map.map_err(|error| anyhow!("{error}"))?, PhantomData))
    }

    fn reader<'k>(&self, read: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>> {
        Ok(
            #[inline(always)]
            move |key: Self::Key<'k>| {
                let key: [u8; K] = key.with_bytes(|key| key.try_into().ok())?;
                self.0.get(&key).map(|value| read(&value))
            },
        )
    }
}
