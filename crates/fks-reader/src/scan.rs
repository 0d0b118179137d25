//! Reads a file in parts, so that the builder can check and copy it on its own threads and in
//! bounded memory. Not part of the interface, and it may change in any release.

use core::ops::Range;

use fks_format::hash::scale;
use fks_format::header::Header;
use fks_format::{FormatError, bad_structure, block};

use crate::error::Error;
use crate::file::index_file::IndexFile;
use crate::file::walk::Walk;
use crate::index::Index;
use crate::reader::Reader;
use crate::storage::Storage;

impl Reader {
    /// A reader of a file that the caller has mapped.
    #[doc(hidden)]
    pub fn from_mapping(map: memmap2::Mmap) -> Result<Self, Error> {
        Reader::<Index>::from_bytes(Storage(map))
    }

    /// The index's one file, or its shards in order.
    #[doc(hidden)]
    pub fn scans(&self) -> impl ExactSizeIterator<Item = Scan<'_>> {
        self.0.files().iter().map(Scan)
    }

    /// One of the [`scans`](Self::scans).
    #[doc(hidden)]
    pub fn scan(&self, number: usize) -> Scan<'_> {
        Scan(&self.0.files()[number])
    }
}

/// A key with one of its values, both decoded.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    pub key: &'a [u8],
    pub value: &'a [u8],
    /// The value's number among those of the key, which come one after the other.
    pub nth: u64,
    /// The key's block in its file.
    pub block: u64,
}

/// One file of a [`Reader`].
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Scan<'a>(&'a IndexFile<Storage>);

impl<'a> Scan<'a> {
    /// What the header says.
    pub fn header(self) -> &'a Header {
        &self.0.shape.header
    }

    /// The whole file.
    pub fn bytes(self) -> &'a [u8] {
        self.0.bytes.as_ref()
    }

    /// The number of values.
    pub fn values(self) -> u64 {
        self.0.shape.values()
    }

    /// The length of all keys and values once they are decoded.
    pub fn plain_len(self) -> u64 {
        self.0.shape.coding.plain_len
    }

    /// Checks the list of checksums, and returns the number of pieces that it covers.
    pub fn verify_sums(self) -> Result<u64, Error> {
        self.blame(self.0.view().verify_sums())
    }

    /// Checks one piece against its checksum.
    pub fn verify_piece(self, number: u64) -> Result<(), Error> {
        self.blame(self.0.view().verify_piece(number))
    }

    /// The number of blocks.
    pub fn blocks(self) -> u64 {
        block::count(self.header().keys)
    }

    /// The block that holds `key`, if any does.
    pub fn block_of(self, key: &[u8]) -> u64 {
        scale(self.0.shape.level1.digest(key), self.header().keys) / block::BUCKETS as u64
    }

    /// The keys, values, slots and stored bytes that the header counts.
    pub fn totals(self) -> [u64; 4] {
        Walk::whole(self.0.view()).left()
    }

    /// Gives `visit` each pair in `blocks`, and returns their part of the [`totals`](Self::totals).
    #[inline]
    pub fn pairs<E: From<Error>>(
        self,
        blocks: Range<u64>,
        mut visit: impl FnMut(Pair<'_>) -> Result<(), E>,
    ) -> Result<[u64; 4], E> {
        let (view, is_coded) = (self.0.view(), self.0.shape.coding.is_compressed());
        let mut walk = Walk::new(view, blocks);
        let (mut key_buffer, mut value_buffer) = (Vec::new(), Vec::new());
        while let Some(record) = self.blame(walk.next_record())? {
            let (mut key, mut next, mut nth) = (record.key, Some(record.value), 0);
            if is_coded {
                key = view.stored_key(key).read(&mut key_buffer);
            }
            while let Some(mut value) = next {
                if is_coded {
                    value = view.stored_value(value).read(&mut value_buffer);
                }
                let block = walk.block();
                visit(Pair {
                    key,
                    value,
                    nth,
                    block,
                })?;
                (next, nth) = (self.blame(walk.next_further())?, nth + 1);
            }
        }
        let (totals, left) = (self.totals(), walk.left());
        Ok(core::array::from_fn(|at| totals[at] - left[at]))
    }

    /// The error for a file whose checksums are right, but whose contents show this `problem`.
    pub fn damage(self, problem: &'static str) -> Error {
        self.0.blame(bad_structure(0, problem))
    }

    #[inline(always)]
    fn blame<T>(self, result: Result<T, FormatError>) -> Result<T, Error> {
        result.map_err(|problem| self.0.blame(problem))
    }
}
