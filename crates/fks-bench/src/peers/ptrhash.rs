//! An exact store made of PtrHash, offsets and records, mapped through ε-serde.
//!
//! The function is `FastPtrHash`, the variant with the fastest queries. Records of one width lie in
//! a plain array, with no offsets. Where values have one width, the offsets give the key's length,
//! so most misses never reach a record.
#![allow(unsafe_code)]

use std::{marker::PhantomData, ops::Range, path::Path};

use anyhow::{Context, Result};
use epserde::prelude::{Deserialize, Epserde, Flags, MemCase, Serialize};
use prefetch_index::prefetch_index;
use ptr_hash::{FastPtrHash, PtrHashParams, hash::NoHash};

use crate::{
    pages::Pages,
    shape::{Record, Shape, to_integer},
    store::{Read, Store, fast_hash, sync},
    workload::Workload,
};

const FILE: &str = "store.ptrhash";

/// How many keys each stage of a batch runs ahead of the next.
const AHEAD: usize = 16;

#[derive(Epserde)]
struct Table<F, O, R> {
    function: F,
    offsets: O,
    records: R,
}

/// Records are kept as `u128` for the alignment: no u64 pair then straddles two cache lines.
type Owned = Table<FastPtrHash<NoHash, u64>, Vec<u32>, Vec<u128>>;

pub struct PtrHashStore<S>(MemCase<Owned>, PhantomData<S>);

/// The offsets and records of an open store.
#[derive(Clone, Copy)]
struct Records<'a> {
    offsets: &'a [u32],
    bytes: &'a [u8],
}

impl<S: Shape> PtrHashStore<S> {
    const RECORD_WIDTH: Option<usize> = match (S::KEY_WIDTH, S::VALUES.width()) {
        (Some(key), Some(value)) => Some(key + value),
        _ => None,
    };

    /// Bytes before the key that hold its length.
    const PREFIX: usize = if S::VALUES.width().is_some() { 0 } else { 2 };

    /// Integers get the one multiplication of ptr_hash's `FastIntHash`, which itself cannot be
    /// saved. Its string hash needs AES instructions that a default build lacks.
    #[inline(always)]
    fn hash(key: &[u8]) -> u64 {
        if S::INTEGER_KEYS {
            to_integer(key).wrapping_mul(ptr_hash::hash::C)
        } else {
            fast_hash(key)
        }
    }

    fn records(&self) -> Records<'_> {
        let table = self.0.uncase();
        Records {
            offsets: table.offsets,
            bytes: bytemuck::cast_slice(table.records),
        }
    }

    #[inline(always)]
    fn span(records: Records, slot: usize) -> Range<usize> {
        match Self::RECORD_WIDTH {
            Some(width) => slot * width..slot * width + width,
            None => {
                let ends = &records.offsets[slot..slot + 2];
                ends[0] as usize..ends[1] as usize
            }
        }
    }

    #[inline(always)]
    fn value<'a>(record: &'a [u8], key: &[u8]) -> Option<&'a [u8]> {
        let (stored, value) = match (S::KEY_WIDTH, S::VALUES.width()) {
            (Some(width), Some(_)) => record.split_at_checked(width)?,
            (_, Some(width)) => record.split_at_checked(record.len().checked_sub(width)?)?,
            (_, None) => {
                let (length, rest) = record.split_first_chunk()?;
                rest.split_at_checked(u16::from_le_bytes(*length).into())?
            }
        };
        (stored == key).then_some(value)
    }
}

impl<S: Shape> Store for PtrHashStore<S> {
    type Key<'k> = S::Key<'k>;
    const BATCH: bool = true;

    fn build(workload: &Workload, dir: &Path) -> Result<()> {
        let hashes: Vec<u64> = workload.keys.iter().map(Self::hash).collect();
        let function = FastPtrHash::<NoHash, u64>::try_new(&hashes, PtrHashParams::default_fast())
            .context("PtrHash found no function for these keys")?;
        let mut slots = Vec::with_capacity(hashes.len());
        function
            .index_stream::<32, _>(&hashes)
            .for_each(|slot| slots.push(slot));

        let mut offsets = Vec::new();
        let mut size = Self::RECORD_WIDTH.unwrap_or(0) * function.max_index();
        if Self::RECORD_WIDTH.is_none() {
            size = workload.keys.total_bytes()
                + workload.values.total_bytes()
                + Self::PREFIX * workload.len();
            u32::try_from(size).context("32-bit offsets reach only 4 GiB")?;
            offsets.resize(function.max_index() + 1, 0);
            for ((key, value), &slot) in workload.records().zip(&slots) {
                offsets[slot + 1] = (Self::PREFIX + key.len() + value.len()) as u32;
            }
            for slot in 1..offsets.len() {
                offsets[slot] += offsets[slot - 1];
            }
        }

        let mut records = vec![0u128; size.div_ceil(16)];
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut records);
        if let Some(width) = Self::RECORD_WIDTH {
            // An empty slot holds a key that belongs elsewhere, so it matches no query.
            let filler = workload.keys.get(0);
            bytes
                .chunks_exact_mut(width)
                .for_each(|slot| slot[..filler.len()].copy_from_slice(filler));
        }
        for ((key, value), &slot) in workload.records().zip(&slots) {
            let span = Self::span(
                Records {
                    offsets: &offsets,
                    bytes: &[],
                },
                slot,
            );
            let (prefix, record) = bytes[span].split_at_mut(Self::PREFIX);
            if Self::PREFIX > 0 {
                prefix.copy_from_slice(&u16::try_from(key.len())?.to_le_bytes());
            }
            record[..key.len()].copy_from_slice(key);
            record[key.len()..].copy_from_slice(value);
        }
        // SAFETY: the table is made of integers, so no padding bytes are written.
        unsafe {
            Table {
                function,
                offsets,
                records,
            }
            .store(dir.join(FILE))
        }?;
        sync(&dir.join(FILE))
    }

    fn open(_: &Workload, dir: &Path, _: Pages) -> Result<Self> {
        // SAFETY: `build` wrote this file from the same type, and nothing changes it afterwards.
        Ok(Self(
            unsafe { Owned::mmap(dir.join(FILE), Flags::empty()) }?,
            PhantomData,
        ))
    }

    fn reader<'k>(&self, read: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>> {
        let (function, records) = (&self.0.uncase().function, self.records());
        Ok(
            #[inline(always)]
            move |key: Self::Key<'k>| {
                key.with_bytes(
                    #[inline(always)]
                    |key| {
                        let span = Self::span(records, function.index(&Self::hash(key)));
                        Self::value(&records.bytes[span], key).map(read)
                    },
                )
            },
        )
    }

    /// `index_stream` prefetches the pilots; two more stages do so for offsets and records.
    #[inline(always)]
    fn batch(&self, keys: &[Self::Key<'_>], read: impl Read, mut each: impl FnMut(Option<u64>)) {
        let (function, records) = (&self.0.uncase().function, self.records());
        let mut slots = [0; 2 * AHEAD];
        let mut at = 0usize;
        let mut step = std::convert::identity(
            #[inline(always)]
            |slot: usize| {
                let oldest = std::mem::replace(&mut slots[at % (2 * AHEAD)], slot);
                if Self::RECORD_WIDTH.is_some() {
                    let span = Self::span(records, slot);
                    prefetch_index(records.bytes, span.start);
                    if !S::INTEGER_KEYS {
                        prefetch_index(records.bytes, span.end - 1);
                    }
                } else {
                    prefetch_index(records.offsets, slot);
                    prefetch_index(records.offsets, slot + 1);
                    let span = Self::span(records, slots[(at + AHEAD) % (2 * AHEAD)]);
                    prefetch_index(records.bytes, span.start);
                    if Self::PREFIX > 0 {
                        // Of a long record, only the key and the start of the value are read.
                        prefetch_index(records.bytes, span.start + 64);
                        prefetch_index(records.bytes, span.start + 112);
                    } else {
                        prefetch_index(records.bytes, span.end.saturating_sub(1));
                    }
                }
                if let Some(key) = keys.get(at.wrapping_sub(2 * AHEAD)) {
                    let record = &records.bytes[Self::span(records, oldest)];
                    each(key.with_bytes(|key| Self::value(record, key).map(read)));
                }
                at += 1;
            },
        );
        let hashes = keys.iter().map(|key| key.with_bytes(Self::hash));
        function.index_stream::<32, _>(hashes).for_each(&mut step);
        // Slot 0 stands in for further keys while the last answers leave the pipeline.
        (0..2 * AHEAD).for_each(|_| step(0));
    }
}
