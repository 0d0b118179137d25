//! A function and its records in one mapped file, and the lookups in it.
#![allow(unsafe_code)]

use std::{fs::File, io::Write, marker::PhantomData, path::Path};

use anyhow::Result;
use memmap2::Mmap;

use super::{
    form::{Form, Records},
    function::Function,
};
use crate::{
    shape::{Record, Shape, to_integer},
    store::{Pages, Read, Store},
    sys::{self, fast_hash, prefetch},
    workload::Workload,
};

const FILE: &str = "store";

/// Each part of the file starts at a multiple of this.
const ALIGNMENT: usize = 64;

/// The file starts with the cell width and the sizes of the function, the offsets and the records.
type Header = [usize; 4];

/// How many keys a stage of a batch may run ahead of the next stage.
const DISTANCES: [usize; 4] = [8, 16, 32, 60];

/// The slots that a batch remembers: more than two stages' worth.
const RING: usize = 128;

/// One way to run a batch. The benchmark tries each and keeps the fastest.
#[derive(Clone, Copy)]
struct Variant {
    distance: usize,
    /// Prefetch into the L2 cache only, which allows more reads in flight than L1 does.
    l2: bool,
    /// Use the function's own batch interface, which pays once the function outgrows the cache.
    function_batch: bool,
}

impl Variant {
    const COUNT: usize = 4 * DISTANCES.len();

    fn numbered(number: usize) -> Self {
        Self {
            distance: DISTANCES[number / 4],
            l2: number & 1 != 0,
            function_batch: number & 2 != 0,
        }
    }

    fn label(self) -> String {
        let cache = if self.l2 { "L2" } else { "L1" };
        let function = if self.function_batch {
            ", function too"
        } else {
            ""
        };
        format!("{} ahead into {cache}{function}", self.distance)
    }
}

pub struct PerfectStore<F, R, S> {
    // These two borrow from the mapping, which is declared after them so that it outlives them.
    function: F,
    records: Records<'static>,
    _mapping: Mmap,
    types: PhantomData<(R, S)>,
}

impl<F: Function, R: Form, S: Shape> PerfectStore<F, R, S> {
    /// Integers get the one multiplication of ptr_hash's `FastIntHash`. Its string hash needs AES
    /// instructions that a default build lacks, so strings get foldhash.
    #[inline(always)]
    fn hash(key: &[u8]) -> u64 {
        if S::INTEGER_KEYS {
            to_integer(key).wrapping_mul(ptr_hash::hash::C)
        } else {
            fast_hash(key)
        }
    }

    /// A pipeline. For each new slot it prefetches that slot's offsets, prefetches the record of the
    /// key `distance` places back, and answers the key as far behind that one.
    #[inline(always)]
    fn pipeline<const L2: bool>(
        &self,
        variant: Variant,
        keys: &[S::Key<'_>],
        read: impl Read,
        each: &mut impl FnMut(Option<u64>),
    ) {
        let records = self.records;
        let record_lag = if R::HAS_OFFSETS { variant.distance } else { 0 };
        let answer_lag = record_lag + variant.distance;
        let mut ring = [0; RING];
        let mut newest = 0usize;
        // `identity` only gives the closure a place where its attribute is allowed.
        let mut step = std::convert::identity(
            #[inline(always)]
            |slot: usize| {
                ring[newest % RING] = slot;
                if R::HAS_OFFSETS {
                    prefetch::<L2, _>(records.offsets, slot);
                    prefetch::<L2, _>(records.offsets, slot + 1);
                }
                let at = newest.wrapping_sub(record_lag);
                let length = |key: &S::Key<'_>| key.with_bytes(<[u8]>::len);
                if let Some(length) = S::KEY_WIDTH.or_else(|| keys.get(at).map(length)) {
                    let slot = if R::HAS_OFFSETS {
                        ring[at % RING]
                    } else {
                        slot
                    };
                    R::prefetch::<S, L2>(records, slot, length);
                }
                let at = newest.wrapping_sub(answer_lag);
                if let Some(key) = keys.get(at) {
                    each(key.with_bytes(
                        #[inline(always)]
                        |key| R::value::<S>(records, ring[at % RING], key).map(read),
                    ));
                }
                newest += 1;
            },
        );
        let hash = std::convert::identity(
            #[inline(always)]
            |key: &S::Key<'_>| key.with_bytes(Self::hash),
        );
        if variant.function_batch {
            self.function.slots(
                keys,
                hash,
                #[inline(always)]
                #[allow(clippy::redundant_closure, reason = "`&mut step` is not inlined")]
                |slot| step(slot),
            );
        } else {
            for key in keys {
                step(self.function.slot(hash(key)));
            }
        }
        // Slot 0 stands in for further keys while the last answers leave the pipeline.
        for _ in 0..answer_lag {
            step(0);
        }
    }
}

impl<F: Function, R: Form, S: Shape> Store for PerfectStore<F, R, S> {
    type Key<'k> = S::Key<'k>;

    fn build(workload: &Workload, dir: &Path) -> Result<()> {
        let function = F::build(&workload.keys.iter().map(Self::hash).collect::<Vec<_>>())?;
        let filled = R::fill::<S>(workload, &function.slots, function.slot_count)?;
        let offsets = bytemuck::cast_slice(&filled.offsets);
        let parts: [&[u8]; 3] = [&function.saved, offsets, &filled.bytes];
        let header: Header = [
            filled.cell_width,
            parts[0].len(),
            parts[1].len(),
            parts[2].len(),
        ];
        let mut file = File::create(dir.join(FILE))?;
        for part in [bytemuck::bytes_of(&header)].into_iter().chain(parts) {
            file.write_all(part)?;
            file.write_all(&[0; ALIGNMENT][..part.len().next_multiple_of(ALIGNMENT) - part.len()])?;
        }
        Ok(file.sync_all()?)
    }

    fn open(_: &Workload, dir: &Path, _: Pages) -> Result<Self> {
        let mapping = sys::map(&dir.join(FILE))?;
        // SAFETY: the mapping stays in place until the store is dropped, and the store lends out
        // nothing for longer than it lives.
        let mut rest: &'static [u8] = unsafe { &*std::ptr::from_ref(&mapping[..]) };
        let mut take = |size: usize| {
            let part = &rest[..size];
            rest = &rest[size.next_multiple_of(ALIGNMENT)..];
            part
        };
        let [cell_width, sizes @ ..]: Header = *bytemuck::from_bytes(take(size_of::<Header>()));
        let [function, offsets, bytes] = sizes.map(take);
        Ok(Self {
            // SAFETY: `build` saved this function, and nothing changes the file afterwards.
            function: unsafe { F::load(function) }?,
            records: Records {
                cell_width,
                offsets: bytemuck::cast_slice(offsets),
                bytes,
            },
            _mapping: mapping,
            types: PhantomData,
        })
    }

    fn reader<'k>(&self, read: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>> {
        let (function, records) = (&self.function, self.records);
        Ok(
            #[inline(always)]
            move |key: Self::Key<'k>| {
                key.with_bytes(
                    #[inline(always)]
                    |key| R::value::<S>(records, function.slot(Self::hash(key)), key).map(read),
                )
            },
        )
    }

    fn batch_variants() -> Vec<String> {
        let variants = (0..Variant::COUNT).map(Variant::numbered);
        variants.map(Variant::label).collect()
    }

    #[inline(always)]
    fn batch(
        &self,
        variant: usize,
        keys: &[Self::Key<'_>],
        read: impl Read,
        mut each: impl FnMut(Option<u64>),
    ) {
        let variant = Variant::numbered(variant);
        if variant.l2 {
            self.pipeline::<true>(variant, keys, read, &mut each);
        } else {
            self.pipeline::<false>(variant, keys, read, &mut each);
        }
    }
}
