//! Sorts each partition by digest and drops repeats, which fixes the number of keys.

use crate::census::Census;
use crate::duplicates::{self, Conflict};
use crate::entry::{Entry, entries};
use crate::error::{Error, Result};
use crate::parallel::in_order;
use crate::partition::{ChunkWriter, Dealer, Order, Partition};
use crate::session::Session;
use crate::store::Extent;

/// A partition that is too large to sort is split by this many more bits.
const SPLIT_BITS: u32 = 4;

/// Distinct entries of one shard in digest order.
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
}

/// Sorts `partitions`. Gives `deliver` the result in pieces, in order, each with its shard's number;
/// and `advance` the number of entries done.
pub(crate) fn sort(
    session: &Session,
    order: Order,
    partitions: &[Partition],
    mut deliver: impl FnMut(u32, Sorted) + Send,
    mut advance: impl FnMut(u64) -> Result<()> + Send,
) -> Result<()> {
    let partitions: Vec<_> = partitions
        .iter()
        .filter(|partition| partition.entries > 0)
        .collect();
    let total = partitions.iter().map(|partition| partition.entries).sum();
    let mut earliest = Conflict::default();
    let work = |(piece, output): &mut (Piece, Output), number: usize| {
        let mut sorter = Sorter {
            session,
            order,
            piece,
            conflict: Conflict::default(),
        };
        sorter.sort(partitions[number], output)?;
        output.close_shard(session)?;
        Ok((partitions[number].entries, sorter.conflict))
    };
    in_order(
        session.threads_for(total),
        partitions.len(),
        work,
        |(_, output), (entries, conflict)| {
            output
                .closed
                .drain(..)
                .for_each(|(shard, sorted)| deliver(shard, sorted));
            earliest.absorb(conflict);
            advance(entries)
        },
    )?;
    earliest.into_result()
}

/// Entries in memory.
#[derive(Default)]
struct Piece {
    bytes: Vec<u8>,
    /// For each entry, 32 bits of its rank above its offset in `bytes`.
    index: Vec<u64>,
}

struct Sorter<'a> {
    session: &'a Session,
    order: Order,
    piece: &'a mut Piece,
    conflict: Conflict,
}

impl Sorter<'_> {
    fn sort(&mut self, partition: &Partition, output: &mut Output) -> Result<()> {
        let session = self.session;
        // With no bits left to split by, all these keys have one digest and must meet in memory.
        let limit = if partition.depth < 64 {
            session.budget.sort_len
        } else {
            u32::MAX as usize / 2
        };
        let mut rest = self.load(&partition.chunks, partition.depth, limit)?;
        if rest.is_empty() {
            return self.drain(|entry| output.push(session, entry));
        }
        if partition.depth >= 64 {
            return Err(Error::Unlucky);
        }
        // No split parts the copies of one key, so each piece drops its repeats on the way.
        let (order, mut dealer) = (self.order, Dealer::splitting(partition.depth, SPLIT_BITS));
        while !self.piece.index.is_empty() {
            self.drain(|entry| {
                dealer
                    .writer(order.rank(entry.shard(), entry.digest()))
                    .push(session, [entry.0])
            })?;
            rest = self.load(rest, partition.depth, limit)?;
        }
        dealer
            .finish(session)?
            .iter()
            .try_for_each(|part| self.sort(part, output))
    }

    /// Moves chunks into the piece until it takes `limit` bytes, and returns the others.
    fn load<'c>(
        &mut self,
        mut chunks: &'c [Extent],
        depth: u32,
        limit: usize,
    ) -> Result<&'c [Extent]> {
        let Piece { bytes, index } = self.piece;
        bytes.clear();
        index.clear();
        while let [chunk, rest @ ..] = chunks
            && bytes.len() + size_of_val(&index[..]) < limit
        {
            let mut offset = bytes.len();
            self.session.store.read(*chunk, bytes)?;
            self.session.store.free(*chunk);
            for entry in entries(&bytes[offset..]) {
                let rank = self
                    .order
                    .rank(entry.shard(), entry.digest())
                    .unbounded_shl(depth);
                index.push(rank >> 32 << 32 | offset as u64);
                offset += entry.0.len();
            }
            chunks = rest;
        }
        Ok(chunks)
    }

    /// Gives `emit` the distinct entries of the piece, in order.
    fn drain(&mut self, mut emit: impl FnMut(Entry<'_>) -> Result<()>) -> Result<()> {
        let Piece { bytes, index } = self.piece;
        let entry = |item: &u64| Entry::first(&bytes[*item as u32 as usize..]);
        index.sort_unstable();
        for tied in index.chunk_by_mut(|a, b| a >> 32 == b >> 32) {
            if let [item] = tied {
                emit(entry(item))?;
            } else {
                tied.sort_unstable_by_key(|item| entry(item).position());
                duplicates::resolve(self.session, tied.iter().map(entry), &mut self.conflict)?
                    .try_for_each(&mut emit)?;
            }
        }
        Ok(())
    }
}

/// Stores sorted entries, starting a new [`Sorted`] where the shard changes.
#[derive(Default)]
struct Output {
    writer: ChunkWriter,
    census: Census,
    shard: u32,
    closed: Vec<(u32, Sorted)>,
}

impl Output {
    #[inline]
    fn push(&mut self, session: &Session, entry: Entry<'_>) -> Result<()> {
        if entry.shard() != self.shard {
            self.close_shard(session)?;
            self.shard = entry.shard();
        }
        self.census
            .count(entry.lengths(), session.options.value_type);
        self.writer.push(session, [entry.0])
    }

    fn close_shard(&mut self, session: &Session) -> Result<()> {
        if self.census.keys > 0 {
            let chunks = self.writer.finish(session)?.chunks;
            let census = std::mem::take(&mut self.census);
            self.closed.push((self.shard, Sorted { chunks, census }));
        }
        Ok(())
    }
}
