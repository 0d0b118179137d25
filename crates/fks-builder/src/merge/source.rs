//! An index as a source of records. It is checked, and read on several threads in bounded memory.

#![allow(unsafe_code)]

use std::fs::File;
use std::path::{Path, PathBuf};

use fks_format::Version;
use fks_reader::{OpenOptions, Pair, Reader, Scan};

use crate::context::Context;
use crate::error::{Error, Result};
use crate::parallel::in_any_order;
use crate::sys;

/// About how much of a file one thread reads in one task.
const PART_LEN: u64 = 2 << 20;

/// An index whose files are mapped.
#[doc(hidden)]
pub struct Source {
    reader: Reader,
    path: PathBuf,
    file_bytes: u64,
}

impl Source {
    /// The version of the format that a builder writes by default.
    pub const NEWEST_FORMAT: u32 = Version::NEWEST.number();

    /// Maps the index file or directory of shards at `path`.
    ///
    /// # Safety
    ///
    /// The files must not be written to or truncated while the result lives.
    pub unsafe fn open(path: &Path) -> Result<Self> {
        let mut options = OpenOptions::new();
        if path.is_dir() {
            // Reading the header of each shard would map 2 MiB of it.
            options = options.huge_pages(false);
        }
        // SAFETY: the caller's promise is the same.
        let reader = unsafe { options.open_reader(path) }?;
        for file in reader.scans() {
            // SAFETY: each is a shared mapping of a whole file. The pages around the headers add
            // up.
            unsafe { sys::release_pages(file.bytes()) };
        }
        Ok(Self::new(reader, path))
    }

    /// The index that `write` puts into a file without a name, in the directory `dir`.
    pub(crate) fn temporary(dir: &Path, write: impl FnOnce(&File) -> Result<()>) -> Result<Self> {
        let failed = Error::io("use a temporary file in", dir);
        let file = tempfile::tempfile_in(dir).map_err(failed)?;
        write(&file)?;
        // SAFETY: the file has no name, and its only descriptor is closed without another write.
        let map = unsafe { memmap2::Mmap::map(&file) }.map_err(failed)?;
        Ok(Self::new(Reader::from_mapping(map)?, dir))
    }

    fn new(reader: Reader, path: &Path) -> Self {
        Self {
            file_bytes: reader.scans().map(|file| file.bytes().len() as u64).sum(),
            reader,
            path: path.into(),
        }
    }

    /// The index.
    pub fn reader(&self) -> &Reader {
        &self.reader
    }

    /// The length of all its files.
    pub fn file_bytes(&self) -> u64 {
        self.file_bytes
    }

    /// The oldest version of the format among its files.
    pub fn format_version(&self) -> u32 {
        let versions = self.reader.scans().map(|file| file.header().version);
        versions.fold(Version::NEWEST, Version::min).number()
    }

    /// How many shards its data set has, if it is or belongs to one.
    pub fn shards(&self) -> Option<u32> {
        self.file(0).header().shard.map(|shard| shard.count)
    }

    /// Where it was opened.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Checks every checksum of file `number`, and then gives `visit` each of its pairs, on a
    /// thread for each of `workers`. `advance` is told of the keys done.
    pub(crate) fn read<W: Send>(
        &self,
        context: &Context,
        number: usize,
        workers: &mut [W],
        visit: impl Fn(&mut W, Pair<'_>) -> Result<()> + Sync,
        mut advance: impl FnMut(u64) -> Result<()> + Send,
    ) -> Result<()> {
        let file = self.file(number);
        let threads = workers.len().min(context.budget.threads);
        let workers = &mut workers[..threads];
        let pause = || {
            self.release(context, number);
            context.check_cancelled()
        };
        let verify = |_: &mut W, piece| Ok(file.verify_piece(piece)?);
        in_any_order(workers, file.verify_sums()?, verify, |()| pause())?;

        let blocks = file.blocks();
        let parts = (file.bytes().len() as u64).div_ceil(PART_LEN).min(blocks);
        let part_blocks = blocks.div_ceil(parts);
        let work = |worker: &mut W, part: u64| {
            let start = part * part_blocks;
            file.pairs(start..blocks.min(start + part_blocks), |pair| {
                visit(worker, pair)
            })
        };
        let miscount = || file.damage("the header's counts disagree with the blocks");
        // In a damaged file every part may lead to one large record, so the parts share the totals.
        let mut left = file.totals();
        in_any_order(workers, parts, work, |counts @ [keys, ..]| {
            for (left, count) in left.iter_mut().zip(counts) {
                *left = left.checked_sub(count).ok_or_else(miscount)?;
            }
            pause().and_then(|()| advance(keys))
        })?;
        if left != [0; 4] {
            return Err(miscount().into());
        }
        Ok(())
    }

    /// Gives back the pages of file `number` that were read, if the index is too large for them all
    /// to count against the memory budget. They stay in the system's cache.
    pub(crate) fn release(&self, context: &Context, number: usize) {
        if self.file_bytes > context.budget.mapped_len {
            // SAFETY: both constructors make shared mappings of whole files that do not change.
            unsafe { sys::release_pages(self.file(number).bytes()) };
        }
    }

    pub(crate) fn file(&self, number: usize) -> Scan<'_> {
        self.reader.scan(number)
    }
}
