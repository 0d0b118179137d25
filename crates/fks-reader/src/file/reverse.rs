//! The two steps from an id to its key: its entry names a bucket, and there one record has the id.

use fks_format::block::{self, BUCKETS};
use fks_format::ids::Home;
use fks_format::prefetch::{CACHE_LINE, prefetch};
use fks_format::words;

use crate::file::form::LINES;
use crate::file::shape::View;
use crate::file::walk::{Listed, Place};

impl<'a> View<'a> {
    /// What entry `number` of this file's table says, unless its id is unused.
    #[inline]
    pub fn home(self, number: u64) -> Option<Home> {
        let table = self.shape.id_table.as_ref()?;
        table
            .ids
            .home(self.file.get(table.section.clone())?, number)
    }

    /// The stored key of the record in `bucket` whose value is `id`.
    pub fn key_with_id(self, bucket: u64, id: u64) -> Option<&'a [u8]> {
        let header = &self.shape.header;
        let (block, lane) = (bucket / BUCKETS as u64, bucket as usize % BUCKETS);
        if block >= block::count(header.keys) {
            return None;
        }
        let head = header.spacing.head(block) as usize;
        (1..=LINES).for_each(|n| prefetch(self.file, head + n * CACHE_LINE));

        let tables = self.tables(block).ok()?;
        let has_id =
            |record: &Listed<'_>| record.value.len() <= 8 && words::short(record.value) == id;
        let found = match tables.wide {
            Some(table) => (table.bucket(lane)?.1.iter())
                .map(|slot| u64::from_le_bytes(*slot))
                .filter(|&offset| offset != 0)
                .filter_map(|offset| self.heap_record(offset, Place::WideBlock))
                .find(has_id),
            None => {
                let block::Bucket { first, slots, .. } = tables.head.bucket(lane);
                (first..first.saturating_add(slots))
                    .map(|slot| tables.head.distance(header.layout, slot))
                    .filter_map(|distance| self.block_record(head.wrapping_add_signed(distance)))
                    .find(has_id)
            }
        };
        Some(found?.key)
    }
}
