//! Deals parcels into partitions by the top bits of their place in the output.
//!
//! Bucket order is digest order whatever the number of keys, so this can start before that number
//! is known.

use fks_format::hash::scale;
use fks_format::prefetch::{CACHE_LINE, prefetch};
use fks_format::words;

use crate::budget::{MIN_CHUNK_LEN, PARTITIONS};
use crate::context::Context;
use crate::error::Result;
use crate::spill::parcel::{self, MAX_CARRIED, MAX_PARCEL_LEN};
use crate::spill::store::{Extent, POOLS};

const _: () = assert!(MAX_PARCEL_LEN <= MIN_CHUNK_LEN && PARTITIONS.is_power_of_two());

/// Gives each record a *rank*: 64 bits that sort records by shard first and by digest second.
#[derive(Clone, Copy)]
pub(crate) struct Order {
    shard_width: u64,
}

impl Order {
    /// For parcels of shards `0..shards`.
    pub fn across(shards: u32) -> Self {
        Self {
            shard_width: u64::MAX / u64::from(shards),
        }
    }

    /// For parcels that are all of one shard.
    pub fn within_shard() -> Self {
        Self { shard_width: 0 }
    }

    #[inline]
    pub fn rank(self, shard: u32, digest: u64) -> u64 {
        match self.shard_width {
            0 => digest,
            width => u64::from(shard) * width + scale(digest, width),
        }
    }
}

/// Parcels whose ranks share their top `depth` bits, in stored chunks of whole parcels.
#[derive(Clone, Default)]
pub(crate) struct Partition {
    pub chunks: Vec<Extent>,
    pub parcels: u64,
    pub depth: u32,
    /// Where in the store its chunks go.
    pub pool: usize,
}

impl Partition {
    pub fn absorb(&mut self, other: Self) {
        self.chunks.extend(other.chunks);
        self.parcels += other.parcels;
        (self.depth, self.pool) = (other.depth, other.pool);
    }
}

/// Collects parcels into chunks.
#[derive(Default)]
pub(crate) struct ChunkWriter {
    buffer: Vec<u8>,
    /// How much of the buffer holds parcels.
    filled: usize,
    written: Partition,
    pub pool: usize,
}

impl ChunkWriter {
    /// Adds the parcel made of `parts`. After a failure it is as before the call.
    #[inline(always)]
    pub fn push<const N: usize>(&mut self, context: &Context, parts: [&[u8]; N]) -> Result<()> {
        let len: usize = parts.iter().map(|part| part.len()).sum();
        if self.filled + len > self.buffer.len() {
            self.make_room(context, len)?;
        }
        let mut rest = &mut self.buffer[self.filled..];
        for part in parts {
            let place;
            (place, rest) = rest.split_at_mut(part.len());
            // A whole parcel is typically twice as long as a key.
            match N {
                1 => words::copy::<16>(part, place),
                _ => words::copy::<8>(part, place),
            }
        }
        // The CPU's own prefetcher cannot follow so many buffers at once.
        prefetch(rest, CACHE_LINE);
        self.filled += len;
        self.written.parcels += 1;
        Ok(())
    }

    /// Adds the parcel of a record, which is stored apart if it is large.
    #[inline(always)]
    pub fn push_record(
        &mut self,
        context: &Context,
        (digest, position, shard): (u64, u64, u32),
        key: &[u8],
        value: &[u8],
    ) -> Result<()> {
        if key.len() + value.len() <= MAX_CARRIED {
            let prefix = parcel::prefix(
                digest,
                position,
                shard,
                key.len() as u16,
                value.len() as u16,
            );
            return self.push(context, [&prefix, key, value]);
        }
        context.check_cancelled()?;
        let parcel = parcel::apart(&context.store, digest, position, shard, key, value)?;
        self.push(context, [&parcel])
    }

    #[inline(never)]
    fn make_room(&mut self, context: &Context, len: usize) -> Result<()> {
        let chunk_len = context.budget.chunk_len;
        if self.filled + len > chunk_len {
            self.flush(context)?;
        }
        // A short buffer serves a small build. After it comes the full size at once, since growing
        // by steps would fragment the allocator's memory.
        let is_first = self.buffer.is_empty();
        let room = if is_first { MAX_PARCEL_LEN } else { chunk_len };
        self.buffer.reserve_exact(room - self.buffer.len());
        // Pages are touched only as they are needed.
        self.buffer
            .resize(room.min(self.filled + len + 4096).max(self.buffer.len()), 0);
        Ok(())
    }

    fn flush(&mut self, context: &Context) -> Result<()> {
        if self.filled > 0 {
            context.check_cancelled()?;
            self.written.chunks.push(
                context
                    .store
                    .put_chunk(self.pool, &self.buffer[..self.filled])?,
            );
            self.filled = 0;
        }
        Ok(())
    }

    /// Takes all that was pushed since the last call.
    pub fn finish(&mut self, context: &Context) -> Result<Partition> {
        self.flush(context)?;
        Ok(Partition {
            pool: self.pool,
            ..std::mem::take(&mut self.written)
        })
    }
}

/// Deals parcels by the next bits of their rank.
pub(crate) struct Dealer {
    writers: Vec<ChunkWriter>,
    /// How many top bits the parcels of one resulting partition share.
    depth: u32,
}

impl Dealer {
    /// For all parcels.
    pub fn new() -> Self {
        Self::with(0, PARTITIONS.ilog2(), |number| number * POOLS / PARTITIONS)
    }

    /// For the parcels of `partition`, by `bits` more bits.
    pub fn splitting(partition: &Partition, bits: u32) -> Self {
        Self::with(partition.depth, bits, |_| partition.pool)
    }

    fn with(depth: u32, bits: u32, pool: impl Fn(usize) -> usize) -> Self {
        let writer = |number| ChunkWriter {
            pool: pool(number),
            ..ChunkWriter::default()
        };
        let writers = (0..1 << bits).map(writer).collect();
        Self {
            writers,
            depth: depth + bits,
        }
    }

    /// The partition for a parcel of this rank.
    #[inline(always)]
    pub fn writer(&mut self, rank: u64) -> &mut ChunkWriter {
        let number = (rank >> (64 - self.depth)) as usize & (self.writers.len() - 1);
        &mut self.writers[number]
    }

    /// The partitions, in rank order.
    pub fn finish(self, context: &Context) -> Result<Vec<Partition>> {
        let depth = self.depth;
        let finish = |mut writer: ChunkWriter| {
            Ok(Partition {
                depth,
                ..writer.finish(context)?
            })
        };
        self.writers.into_iter().map(finish).collect()
    }
}
