//! Page sizes and the page cache, handled from outside so that every store is treated alike.

use std::{
    fs,
    ops::Range,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use fks_bench_harness::{
    store::Pages,
    sys::{HUGE_PAGE, page_size},
};

use crate::sys::{self, Advice};

/// One mapping in `/proc/self/smaps`.
#[derive(Debug, PartialEq)]
struct Mapping {
    range: Range<usize>,
    offset: usize,
    inode: u64,
    /// The last part of the path.
    name: String,
    resident_kib: usize,
    huge_kib: usize,
}

fn parse_smaps(text: &str) -> Option<Vec<Mapping>> {
    let hex = |digits| usize::from_str_radix(digits, 16).ok();
    let mut mappings: Vec<Mapping> = Vec::new();
    for line in text.lines() {
        let fields: Vec<&str> = line.split_whitespace().collect();
        match fields[..] {
            ["Rss:", kib, _] => mappings.last_mut()?.resident_kib = kib.parse().ok()?,
            [
                "AnonHugePages:" | "FilePmdMapped:" | "ShmemPmdMapped:",
                kib,
                _,
            ] => {
                mappings.last_mut()?.huge_kib += kib.parse::<usize>().ok()?;
            }
            [range, _, offset, _, inode, ..] if !range.ends_with(':') => {
                let (start, end) = range.split_once('-')?;
                mappings.push(Mapping {
                    range: hex(start)?..hex(end)?,
                    offset: hex(offset)?,
                    inode: inode.parse().ok()?,
                    name: line.rsplit_once('/').unwrap_or_default().1.into(),
                    resident_kib: 0,
                    huge_kib: 0,
                });
            }
            _ => {}
        }
    }
    Some(mappings)
}

fn mappings() -> Result<Vec<Mapping>> {
    let text = fs::read("/proc/self/smaps").context("cannot read /proc/self/smaps")?;
    parse_smaps(&String::from_utf8_lossy(&text)).context("cannot parse /proc/self/smaps")
}

/// The files of one store.
pub struct Files(Vec<(PathBuf, fs::Metadata)>);

impl Files {
    pub fn in_dir(dir: &Path) -> Result<Self> {
        let mut files = Vec::new();
        for file in fs::read_dir(dir)? {
            let file = file?;
            files.push((file.path(), file.metadata()?));
        }
        Ok(Self(files))
    }

    pub fn bytes(&self) -> u64 {
        self.0.iter().map(|(_, file)| file.len()).sum()
    }

    /// Where the open store maps these files. LMDB maps past the end; that part is left out.
    pub fn mapped(&self) -> Result<Mapped> {
        let mut ranges = Vec::new();
        for mapping in mappings()? {
            // An inode number alone could be that of a library on another file system.
            let same = |(path, file): &&(PathBuf, fs::Metadata)| {
                file.ino() == mapping.inode && path.ends_with(&mapping.name)
            };
            if let Some((_, file)) = self.0.iter().find(same) {
                let length = (file.len() as usize).next_multiple_of(page_size());
                let length = length
                    .saturating_sub(mapping.offset)
                    .min(mapping.range.len());
                ranges.push(mapping.range.start..mapping.range.start + length);
            }
        }
        Ok(Mapped(ranges))
    }

    fn evict(&self, mapped: &Mapped) -> Result<()> {
        mapped.advise(Advice::Unmap)?;
        Ok(self.0.iter().try_for_each(|(path, _)| sys::evict(path))?)
    }

    /// Empties the page cache of these files. False if they stay, as they do on tmpfs.
    pub fn make_cold(&self, mapped: &Mapped) -> Result<bool> {
        // Pages that are still being read ahead cannot be dropped at the first try.
        for _ in 0..10 {
            self.evict(mapped)?;
            if self.cached_pages()? == 0 {
                return Ok(true);
            }
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        Ok(false)
    }

    pub fn cached_pages(&self) -> Result<usize> {
        self.0
            .iter()
            .map(|(path, _)| Ok(sys::cached_pages(path)?))
            .sum()
    }
}

/// Maps every page of these open stores, in the size asked for as far as the kernel agrees.
///
/// For huge pages, all files are read afresh, in turns. A virtual machine's host may back some of
/// its memory with small pages, which can halve a store's speed. This way all stores get the same
/// mix, where each would otherwise get whatever was free when it was built.
pub fn make_warm(stores: &[&Files], pages: Pages) -> Result<()> {
    const TURNS: usize = 32;
    let mut ranges = Vec::new();
    for files in stores {
        let mapped = files.mapped()?;
        // A kernel without huge pages refuses the advice, which shows in the reported share.
        if pages == Pages::Huge && mapped.advise(Advice::Huge).is_ok() {
            // This keeps the kernel from reading ahead of the turn.
            mapped.advise(Advice::Random)?;
            files.evict(&mapped)?;
        }
        ranges.extend(mapped.0);
    }
    for turn in 0..TURNS {
        let part = |range: &Range<usize>| {
            let step = range.len().div_ceil(TURNS).next_multiple_of(HUGE_PAGE);
            let bound = |turn: usize| range.end.min(range.start + turn * step);
            bound(turn)..bound(turn + 1)
        };
        Mapped(ranges.iter().map(part).collect()).advise(Advice::Populate)?;
    }
    // In a virtual machine, the first read of a page from disk also faults in the host.
    ranges.iter().for_each(sys::touch);
    Ok(())
}

/// Address ranges that map a store's files. They must not be used once the store is closed.
pub struct Mapped(Vec<Range<usize>>);

impl Mapped {
    pub fn advise(&self, advice: Advice) -> Result<()> {
        let advise = |range| sys::advise(range, advice);
        self.0.iter().try_for_each(advise).context("madvise failed")
    }

    pub fn addresses(&self) -> Vec<usize> {
        self.0.iter().map(|range| range.start).collect()
    }
}

/// The huge and the resident memory of the mappings that hold these addresses.
fn huge_kib(addresses: &[usize]) -> Result<(usize, usize)> {
    let mut mappings = mappings()?;
    mappings.retain(|mapping| addresses.iter().any(|at| mapping.range.contains(at)));
    let huge = mappings.iter().map(|mapping| mapping.huge_kib).sum();
    Ok((
        huge,
        mappings.iter().map(|mapping| mapping.resident_kib).sum(),
    ))
}

/// The share of those mappings' resident memory that is in huge pages.
pub fn huge_share(addresses: &[usize]) -> Result<f64> {
    let (huge, resident) = huge_kib(addresses)?;
    Ok(huge as f64 / resident.max(1) as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mapping_is_read_from_smaps() {
        let text = "7f0000000000-7f0000600000 r--s 00001000 fe:00 42   /a folder/store\n\
                    Rss:    6144 kB\nAnonHugePages: 0 kB\nFilePmdMapped: 4096 kB\n\
                    VmFlags: rd sh mr mw me ms hg\n";
        let expected = Mapping {
            range: 0x7f00_0000_0000..0x7f00_0060_0000,
            offset: 4096,
            inode: 42,
            name: "store".into(),
            resident_kib: 6144,
            huge_kib: 4096,
        };
        assert_eq!(parse_smaps(text), Some(vec![expected]));
    }
}
