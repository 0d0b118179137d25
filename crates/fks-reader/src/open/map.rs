//! Maps a file, or copies it into memory.

#![allow(unsafe_code)]

use std::io::{self, Read};

use fks_format::header::{self, HEADER_LEN};
use memmap2::{Mmap, MmapMut, MmapOptions};

use crate::error::Error;
use crate::file::index_file::IndexFile;
use crate::open::handle::Handle;
use crate::open::options::OpenOptions;
use crate::open::residency;
use crate::storage::Storage;

/// Whether files are mapped or copied. Only an unsafe call makes the kind that maps.
#[derive(Clone, Copy)]
pub(crate) struct Backing {
    mapped: bool,
}

impl Backing {
    pub const COPY: Self = Self { mapped: false };

    /// # Safety
    ///
    /// No file read through the result may be written to or truncated while it is mapped.
    pub unsafe fn mapped() -> Self {
        Self { mapped: true }
    }

    /// Brings one file into the address space and checks its header.
    pub fn read(self, handle: &Handle, options: &OpenOptions) -> Result<IndexFile<Storage>, Error> {
        let path = &handle.path;
        let len = usize::try_from(handle.metadata.len())
            .map_err(|_| Error::io(path)(io::ErrorKind::FileTooLarge.into()))?;
        let map = if self.mapped {
            // SAFETY: the caller of `mapped` promised that the file does not change.
            let map = unsafe { MmapOptions::new().len(len).map(&handle.file) };
            let map = map.map_err(Error::io(path))?;
            // This must come before the first access, because it sets how far that access reads
            // ahead.
            residency::advise_file(&map, options, path)?;
            map
        } else {
            let copy = copy(handle, len, options);
            // A write during the copy is reported first: it may be the cause of any other error,
            // and it makes even a successful copy unreliable.
            handle.check_unwritten()?;
            copy?
        };
        let mut file = IndexFile::new(Storage(map)).map_err(Error::file(path))?;
        file.path = Some(path.clone());
        Ok(file)
    }
}

fn copy(handle: &Handle, len: usize, options: &OpenOptions) -> Result<Mmap, Error> {
    let (mut file, path) = (&handle.file, &handle.path);
    let mut start = [0; HEADER_LEN];
    let start = &mut start[..len.min(HEADER_LEN)];
    file.read_exact(start).map_err(Error::io(path))?;
    // A large file of another kind is refused before any memory goes to it.
    header::check_start(start, len as u64).map_err(Error::file(path))?;

    let mut copy = allocate(len).map_err(Error::io(path))?;
    residency::advise_copy(&copy, options, path)?;
    let (header, rest) = copy.split_at_mut(HEADER_LEN);
    header.copy_from_slice(start);
    file.read_exact(rest).map_err(Error::io(path))?;
    copy.make_read_only().map_err(Error::io(path))
}

fn allocate(len: usize) -> io::Result<MmapMut> {
    // Linux starts a mapping on a huge page's boundary if its length is a multiple of one.
    #[cfg(target_os = "linux")]
    if let Some(rounded @ 0x40_0000..) = len.checked_next_multiple_of(0x20_0000) {
        let mut map = MmapMut::map_anon(rounded)?;
        // SAFETY: this only shortens anonymous memory that nothing has borrowed.
        unsafe { map.remap(len, memmap2::RemapOptions::new())? };
        return Ok(map);
    }
    MmapMut::map_anon(len)
}
