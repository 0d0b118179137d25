//! Opening and closing an index.

use std::mem::MaybeUninit;
use std::path::Path;

use fks_reader::{OpenOptions, Reader};

use crate::handle::{Held, Index, with_reader};
use crate::raw::{self, CText};
use crate::status::{ErrorReport, Failure, Status, create, given, report};

/// Copies the files into memory in place of mapping them, after which they may change freely.
pub const FKS_OPEN_COPY: u32 = 1;
/// Reads and checks everything before returning. A reloader does so anyway.
pub const FKS_OPEN_VERIFY: u32 = 2;
/// Reads and maps every page before returning. A reloader does so anyway, except under
/// FKS_OPEN_RANDOM_ACCESS.
pub const FKS_OPEN_PREFAULT: u32 = 4;
/// Keeps every page in memory. Unix only; `ulimit -l` must allow for it.
pub const FKS_OPEN_LOCK: u32 = 8;
/// Turns read-ahead off, for files larger than memory. Unix only.
pub const FKS_OPEN_RANDOM_ACCESS: u32 = 16;
/// Keeps a reloader from verifying and prefaulting each version, unless other flags ask for that.
pub const FKS_OPEN_LAZY: u32 = 32;

/// The options that `flags` stand for, apart from copying.
pub(crate) fn options(flags: u32) -> Result<OpenOptions, Failure> {
    if flags >= 2 * FKS_OPEN_LAZY {
        return Err(Failure::usage(format!(
            "the flags {flags:#x} include an unknown one"
        )));
    }
    let has = |flag: u32| flags & flag != 0;
    let mut options = OpenOptions::new()
        .lock(has(FKS_OPEN_LOCK))
        .random_access(has(FKS_OPEN_RANDOM_ACCESS));
    if has(FKS_OPEN_VERIFY | FKS_OPEN_LAZY) {
        options = options.verify(has(FKS_OPEN_VERIFY));
    }
    if has(FKS_OPEN_PREFAULT | FKS_OPEN_LAZY) {
        options = options.prefault(has(FKS_OPEN_PREFAULT));
    }
    Ok(options)
}

/// Fails if `reader` has only one file of several shards, where the keys of the others would seem
/// absent.
pub(crate) fn refuse_lone_shard(reader: &Reader) -> Result<(), String> {
    match reader.shard() {
        Some(shard) if shard.count > 1 => Err(format!(
            "this is only shard {} of {}; open its directory, as a subset if you want only some shards",
            shard.number, shard.count
        )),
        _ => Ok(()),
    }
}

/// The same, with a message that names `path`.
pub(crate) fn require_whole(reader: &Reader, path: &Path) -> Result<(), Failure> {
    refuse_lone_shard(reader).map_err(|why| Failure::usage(format!("{path:?}: {why}")))
}

/// Opens the index file or directory of shards at `path`. `flags` is 0, or some of FKS_OPEN_*. The
/// file of one of several shards gives FKS_ERROR_USAGE; see fks_open_subset.
///
/// Without FKS_OPEN_COPY the files are mapped, and nobody may write to them or truncate them while
/// the index is open. Replacing them by a rename, as a build does, is safe.
///
/// Lifetime: `*index` lives until fks_close. Threads: any.
#[unsafe(no_mangle)]
pub extern "C" fn fks_open(
    path: CText<'_>,
    flags: u32,
    index: Option<&mut MaybeUninit<Option<Box<Index>>>>,
    error: Option<&mut MaybeUninit<ErrorReport>>,
) -> Status {
    create(index, error, || {
        let (path, options) = (path.path()?, options(flags)?);
        let reader = match flags & FKS_OPEN_COPY {
            // SAFETY: the caller keeps the files from changing, as the comment above asks.
            0 => unsafe { options.open_reader(path) },
            _ => options.load_reader(path),
        };
        let reader = Box::new(reader?);
        require_whole(&reader, path)?;
        Ok(Held::Own(reader).into())
    })
}

/// Like fks_open, for the `count` shards with the numbers `shards` of the directory `path`. The other
/// shards' files need not be there, and their keys give FKS_ERROR_OTHER_SHARD.
///
/// Lifetime: `*index` lives until fks_close. Threads: any.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fks_open_subset(
    path: CText<'_>,
    flags: u32,
    shards: *const u32,
    count: usize,
    index: Option<&mut MaybeUninit<Option<Box<Index>>>>,
    error: Option<&mut MaybeUninit<ErrorReport>>,
) -> Status {
    create(index, error, || {
        let (path, options) = (path.path()?, options(flags)?);
        // SAFETY: the caller gives that many numbers.
        let shards = unsafe { raw::array(shards, count) }?.iter().copied();
        let reader = match flags & FKS_OPEN_COPY {
            // SAFETY: as in `fks_open`.
            0 => unsafe { options.open_subset_reader(path, shards) },
            _ => options.load_subset_reader(path, shards),
        };
        Ok(Held::Own(Box::new(reader?)).into())
    })
}

/// Reads the whole index and checks it, on all cores if it is large.
///
/// Lifetime: keeps nothing. Threads: any number may share `index`.
#[unsafe(no_mangle)]
pub extern "C" fn fks_verify(
    index: Option<&Index>,
    error: Option<&mut MaybeUninit<ErrorReport>>,
) -> Status {
    report(error, || {
        Ok(with_reader!(given(index)?, reader => reader.verify())?)
    })
}

/// Closes an index or a snapshot. NULL is allowed.
///
/// Lifetime: ends that of all bytes that came from it; its iterators must be freed first.
/// Threads: no other call may be using `index`.
#[unsafe(no_mangle)]
pub extern "C" fn fks_close(index: Option<Box<Index>>) {
    drop(index);
}
