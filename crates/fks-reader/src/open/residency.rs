//! Tells the system how to keep an index in memory. What was asked for and refused is an error.

use std::io;
use std::path::Path;

use memmap2::{Mmap, MmapMut};

use crate::error::Error;
use crate::file::index_file::IndexFile;
use crate::open::options::OpenOptions;
use crate::storage::Storage;

/// Sets the page size and the read-ahead of a new mapping of a file.
pub(crate) fn advise_file(map: &Mmap, options: &OpenOptions, path: &Path) -> Result<(), Error> {
    if map.is_empty() {
        return Ok(());
    }
    if options.random_access {
        read_ahead(map, false).map_err(refused("random_access", path))?;
    }
    // A fault in a huge page reads all of it, which is what random access is meant to avoid.
    if options.random_access && options.huge_pages.is_none() {
        return Ok(());
    }
    page_size(|advice| map.advise_pages(advice), options).map_err(refused("huge_pages", path))
}

/// Sets the page size of memory that is about to be filled.
pub(crate) fn advise_copy(map: &MmapMut, options: &OpenOptions, path: &Path) -> Result<(), Error> {
    page_size(|advice| map.advise_pages(advice), options).map_err(refused("huge_pages", path))
}

/// Does the work that reads a whole file: locking, prefaulting and verifying.
pub(crate) fn settle(file: &IndexFile<Storage>, options: &OpenOptions) -> Result<(), Error> {
    let verifies = options.verify == Some(true);
    if !(options.lock || options.prefault == Some(true) || verifies) {
        return Ok(());
    }
    let (map, path) = (&file.bytes.0, file.path.as_deref().unwrap_or("".as_ref()));
    // Without read-ahead, a pass over the file would wait for the disk at every page.
    let set_read_ahead = |on| match options.random_access {
        true => read_ahead(map, on).map_err(refused("random_access", path)),
        false => Ok(()),
    };
    set_read_ahead(true)?;
    if options.lock {
        lock(map).map_err(refused("lock", path))?;
    } else if options.prefault == Some(true) {
        prefault(map).map_err(refused("prefault", path))?;
    }
    if verifies {
        file.view().verify().map_err(Error::file(path))?;
    }
    set_read_ahead(false)
}

fn refused(option: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::Refused {
        path: path.into(),
        option,
        cause,
    }
}

fn page_size(advise: impl Fn(bool) -> io::Result<()>, options: &OpenOptions) -> io::Result<()> {
    if options.huge_pages != Some(true) {
        // Either nobody asked, or a refusal means that there are no huge pages to turn off.
        let _ = advise(options.huge_pages.is_none());
        return Ok(());
    }
    advise(true)?;
    // Linux accepts the advice even when it is set to ignore it.
    let setting = "/sys/kernel/mm/transparent_hugepage/enabled";
    if std::fs::read_to_string(setting).is_ok_and(|modes| modes.contains("[never]")) {
        let why = format!("{setting} is set to `never`");
        return Err(io::Error::new(io::ErrorKind::Unsupported, why));
    }
    Ok(())
}

/// memmap2's two kinds of mapping share their methods, but no trait.
trait AdvisePages {
    fn advise_pages(&self, huge: bool) -> io::Result<()>;
}

macro_rules! advise_pages {
    ($($map:ty),*) => {$(
        impl AdvisePages for $map {
            #[cfg(target_os = "linux")]
            fn advise_pages(&self, huge: bool) -> io::Result<()> {
                use memmap2::Advice::{HugePage, NoHugePage};
                self.advise(if huge { HugePage } else { NoHugePage })
            }

            #[cfg(not(target_os = "linux"))]
            fn advise_pages(&self, _: bool) -> io::Result<()> {
                Err(io::ErrorKind::Unsupported.into())
            }
        }
    )*};
}

advise_pages!(Mmap, MmapMut);

fn prefault(map: &Mmap) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    match map.advise(memmap2::Advice::PopulateRead) {
        // Linux before 5.14 does not know this advice.
        Err(cause) if cause.kind() == io::ErrorKind::InvalidInput => {}
        result => return result,
    }
    for &byte in map.iter().step_by(4096) {
        std::hint::black_box(byte);
    }
    Ok(())
}

#[cfg(unix)]
fn read_ahead(map: &Mmap, on: bool) -> io::Result<()> {
    use memmap2::Advice::{Normal, Random};
    map.advise(if on { Normal } else { Random })
}

#[cfg(unix)]
fn lock(map: &Mmap) -> io::Result<()> {
    map.lock().map_err(|cause| {
        let why = format!("{cause}; see that `ulimit -l` allows for the whole index");
        io::Error::new(cause.kind(), why)
    })
}

#[cfg(not(unix))]
fn read_ahead(_: &Mmap, _: bool) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(not(unix))]
fn lock(_: &Mmap) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
