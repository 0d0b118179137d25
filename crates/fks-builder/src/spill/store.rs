//! Holds records between stages: one address space, its start in memory and the rest in a file.
//!
//! However much spills, there is one descriptor, and the file has no name to leave behind.
//!
//! Chunks that the index needs at about the same time are taken from one *pool* of slabs. So whole
//! slabs become free while the index is written, and the index can reuse their memory and disk.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Mutex, OnceLock, PoisonError, RwLock};

use memmap2::MmapMut;

use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::parallel::lock;
use crate::sys::{positioned, punch_hole};

/// Memory is taken in slabs of whole huge pages: faulting small ones in takes four times as long.
const SLAB_LEN: u64 = 4 << 20;
pub(crate) const POOLS: usize = 16;

/// Some stored bytes.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub at: u64,
    pub len: usize,
}

pub(crate) struct Store {
    slabs: Box<[RwLock<Option<MmapMut>>]>,
    memory_len: u64,
    chunk_len: usize,
    space: Mutex<Space>,
    tmp_dir: PathBuf,
    file: OnceLock<File>,
}

#[derive(Default)]
struct Space {
    end: u64,
    pools: [Pool; POOLS],
    /// The bytes in each slab that are still needed.
    live: Vec<usize>,
}

#[derive(Default)]
struct Pool {
    free_chunks: Vec<u64>,
    /// What is left of the pool's newest slab.
    fresh: Range<u64>,
}

impl Store {
    pub fn new(budget: Budget, tmp_dir: PathBuf) -> Self {
        let slabs = (0..budget.store_len.div_ceil(SLAB_LEN)).map(|_| RwLock::default());
        Self {
            slabs: slabs.collect(),
            memory_len: budget.store_len,
            chunk_len: budget.chunk_len,
            space: Mutex::default(),
            tmp_dir,
            file: OnceLock::new(),
        }
    }

    /// The size that the temporary file has reached.
    pub fn spilled(&self) -> u64 {
        lock(&self.space).end.saturating_sub(self.memory_len)
    }

    /// Stores `parts`, one after the other, until the store is dropped.
    pub fn put(&self, parts: &[&[u8]]) -> Result<u64> {
        let start = self.reserve(parts.iter().map(|part| part.len()).sum());
        let mut at = start;
        for part in parts {
            self.write(at, part)?;
            at += part.len() as u64;
        }
        Ok(start)
    }

    /// Stores at most a chunk of bytes, in space that [`free`](Self::free) can give back.
    pub fn put_chunk(&self, pool: usize, bytes: &[u8]) -> Result<Extent> {
        let len = bytes.len();
        let at = if self.takes_whole_chunk(len) {
            self.allocate_chunk(pool)?
        } else {
            self.reserve(len)
        };
        self.write(at, bytes)?;
        Ok(Extent { at, len })
    }

    fn allocate_chunk(&self, pool: usize) -> Result<u64> {
        let len = self.chunk_len as u64;
        let Space { end, pools, .. } = &mut *lock(&self.space);
        let Pool { free_chunks, fresh } = &mut pools[pool];
        if let Some(at) = free_chunks.pop() {
            return Ok(at);
        }
        // Half-used slabs would waste too much of a small budget, or make a small spill large.
        if fresh.end - fresh.start < len && end.abs_diff(self.memory_len) > POOLS as u64 * SLAB_LEN
        {
            let start = end.next_multiple_of(SLAB_LEN);
            if start >= self.memory_len {
                // One large write has Linux cache the slab in huge pages, as the index will need
                // them; chunk by chunk it would get small ones, scattered among all pools.
                self.write_file(start, &vec![0; SLAB_LEN as usize])?;
            }
            *end = start + SLAB_LEN;
            *fresh = start..*end;
        }
        let next = if fresh.end - fresh.start >= len {
            &mut fresh.start
        } else if let Some(at) = pools.iter_mut().find_map(|pool| pool.free_chunks.pop()) {
            return Ok(at);
        } else {
            end
        };
        *next += len;
        Ok(*next - len)
    }

    /// Offers the space of a chunk that has been read to later chunks of `pool`.
    pub fn free(&self, pool: usize, chunk: Extent) {
        self.forget(chunk, |_| {});
        if self.takes_whole_chunk(chunk.len) {
            lock(&self.space).pools[pool].free_chunks.push(chunk.at);
        }
    }

    /// Gives up bytes that have been read, and returns to the system any slab that this empties.
    /// Nothing may be stored meanwhile.
    pub fn discard(&self, extent: Extent) {
        let mut emptied = Vec::new();
        self.forget(extent, |slab| emptied.push(slab));
        for number in emptied {
            if let Some(slab) = self.slabs.get(number) {
                *slab.write().unwrap_or_else(PoisonError::into_inner) = None;
            }
            let in_file = |at: usize| (at as u64 * SLAB_LEN).saturating_sub(self.memory_len);
            if let Some(file) = self.file.get().filter(|_| in_file(number + 1) > 0) {
                punch_hole(file, in_file(number), in_file(number + 1) - in_file(number));
            }
        }
    }

    fn forget(&self, extent: Extent, mut emptied: impl FnMut(usize)) {
        let live = &mut lock(&self.space).live;
        for (slab, len) in extent.by_slab() {
            live[slab] -= len;
            if live[slab] == 0 {
                emptied(slab);
            }
        }
    }

    fn remember(&self, extent: Extent) {
        let live = &mut lock(&self.space).live;
        for (slab, len) in extent.by_slab() {
            live.resize(live.len().max(slab + 1), 0);
            live[slab] += len;
        }
    }

    /// Short remainders are packed, so that a small build touches little memory.
    fn takes_whole_chunk(&self, len: usize) -> bool {
        len > self.chunk_len / 4
    }

    /// The address of `len` new bytes, which are kept until the store is dropped.
    pub fn reserve(&self, len: usize) -> u64 {
        let mut space = lock(&self.space);
        space.end += len as u64;
        space.end - len as u64
    }

    /// The slab of address `at`, the offset in it, and how many of `len` bytes lie there.
    fn locate(&self, at: u64, len: usize) -> (usize, usize, usize) {
        let room = (SLAB_LEN - at % SLAB_LEN).min(self.memory_len - at);
        (
            (at / SLAB_LEN) as usize,
            (at % SLAB_LEN) as usize,
            len.min(room as usize),
        )
    }

    /// Fills bytes that were reserved.
    pub fn write(&self, mut at: u64, mut bytes: &[u8]) -> Result<()> {
        self.remember(Extent {
            at,
            len: bytes.len(),
        });
        while !bytes.is_empty() && at < self.memory_len {
            let (number, offset, len) = self.locate(at, bytes.len());
            let mut slab = self.slabs[number]
                .write()
                .unwrap_or_else(PoisonError::into_inner);
            let slab = match &mut *slab {
                Some(slab) => slab,
                empty => empty
                    .insert(new_slab(number).map_err(Error::io("get memory for the build", None))?),
            };
            slab[offset..offset + len].copy_from_slice(&bytes[..len]);
            (at, bytes) = (at + len as u64, &bytes[len..]);
        }
        if bytes.is_empty() {
            return Ok(());
        }
        self.write_file(at, bytes)
    }

    fn write_file(&self, at: u64, bytes: &[u8]) -> Result<()> {
        let written = self
            .file()
            .and_then(|file| positioned::write(file, bytes, at - self.memory_len));
        written.map_err(Error::io("write temporary data in", &*self.tmp_dir))
    }

    /// Gives `look` the bytes of `extent`: where they lie, or else as a copy in `scratch`.
    pub fn look<T>(
        &self,
        extent: Extent,
        scratch: &mut Vec<u8>,
        look: impl FnOnce(&[u8]) -> T,
    ) -> Result<T> {
        if extent.at < self.memory_len
            && let (number, offset, len) = self.locate(extent.at, extent.len)
            && len == extent.len
            && let Some(slab) = &*self.slabs[number]
                .read()
                .unwrap_or_else(PoisonError::into_inner)
        {
            return Ok(look(&slab[offset..][..len]));
        }
        scratch.clear();
        self.read(extent, scratch)?;
        Ok(look(scratch))
    }

    /// Appends the bytes of `extent` to `out`.
    pub fn read(&self, extent: Extent, out: &mut Vec<u8>) -> Result<()> {
        let Extent { mut at, mut len } = extent;
        while len > 0 && at < self.memory_len {
            let (number, offset, here) = self.locate(at, len);
            let slab = self.slabs[number]
                .read()
                .unwrap_or_else(PoisonError::into_inner);
            out.extend_from_slice(
                &slab
                    .as_ref()
                    .expect("an extent was written before it is read")[offset..][..here],
            );
            (at, len) = (at + here as u64, len - here);
        }
        if len == 0 {
            return Ok(());
        }
        let start = out.len();
        out.resize(start + len, 0);
        let read = self
            .file()
            .and_then(|file| positioned::read(file, &mut out[start..], at - self.memory_len));
        read.map_err(Error::io("read temporary data in", &*self.tmp_dir))
    }

    fn file(&self) -> io::Result<&File> {
        if let Some(file) = self.file.get() {
            return Ok(file);
        }
        let file = tempfile::tempfile_in(&self.tmp_dir)?;
        Ok(self.file.get_or_init(|| file))
    }
}

impl Extent {
    /// Each slab that the extent touches, and with how many bytes.
    fn by_slab(mut self) -> impl Iterator<Item = (usize, usize)> {
        std::iter::from_fn(move || {
            let len = self.len.min((SLAB_LEN - self.at % SLAB_LEN) as usize);
            let slab = (self.at / SLAB_LEN) as usize;
            (self.at, self.len) = (self.at + len as u64, self.len - len);
            (len > 0).then_some((slab, len))
        })
    }

    /// The extent in parts short enough to hold in memory.
    pub fn parts(self) -> impl Iterator<Item = Self> {
        const PART_LEN: usize = 256 << 10;
        (0..self.len).step_by(PART_LEN).map(move |skip| Self {
            at: self.at + skip as u64,
            len: PART_LEN.min(self.len - skip),
        })
    }
}

fn new_slab(number: usize) -> io::Result<MmapMut> {
    let slab = MmapMut::map_anon(SLAB_LEN as usize)?;
    // A build that fits the first slab would lose more time clearing a huge page than it gains.
    if number > 0 {
        // Only a hint: a kernel without huge pages refuses it.
        #[cfg(target_os = "linux")]
        let _ = slab.advise(memmap2::Advice::HugePage);
    }
    Ok(slab)
}
