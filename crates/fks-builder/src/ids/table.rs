//! The entries of an id map, which wait in the store until their file is written.

use std::io;

use fks_format::ids::{Home, Ids, UNUSED};
use fks_format::section;

use crate::context::Context;
use crate::error::{Error, Result};
use crate::output::sections::Sections;
use crate::spill::store::Extent;

/// Entries go to the store in pieces of about this many bytes.
const PIECE_LEN: usize = 256 << 10;

/// The entries of all ids.
pub(crate) struct IdTable {
    ids: Ids,
    /// The pieces of each shard.
    pieces: Vec<Vec<Extent>>,
}

impl IdTable {
    /// Writes the section of shard `number`.
    pub fn write(
        &self,
        context: &Context,
        number: u32,
        sections: &mut Sections<'_, '_>,
        failed: impl Fn(io::Error) -> Error + Copy,
    ) -> Result<()> {
        sections.begin(section::IDS, false).map_err(failed)?;
        sections.append(&self.ids.prefix()).map_err(failed)?;
        let mut bytes = Vec::new();
        for &piece in &self.pieces[number as usize] {
            context.check_cancelled()?;
            bytes.clear();
            context.store.read(piece, &mut bytes)?;
            context.store.discard(piece);
            sections.append(&bytes).map_err(failed)?;
        }
        Ok(())
    }
}

/// Fills a table in the order of the ids.
pub(crate) struct IdTableWriter<'a> {
    context: &'a Context,
    table: IdTable,
    /// The entries of `shard` that are not stored yet.
    pending: Vec<u8>,
    shard: u32,
    /// The first id past those of `shard`.
    shard_end: u64,
    /// The first id without an entry.
    filled: u64,
}

impl<'a> IdTableWriter<'a> {
    pub fn new(context: &'a Context, ids: Ids) -> Self {
        let pieces = vec![Vec::new(); ids.shards as usize];
        Self {
            context,
            table: IdTable { ids, pieces },
            pending: Vec::new(),
            shard: 0,
            shard_end: ids.held_by(0).end,
            filled: 0,
        }
    }

    /// Notes where the key of `id` is. Ids that were passed over are unused.
    pub fn set(&mut self, id: u64, home: Home) -> Result<()> {
        self.skip_to(id)?;
        self.push(self.table.ids.entry(home))
    }

    pub fn finish(mut self) -> Result<IdTable> {
        self.skip_to(self.table.ids.next)?;
        self.flush()?;
        Ok(self.table)
    }

    fn skip_to(&mut self, id: u64) -> Result<()> {
        (self.filled..id).try_for_each(|_| self.push(UNUSED))
    }

    fn push(&mut self, entry: u64) -> Result<()> {
        let ids = self.table.ids;
        if self.filled == self.shard_end {
            self.flush()?;
            self.shard += 1;
            self.shard_end = ids.held_by(self.shard).end;
        } else if self.pending.len() >= PIECE_LEN {
            self.flush()?;
        }
        self.pending.extend(&entry.to_le_bytes()[..ids.entry_len]);
        self.filled += 1;
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.context.check_cancelled()?;
        let at = self.context.store.put(&[&self.pending])?;
        let len = self.pending.len();
        self.table.pieces[self.shard as usize].push(Extent { at, len });
        self.pending.clear();
        Ok(())
    }
}
