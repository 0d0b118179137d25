//! Counts what is in an index and where its bytes go.

use fks_format::block::{self, BUCKETS, Layout};
use fks_format::header::HEADER_LEN;
use fks_format::record::STUB_LEN;
use fks_format::{FormatError, bad_structure};

use crate::file::shape::View;
use crate::file::walk::{Place, Walk};

/// Counts and sizes of an index, from [`Index::stats`](crate::Index::stats). Counts are summed over
/// shards.
///
/// The six fields from `header_bytes` on add up to `file_bytes`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The version of the file format; the highest, where shards differ.
    pub format_version: u32,
    /// The number of index files: 1 unless a directory was opened.
    pub shards: u32,
    /// How records are stored: `"fixed"`, `"variable"`, or `"mixed"` where shards differ.
    pub layout: &'static str,
    /// Keys.
    pub keys: u64,
    /// Level-1 buckets: as many as keys.
    pub buckets: u64,
    /// Level-2 slots: the sum of the squares of the buckets' sizes.
    pub slots: u64,
    /// Keys in the largest bucket.
    pub max_bucket: u64,
    /// The number of buckets with 0, 1, 2… keys. The last counts those with 15 or more.
    pub bucket_sizes: [u64; 16],
    /// Level-1 functions drawn, the ones kept included.
    pub level1_draws: u64,
    /// Level-2 functions drawn for buckets that have keys, the ones kept included.
    pub level2_draws: u64,
    /// Blocks, of eight buckets each.
    pub blocks: u64,
    /// Blocks whose tables and records are in the heap.
    pub wide_blocks: u64,
    /// Records in the heap, which take one more read.
    pub heap_records: u64,
    /// The length of the index files.
    pub file_bytes: u64,
    /// The length of all keys and values, as they were given to the builder.
    pub payload_bytes: u64,
    /// Their length in the files, which is less if they are compressed.
    pub stored_bytes: u64,
    /// The length of the dictionaries of compressed files. They are part of the heap.
    pub dictionary_bytes: u64,
    /// Bytes of file header.
    pub header_bytes: u64,
    /// Bytes of level-1 entries and level-2 slots in blocks.
    pub table_bytes: u64,
    /// Bytes of records in blocks, and of the stubs that point to records in the heap.
    pub record_bytes: u64,
    /// Unused bytes in blocks.
    pub free_bytes: u64,
    /// Bytes in the heap: large records, the tables of wide blocks, and sections such as the
    /// metadata.
    pub heap_bytes: u64,
    /// Bytes of checksums.
    pub checksum_bytes: u64,
}

impl Stats {
    /// Adds the counts of one file.
    pub(crate) fn add(&mut self, view: View<'_>) -> Result<(), FormatError> {
        let header = &view.shape.header;
        let layout = match header.layout {
            Layout::Fixed { .. } => "fixed",
            Layout::Variable { .. } | Layout::Stubs => "variable",
        };
        self.layout = if self.shards == 0 || self.layout == layout {
            layout
        } else {
            "mixed"
        };
        self.format_version = self.format_version.max(header.version.number());
        self.shards += 1;
        self.keys += header.keys;
        self.buckets += header.keys;
        self.slots += header.slots;
        self.level1_draws += u64::from(header.level1_draw) + 1;
        self.file_bytes += header.sums().end;
        let coding = &view.shape.coding;
        // Only `verify` checks the plain length.
        self.payload_bytes = self.payload_bytes.saturating_add(coding.plain_len);
        self.stored_bytes += header.payload_len;
        self.dictionary_bytes += (coding.keys.len() + coding.values.len()) as u64;
        self.header_bytes += HEADER_LEN as u64;
        self.heap_bytes += header.heap_len;
        self.checksum_bytes += header.sums().end - header.sums().start;

        let (tables, records) = (self.add_tables(view)?, self.add_records(view)?);
        self.table_bytes += tables;
        self.record_bytes += records;
        let free = (header.blocks().end - header.blocks().start).checked_sub(tables + records);
        self.free_bytes += free.ok_or(bad_structure(HEADER_LEN, "the blocks' contents overlap"))?;
        Ok(())
    }

    /// Counts the buckets and returns the bytes in heads.
    fn add_tables(&mut self, view: View<'_>) -> Result<u64, FormatError> {
        let header = &view.shape.header;
        let mut bytes = 0;
        for block in 0..block::count(header.keys) {
            let tables = view.tables(block)?;
            let buckets = tables.buckets()?;
            let real = (header.keys - block * BUCKETS as u64).min(BUCKETS as u64);
            for &(size, function) in &buckets[..real as usize] {
                self.bucket_sizes[size.min(15) as usize] += 1;
                self.max_bucket = self.max_bucket.max(size);
                self.level2_draws += if size > 0 { u64::from(function) + 1 } else { 0 };
            }
            self.blocks += 1;
            self.wide_blocks += u64::from(tables.wide.is_some());
            let slots = tables.head.slot_count().into();
            bytes += block::head_len(header.layout, slots, buckets[BUCKETS - 1].0 == 0) as u64;
        }
        Ok(bytes)
    }

    /// Counts the records in the heap and returns the bytes of those in blocks.
    fn add_records(&mut self, view: View<'_>) -> Result<u64, FormatError> {
        let framing = view.shape.header.layout.framing();
        let mut walk = Walk::whole(view);
        let mut bytes = 0;
        while let Some(record) = walk.next_record()? {
            self.heap_records += u64::from(record.place != Place::Inline);
            bytes += match record.place {
                Place::Inline => framing + record.key.len() + record.value.len(),
                Place::BehindStub => STUB_LEN,
                Place::WideBlock => 0,
            } as u64;
        }
        Ok(bytes)
    }
}
