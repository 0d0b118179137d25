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

/// The slots that a batch remembers: more than two stages' worth and a burst.
const RING: usize = 256;

/// How many keys take each stage together, in the variants that work in bursts.
const BURST: usize = 16;

/// One way to run a batch. The benchmark tries each and keeps the fastest.
#[derive(Clone, Copy)]
struct Variant {
    distance: usize,
    prefetch: Prefetch,
    /// Use the function's own batch interface, which pays once the function outgrows the cache.
    function_batch: bool,
}

#[derive(Clone, Copy)]
enum Prefetch {
    L1,
    /// Into the L2 cache only, which allows more reads in flight than L1 does.
    L2,
    /// The same for several keys in a row, which lets their address translations overlap.
    Bursts,
}

impl Variant {
    const COUNT: usize = 6 * DISTANCES.len();

    fn numbered(number: usize) -> Self {
        Self {
            distance: DISTANCES[number / 6],
            prefetch: [Prefetch::L1, Prefetch::L2, Prefetch::Bursts][number % 3],
            function_batch: number % 6 >= 3,
        }
    }

    fn label(self) -> String {
        let cache = match self.prefetch {
            Prefetch::L1 => "L1",
            Prefetch::L2 => "L2",
            Prefetch::Bursts => "L2 in bursts",
        };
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
    /// key `distance` places back, and answers the key as far behind that one. Each of these is
    /// done for `GROUP` keys at a time.
    #[inline(always)]
    fn pipeline<const L2: bool, const GROUP: usize>(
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
                newest += 1;
                if !newest.is_multiple_of(GROUP) {
                    return;
                }
                let group = |lag: usize| {
                    let first = newest.wrapping_sub(GROUP + lag);
                    (0..GROUP).map(move |number| first.wrapping_add(number))
                };
                if R::HAS_OFFSETS {
                    for at in group(0) {
                        prefetch::<L2, _>(records.offsets, ring[at % RING]);
                        prefetch::<L2, _>(records.offsets, ring[at % RING] + 1);
                    }
                }
                for at in group(record_lag) {
                    let length = |key: &S::Key<'_>| key.with_bytes(<[u8]>::len);
                    if let Some(length) = S::KEY_WIDTH.or_else(|| keys.get(at).map(length)) {
                        R::prefetch::<S, L2>(records, ring[at % RING], length);
                    }
                }
                for at in group(answer_lag) {
                    if let Some(key) = keys.get(at) {
                        each(key.with_bytes(
                            #[inline(always)]
                            |key| R::value::<S>(records, ring[at % RING], key).map(read),
                        ));
                    }
                }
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
        for _ in 1..answer_lag + GROUP {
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
        match variant.prefetch {
            Prefetch::L1 => self.pipeline::<false, 1>(variant, keys, read, &mut each),
            Prefetch::L2 => self.pipeline::<true, 1>(variant, keys, read, &mut each),
            Prefetch::Bursts => self.pipeline::<true, BURST>(variant, keys, read, &mut each),
        }
    }
}
