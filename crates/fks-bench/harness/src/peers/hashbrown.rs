//! hashbrown on the heap, with its default hash and sized in advance. It has no file, so opening
//! it is building it.

use std::{marker::PhantomData, path::Path};

use allocator_api2::vec::Vec as HeapVec;
use anyhow::{Context, Result};
use hashbrown::HashTable;

use crate::{
    shape::{Record, Shape, from_integer, to_integer},
    store::{Pages, Read, Store},
    sys::{Heap, fast_hash, fast_integer_hash},
    workload::Workload,
};

fn allocation<T>(map: &HashTable<T, Heap>) -> (usize, usize) {
    let inside = map
        .iter()
        .next()
        .map_or(0, |item| std::ptr::from_ref(item).addr());
    (inside, map.allocation_size())
}

/// Keys of `K` bytes and values of `V` bytes in the map itself, as `HashMap<u64, u64>` has them.
pub struct Inline<S, const K: usize, const V: usize>(
    HashTable<([u8; K], [u8; V]), Heap>,
    PhantomData<S>,
);

impl<S: Shape, const K: usize, const V: usize> Inline<S, K, V> {
    #[inline(always)]
    fn hash(key: &[u8]) -> u64 {
        if S::INTEGER_KEYS {
            fast_integer_hash(to_integer(key))
        } else {
            fast_hash(key)
        }
    }
}

impl<S: Shape, const K: usize, const V: usize> Store for Inline<S, K, V> {
    type Key<'k> = S::Key<'k>;

    fn build(_: &Workload, _: &Path) -> Result<()> {
        Ok(())
    }

    fn open(workload: &Workload, _: &Path, pages: Pages) -> Result<Self> {
        let heap = Heap {
            huge: pages == Pages::Huge,
        };
        let mut map = HashTable::with_capacity_in(workload.count(), heap);
        for (key, value) in workload.records() {
            let item: ([u8; K], [u8; V]) = (key.try_into()?, value.try_into()?);
            map.insert_unique(Self::hash(key), item, |item| Self::hash(&item.0));
        }
        Ok(Self(map, PhantomData))
    }

    fn reader<'k>(&self, read: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>> {
        Ok(
            #[inline(always)]
            move |key: Self::Key<'k>| {
                // Hashing a copy of the key would stall on the stores that made the copy.
                key.with_bytes(
                    #[inline(always)]
                    |key| {
                        let key: &[u8; K] = key.try_into().ok()?;
                        self.0
                            .find(Self::hash(key), |item| item.0 == *key)
                            .map(|item| read(&item.1))
                    },
                )
            },
        )
    }

    fn heap(&self) -> Vec<(usize, usize)> {
        vec![allocation(&self.0)]
    }
}

/// Keys end to end in one allocation: smaller than a `Box<[u8]>` for each, and open to huge pages.
pub struct Arena<S> {
    map: HashTable<Item, Heap>,
    bytes: HeapVec<u8, Heap>,
    shape: PhantomData<S>,
}

struct Item {
    start: u32,
    end: u32,
    /// The value itself, or the length of a long one, which follows its key.
    value: u64,
}

impl Item {
    #[inline(always)]
    fn key<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        &bytes[self.start as usize..self.end as usize]
    }
}

impl<S: Shape> Store for Arena<S> {
    type Key<'k> = S::Key<'k>;

    fn build(_: &Workload, _: &Path) -> Result<()> {
        Ok(())
    }

    fn open(workload: &Workload, _: &Path, pages: Pages) -> Result<Self> {
        let heap = Heap {
            huge: pages == Pages::Huge,
        };
        let long = !S::VALUES.fit_in_integer();
        let size = if long {
            workload.payload() as usize
        } else {
            workload.keys.total_bytes()
        };
        u32::try_from(size).context("the arena holds at most 4 GiB")?;
        let mut bytes = HeapVec::with_capacity_in(size, heap);
        bytes.resize(size, 0);
        let mut map = HashTable::with_capacity_in(workload.count(), heap);
        let mut start = 0;
        for (key, value) in workload.records() {
            let end = start + key.len();
            bytes[start..end].copy_from_slice(key);
            let mut item = Item {
                start: start as u32,
                end: end as u32,
                value: value.len() as u64,
            };
            start = end;
            if long {
                start += value.len();
                bytes[end..start].copy_from_slice(value);
            } else {
                item.value = to_integer(value);
            }
            map.insert_unique(fast_hash(key), item, |item| fast_hash(item.key(&bytes)));
        }
        Ok(Self {
            map,
            bytes,
            shape: PhantomData,
        })
    }

    fn reader<'k>(&self, read: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>> {
        let bytes = &self.bytes[..];
        Ok(
            #[inline(always)]
            move |key: Self::Key<'k>| {
                let item = key.with_bytes(
                    #[inline(always)]
                    |key| self.map.find(fast_hash(key), |item| item.key(bytes) == key),
                )?;
                Some(if !S::VALUES.fit_in_integer() {
                    read(&bytes[item.end as usize..][..item.value as usize])
                } else {
                    from_integer::<S>(item.value, read)
                })
            },
        )
    }

    fn heap(&self) -> Vec<(usize, usize)> {
        vec![
            allocation(&self.map),
            (self.bytes.as_ptr().addr(), self.bytes.len()),
        ]
    }
}
