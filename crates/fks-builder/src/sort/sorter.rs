//! Sorts each partition by digest and resolves repeats, which fixes the number of keys.

use fks_format::prefetch::{CACHE_LINE, prefetch};

use crate::context::Context;
use crate::error::{Error, Result};
use crate::parallel::in_order;
use crate::progress::Meter;
use crate::sort::duplicates::{self, Conflict};
use crate::sort::partition::{ChunkWriter, Dealer, Order, Partition};
use crate::sort::runs::merge;
use crate::spill::census::Census;
use crate::spill::parcel::{Parcel, parcels};
use crate::spill::store::Extent;

/// A partition that is too large to sort is split by this many more bits.
const SPLIT_BITS: u32 = 4;
/// How many parcels ahead the copy into sorted order prefetches.
const PREFETCH_AHEAD: usize = 12;

/// The parcels of one shard in digest order. Only a multimap has several of one key, in order of
/// position, until they are gathered.
#[derive(Default)]
pub(crate) struct Sorted {
    pub chunks: Vec<Extent>,
    pub census: Census,
}

impl Sorted {
    pub fn append(&mut self, later: Self) {
        self.chunks.extend(later.chunks);
        self.census.absorb(&later.census);
    }

    /// Gives `each` the parcels in order, and frees their space for what it stores.
    pub fn drain(
        self,
        context: &Context,
        mut each: impl FnMut(Parcel<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut bytes = Vec::new();
        for chunk in self.chunks {
            context.check_cancelled()?;
            bytes.clear();
            context.store.read(chunk, &mut bytes)?;
            context.store.free(0, chunk);
            parcels(&bytes).try_for_each(&mut each)?;
        }
        Ok(())
    }
}

/// Sorts `partitions` into the parcels of each of `count` files.
pub(crate) fn sort_into_files(
    context: &Context,
    order: Order,
    partitions: &[Partition],
    count: u32,
    meter: &mut Meter<'_>,
) -> Result<Vec<Sorted>> {
    let mut files: Vec<_> = (0..count).map(|_| Sorted::default()).collect();
    let deliver = |shard: u32, part| files[shard as usize].append(part);
    sort(context, order, partitions, deliver, |done| {
        meter.advance(done)
    })?;
    Ok(files)
}

/// Sorts `partitions`, whose parcels are all of one shard.
pub(crate) fn sort_one_shard(
    context: &Context,
    partitions: &[Partition],
    advance: impl FnMut(u64) -> Result<()> + Send,
) -> Result<Sorted> {
    let mut sorted = Sorted::default();
    let deliver = |_, later| sorted.append(later);
    sort(context, Order::within_shard(), partitions, deliver, advance)?;
    Ok(sorted)
}

/// Sorts `partitions`. Gives `deliver` the result in pieces, in order, each with its shard's
/// number; and `advance` the number of parcels done.
fn sort(
    context: &Context,
    order: Order,
    partitions: &[Partition],
    mut deliver: impl FnMut(u32, Sorted) + Send,
    mut advance: impl FnMut(u64) -> Result<()> + Send,
) -> Result<()> {
    let partitions: Vec<_> = partitions
        .iter()
        .filter(|partition| partition.parcels > 0)
        .collect();
    let total = partitions.iter().map(|partition| partition.parcels).sum();
    let mut earliest = Conflict::default();
    let work = |(piece, output): &mut (Piece, SortedWriter), number: usize| {
        let mut sorter = Sorter {
            context,
            order,
            piece,
            conflict: Conflict::default(),
        };
        output.writer.pool = partitions[number].pool;
        sorter.sort(partitions[number], output)?;
        output.close_shard(context)?;
        Ok((partitions[number].parcels, sorter.conflict))
    };
    in_order(
        context.threads_for(total),
        partitions.len(),
        work,
        |(_, output), (parcels, conflict)| {
            output
                .closed
                .drain(..)
                .for_each(|(shard, sorted)| deliver(shard, sorted));
            earliest.absorb(conflict);
            advance(parcels)
        },
    )?;
    earliest.into_result()
}

/// Parcels in memory.
#[derive(Default)]
struct Piece {
    bytes: Vec<u8>,
    /// For each parcel, 32 bits of its rank above its offset in `bytes`.
    index: Vec<u64>,
    /// Room to sort the index in.
    spare: Vec<u64>,
}

struct Sorter<'a> {
    context: &'a Context,
    order: Order,
    piece: &'a mut Piece,
    conflict: Conflict,
}

impl Sorter<'_> {
    fn sort(&mut self, partition: &Partition, output: &mut SortedWriter) -> Result<()> {
        let context = self.context;
        // With no bits left to split by, all these keys have one digest and must be compared in
        // memory.
        let limit = if partition.depth < 64 {
            context.budget.sort_len
        } else {
            u32::MAX as usize / 2
        };
        let mut rest = self.load(partition, &partition.chunks, limit)?;
        if rest.is_empty() {
            return self.drain(|parcel| output.push(context, parcel));
        }
        if context.options.keeps_all() {
            let (mut runs, mut writer) = (Vec::new(), ChunkWriter::default());
            writer.pool = partition.pool;
            while !self.piece.index.is_empty() {
                self.drain(|parcel| writer.push(context, [parcel.0]))?;
                runs.push(writer.finish(context)?);
                rest = self.load(partition, rest, limit)?;
            }
            return merge(context, runs, |parcel| output.push(context, parcel));
        }
        if partition.depth >= 64 {
            return Err(Error::Unlucky);
        }
        // No split can separate the copies of one key, so each piece drops its repeats on the way.
        let (order, mut dealer) = (self.order, Dealer::splitting(partition, SPLIT_BITS));
        while !self.piece.index.is_empty() {
            self.drain(|parcel| {
                dealer
                    .writer(order.rank(parcel.shard(), parcel.digest()))
                    .push(context, [parcel.0])
            })?;
            rest = self.load(partition, rest, limit)?;
        }
        dealer
            .finish(context)?
            .iter()
            .try_for_each(|part| self.sort(part, output))
    }

    /// Moves `chunks` of `partition` into the piece until it takes `limit` bytes, and returns the
    /// others.
    fn load<'c>(
        &mut self,
        partition: &Partition,
        mut chunks: &'c [Extent],
        limit: usize,
    ) -> Result<&'c [Extent]> {
        let Piece { bytes, index, .. } = self.piece;
        bytes.clear();
        index.clear();
        while let [chunk, rest @ ..] = chunks
            && bytes.len() + 2 * size_of_val(&index[..]) < limit
        {
            let mut offset = bytes.len();
            self.context.store.read(*chunk, bytes)?;
            self.context.store.free(partition.pool, *chunk);
            for parcel in parcels(&bytes[offset..]) {
                let rank = self
                    .order
                    .rank(parcel.shard(), parcel.digest())
                    .unbounded_shl(partition.depth);
                index.push(rank >> 32 << 32 | offset as u64);
                offset += parcel.0.len();
            }
            chunks = rest;
        }
        Ok(chunks)
    }

    /// Gives `emit` the parcels of the piece that are to be kept, in order.
    fn drain(&mut self, mut emit: impl FnMut(Parcel<'_>) -> Result<()>) -> Result<()> {
        let Piece {
            bytes,
            index,
            spare,
        } = self.piece;
        let offset = |item: &u64| *item as u32 as usize;
        let parcel = |item: &u64| Parcel::first(&bytes[offset(item)..]);
        sort_by_top_half(index, spare);
        let mut rest = &mut index[..];
        while let [item, later @ ..] = &*rest {
            if let Some(soon) = later.get(PREFETCH_AHEAD) {
                prefetch(bytes, offset(soon));
                prefetch(bytes, offset(soon) + CACHE_LINE - 1);
            }
            let ties = later
                .iter()
                .take_while(|other| *other >> 32 == item >> 32)
                .count();
            let tied;
            (tied, rest) = rest.split_at_mut(1 + ties);
            if let [item] = tied {
                emit(parcel(item))?;
                continue;
            }
            tied.sort_unstable_by_key(|item| parcel(item).position());
            let tied = tied.iter().map(parcel);
            if self.context.options.keeps_all() {
                duplicates::keep_all(&self.context.store, tied, &mut emit)?;
            } else {
                duplicates::resolve(self.context, tied, &mut self.conflict)?
                    .try_for_each(&mut emit)?;
            }
        }
        Ok(())
    }
}

/// Sorts `items` by their top 32 bits. On many items three radix passes beat comparisons.
fn sort_by_top_half(items: &mut Vec<u64>, spare: &mut Vec<u64>) {
    const DIGITS: usize = 1 << 11;
    if items.len() < DIGITS {
        return items.sort_unstable();
    }
    spare.resize(items.len(), 0);
    for shift in [32, 43, 54] {
        let digit = |item: u64| (item >> shift) as usize % DIGITS;
        let mut starts = [0u32; DIGITS];
        items.iter().for_each(|&item| starts[digit(item)] += 1);
        starts
            .iter_mut()
            .fold(0, |start, count| start + std::mem::replace(count, start));
        for &item in &*items {
            let next = &mut starts[digit(item)];
            spare[*next as usize] = item;
            *next += 1;
        }
        std::mem::swap(items, spare);
    }
}

/// Stores sorted parcels, starting a new [`Sorted`] where the shard changes.
#[derive(Default)]
struct SortedWriter {
    writer: ChunkWriter,
    census: Census,
    shard: u32,
    closed: Vec<(u32, Sorted)>,
    /// In a multimap, the first parcel of the latest key.
    latest: Vec<u8>,
}

impl SortedWriter {
    #[inline]
    fn push(&mut self, context: &Context, parcel: Parcel<'_>) -> Result<()> {
        if parcel.shard() != self.shard {
            self.close_shard(context)?;
            self.shard = parcel.shard();
        }
        if context.options.keeps_all() && self.is_repeat(context, parcel)? {
            self.census.count_further(parcel.lengths().1);
        } else {
            self.census
                .count(parcel.lengths(), context.options.value_type);
        }
        self.writer.push(context, [parcel.0])
    }

    fn is_repeat(&mut self, context: &Context, parcel: Parcel<'_>) -> Result<bool> {
        if !self.latest.is_empty() && Parcel(&self.latest).has_key_of(parcel, &context.store)? {
            return Ok(true);
        }
        self.latest.clear();
        self.latest.extend_from_slice(parcel.0);
        Ok(false)
    }

    fn close_shard(&mut self, context: &Context) -> Result<()> {
        if self.census.keys > 0 {
            let chunks = self.writer.finish(context)?.chunks;
            let census = std::mem::take(&mut self.census);
            self.closed.push((self.shard, Sorted { chunks, census }));
        }
        Ok(())
    }
}
