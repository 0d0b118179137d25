//! Deals entries into partitions by the top bits of their place in the output.
//!
//! Bucket order is digest order whatever the number of keys, so this can start before that number
//! is known.

use fks_format::hash::scale;
use fks_format::prefetch::{CACHE_LINE, prefetch};

use crate::entry::MAX_ENTRY_LEN;
use crate::error::Result;
use crate::session::Session;
use crate::store::{Extent, LANES};

const PARTITION_BITS: u32 = 8;
/// How many partitions the input is dealt into.
pub(crate) const PARTITIONS: usize = 1 << PARTITION_BITS;

/// Maps a shard and a digest to 64 bits that never fall as the pair rises.
#[derive(Clone, Copy)]
pub(crate) struct Order {
    shard_width: u64,
}

impl Order {
    /// For entries of shards `0..shards`.
    pub fn across(shards: u32) -> Self {
        Self {
            shard_width: u64::MAX / u64::from(shards),
        }
    }

    /// For entries that are all of one shard.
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

/// Entries whose ranks share their top `depth` bits, in stored chunks of whole entries.
#[derive(Clone, Default)]
pub(crate) struct Partition {
    pub chunks: Vec<Extent>,
    pub entries: u64,
    pub depth: u32,
    /// Where in the store its chunks go.
    pub lane: usize,
}

impl Partition {
    pub fn absorb(&mut self, other: Self) {
        self.chunks.extend(other.chunks);
        self.entries += other.entries;
        (self.depth, self.lane) = (other.depth, other.lane);
    }
}

/// Collects entries into chunks.
#[derive(Default)]
pub(crate) struct ChunkWriter {
    buffer: Vec<u8>,
    written: Partition,
    pub lane: usize,
}

impl ChunkWriter {
    /// Adds the entry made of `parts`. After a failure it is as before the call.
    #[inline(always)]
    pub fn push<const N: usize>(&mut self, session: &Session, parts: [&[u8]; N]) -> Result<()> {
        let len: usize = parts.iter().map(|part| part.len()).sum();
        if self.buffer.len() + len > self.buffer.capacity() {
            self.make_room(session, len)?;
        }
        for part in parts {
            self.buffer.extend_from_slice(part);
        }
        // The CPU's own prefetcher cannot follow so many buffers at once.
        prefetch(&self.buffer, self.buffer.len() + CACHE_LINE);
        self.written.entries += 1;
        Ok(())
    }

    #[inline(never)]
    fn make_room(&mut self, session: &Session, len: usize) -> Result<()> {
        let chunk_len = session.budget.chunk_len;
        if self.buffer.len() + len > chunk_len {
            self.flush(session)?;
        }
        // A short buffer serves a small build. Growing by steps after it would litter the heap.
        let is_first = self.buffer.capacity() == 0;
        self.buffer.reserve_exact(if is_first {
            MAX_ENTRY_LEN
        } else {
            chunk_len - self.buffer.len()
        });
        Ok(())
    }

    fn flush(&mut self, session: &Session) -> Result<()> {
        if !self.buffer.is_empty() {
            session.check_cancelled()?;
            self.written
                .chunks
                .push(session.store.put_chunk(self.lane, &self.buffer)?);
            self.buffer.clear();
        }
        Ok(())
    }

    /// Takes all that was pushed since the last call.
    pub fn finish(&mut self, session: &Session) -> Result<Partition> {
        self.flush(session)?;
        Ok(Partition {
            lane: self.lane,
            ..std::mem::take(&mut self.written)
        })
    }
}

/// Deals entries by the next bits of their rank.
pub(crate) struct Dealer {
    writers: Vec<ChunkWriter>,
    /// How many top bits the entries of one resulting partition share.
    depth: u32,
}

impl Dealer {
    /// For all entries.
    pub fn new() -> Self {
        Self::with(0, PARTITION_BITS, |number| number * LANES / PARTITIONS)
    }

    /// For the entries of `partition`, by `bits` more bits.
    pub fn splitting(partition: &Partition, bits: u32) -> Self {
        Self::with(partition.depth, bits, |_| partition.lane)
    }

    fn with(depth: u32, bits: u32, lane: impl Fn(usize) -> usize) -> Self {
        let writer = |number| ChunkWriter {
            lane: lane(number),
            ..ChunkWriter::default()
        };
        let writers = (0..1 << bits).map(writer).collect();
        Self {
            writers,
            depth: depth + bits,
        }
    }

    /// The partition for an entry of this rank.
    #[inline(always)]
    pub fn writer(&mut self, rank: u64) -> &mut ChunkWriter {
        let number = (rank >> (64 - self.depth)) as usize & (self.writers.len() - 1);
        &mut self.writers[number]
    }

    /// The partitions, in rank order.
    pub fn finish(self, session: &Session) -> Result<Vec<Partition>> {
        let depth = self.depth;
        let finish = |mut writer: ChunkWriter| {
            Ok(Partition {
                depth,
                ..writer.finish(session)?
            })
        };
        self.writers.into_iter().map(finish).collect()
    }
}
