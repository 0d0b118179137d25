//! Merges sorted runs of parcels, for a build that keeps every value of a key.
//!
//! One key's records all have the same digest, and here none may be dropped, so splitting by digest
//! may not make a partition fit in memory. Such a partition is sorted piece by piece into *runs*,
//! which are then merged.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use crate::context::Context;
use crate::error::Result;
use crate::sort::partition::{ChunkWriter, Partition};
use crate::spill::parcel::Parcel;

/// The most runs that are merged at once. Each has a chunk in memory.
const MAX_RUNS: usize = 64;

/// Gives `emit` the parcels of all `runs` in order of shard, digest, key and position.
pub(crate) fn merge(
    context: &Context,
    mut runs: Vec<Partition>,
    emit: impl FnMut(Parcel<'_>) -> Result<()>,
) -> Result<()> {
    let at_once = (context.budget.sort_len / context.budget.chunk_len).clamp(2, MAX_RUNS);
    while runs.len() > at_once {
        let join = |some: &[Partition]| {
            let mut writer = ChunkWriter::default();
            writer.pool = some[0].pool;
            merge_at_once(context, some, |parcel| writer.push(context, [parcel.0]))?;
            writer.finish(context)
        };
        runs = runs.chunks(at_once).map(join).collect::<Result<_>>()?;
    }
    merge_at_once(context, &runs, emit)
}

fn merge_at_once(
    context: &Context,
    runs: &[Partition],
    mut emit: impl FnMut(Parcel<'_>) -> Result<()>,
) -> Result<()> {
    let mut cursors: Vec<_> = runs.iter().map(Cursor::new).collect();
    let mut queue = BinaryHeap::new();
    for (run, cursor) in cursors.iter_mut().enumerate() {
        let mut next = SortKey {
            run,
            ..SortKey::default()
        };
        if cursor.advance(context, &mut next)? {
            queue.push(Reverse(next));
        }
    }
    while let Some(mut least) = queue.peek_mut() {
        let cursor = &mut cursors[least.0.run];
        emit(Parcel(&cursor.bytes[cursor.parcel.clone()]))?;
        if !cursor.advance(context, &mut least.0)? {
            PeekMut::pop(least);
        }
    }
    Ok(())
}

/// What the next parcel of a run is sorted by.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct SortKey {
    shard: u32,
    digest: u64,
    key: Vec<u8>,
    position: u64,
    run: usize,
}

/// A place in a run.
struct Cursor<'r> {
    run: &'r Partition,
    chunks_read: usize,
    /// The chunk that was read last, and where the current parcel is in it.
    bytes: Vec<u8>,
    parcel: std::ops::Range<usize>,
}

impl<'r> Cursor<'r> {
    fn new(run: &'r Partition) -> Self {
        Self {
            run,
            chunks_read: 0,
            bytes: Vec::new(),
            parcel: 0..0,
        }
    }

    /// Moves to the next parcel and describes it in `next`, unless the run has ended.
    fn advance(&mut self, context: &Context, next: &mut SortKey) -> Result<bool> {
        let mut start = self.parcel.end;
        if start == self.bytes.len() {
            let Some(&chunk) = self.run.chunks.get(self.chunks_read) else {
                return Ok(false);
            };
            self.bytes.clear();
            context.store.read(chunk, &mut self.bytes)?;
            context.store.free(self.run.pool, chunk);
            (start, self.chunks_read) = (0, self.chunks_read + 1);
        }
        let parcel = Parcel::first(&self.bytes[start..]);
        self.parcel = start..start + parcel.0.len();
        (next.shard, next.digest) = (parcel.shard(), parcel.digest());
        next.position = parcel.position();
        next.key.clear();
        next.key.extend_from_slice(&parcel.key(&context.store)?);
        Ok(true)
    }
}
