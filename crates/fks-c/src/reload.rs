//! Following a path from one version of an index to the next.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use fks_reader::{Reader, Reloading, Snapshot, Subset};

use crate::handle::{Held, Index};
use crate::open::{FKS_OPEN_COPY, options, refuse_lone_shard, require_whole};
use crate::raw::{self, CText};
use crate::status::{ErrorReport, Failure, Status, create, given, guard, report};

/// An index that can be replaced while it serves.
pub struct Reloader(Handle);

enum Handle {
    All(Reloading<Reader>),
    Some(Reloading<Reader<Subset>>),
}

/// Evaluates `$body` with `$handle` naming the handle of `$reloader`, whichever type that has.
macro_rules! with_handle {
    ($reloader:expr, $handle:ident => $body:expr) => {
        match &$reloader.0 {
            Handle::All($handle) => $body,
            Handle::Some($handle) => $body,
        }
    };
}

/// Opens the index at `path` as fks_open does, now and at each reload. Each version is verified and
/// prefaulted before any lookup sees it, unless `flags` has FKS_OPEN_LAZY.
///
/// Lifetime: `*reloader` lives until fks_reloader_close. Threads: any.
#[unsafe(no_mangle)]
pub extern "C" fn fks_reloader_open(
    path: CText<'_>,
    flags: u32,
    reloader: Option<&mut MaybeUninit<Option<Box<Reloader>>>>,
    error: Option<&mut MaybeUninit<ErrorReport>>,
) -> Status {
    create(reloader, error, || {
        let (path, options) = (path.path()?, &options(flags)?);
        let handle = match flags & FKS_OPEN_COPY {
            // SAFETY: as in `fks_open`, for every version.
            0 => unsafe { Reloading::open_reader(path, options) },
            _ => Reloading::load_reader(path, options),
        }?;
        require_whole(&handle.snapshot(), path)?;
        let handle = handle.with_check(|candidate, _| Ok(refuse_lone_shard(candidate)?))?;
        Ok(Reloader(Handle::All(handle)))
    })
}

/// The same for some shards, as with fks_open_subset. A version with another number of shards is
/// refused.
///
/// Lifetime: `*reloader` lives until fks_reloader_close. Threads: any.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fks_reloader_open_subset(
    path: CText<'_>,
    flags: u32,
    shards: *const u32,
    count: usize,
    reloader: Option<&mut MaybeUninit<Option<Box<Reloader>>>>,
    error: Option<&mut MaybeUninit<ErrorReport>>,
) -> Status {
    create(reloader, error, || {
        let (path, options) = (path.path()?, &options(flags)?);
        // SAFETY: the caller gives that many numbers.
        let shards = unsafe { raw::array(shards, count) }?.iter().copied();
        Ok(Reloader(Handle::Some(match flags & FKS_OPEN_COPY {
            // SAFETY: as in `fks_open`, for every version.
            0 => unsafe { Reloading::open_subset_reader(path, shards, options) },
            _ => Reloading::load_subset_reader(path, shards, options),
        }?)))
    })
}

/// Gives the current version, without a lock. Take one snapshot for each request, and all its answers
/// come from one version.
///
/// Lifetime: `*index` lives until fks_close, even past a reload or fks_reloader_close. A version is
/// released with its last snapshot. Threads: any number may share `reloader`, also during a reload.
#[unsafe(no_mangle)]
pub extern "C" fn fks_snapshot(
    reloader: Option<&Reloader>,
    index: Option<&mut MaybeUninit<Option<Box<Index>>>>,
) -> Status {
    guard(|| {
        let index = given(index)?.write(None);
        let current = with_handle!(given(reloader)?, it => Held::Shared(it.snapshot()).into());
        *index = Some(Box::new(current));
        Ok(())
    })
}

/// Switches to what is at the path now, if that has changed since the last try or if `force` is set.
/// When nothing has changed it costs a stat or two, so call it from a timer. `switched` may be NULL,
/// and after an error it is false.
///
/// It blocks while a new version is verified. If that version is bad, the old one stays, and the
/// error is given once.
///
/// Lifetime: keeps nothing. Threads: any number may share `reloader`; reloads take turns.
#[unsafe(no_mangle)]
pub extern "C" fn fks_reload(
    reloader: Option<&Reloader>,
    force: bool,
    switched: Option<&mut MaybeUninit<bool>>,
    error: Option<&mut MaybeUninit<ErrorReport>>,
) -> Status {
    report(error, || {
        let switched = switched.map(|switched| switched.write(false));
        let is_new = with_handle!(given(reloader)?, it => match force {
            true => it.reload().map(|()| true),
            false => it.reload_if_changed(),
        })
        .map_err(Failure::of_reload)?;
        if let Some(switched) = switched {
            *switched = is_new;
        }
        Ok(())
    })
}

/// Returns NULL if `candidate` may be served, or else the reason why not. That is copied after the
/// check has returned, so it must not be a local array. `current` is NULL at the first call. Both
/// indexes last only for the call, and must not be closed. It must not reload, add a check, throw or
/// jump out.
pub type Check = Option<
    extern "C" fn(
        candidate: &Index,
        current: Option<&Index>,
        context: *mut c_void,
    ) -> CText<'static>,
>;

/// Has every version pass `check` before it is served, starting with the current one. If that one
/// fails, the call gives FKS_ERROR_REJECTED and the check is not added.
///
/// Lifetime: `context` is kept until fks_reloader_close.
/// Threads: any number may share `reloader`. `check` runs on the thread that reloads, one at a time.
#[unsafe(no_mangle)]
pub extern "C" fn fks_reloader_add_check(
    reloader: Option<&Reloader>,
    check: Check,
    context: *mut c_void,
    error: Option<&mut MaybeUninit<ErrorReport>>,
) -> Status {
    report(
        error,
        || with_handle!(given(reloader)?, it => add_check(it, check, context)),
    )
}

fn add_check<T: 'static>(
    handle: &Reloading<T>,
    check: Check,
    context: *mut c_void,
) -> Result<(), Failure>
where
    Index: From<Held<T>>,
{
    // An address may go to another thread, as the header says that this one does.
    let (check, context) = (given(check)?, context.expose_provenance());
    let lend = |version: &Snapshot<T>| Index::from(Held::Shared(version.clone()));
    // Clones of a handle share its checks.
    handle.clone().with_check(move |candidate, current| {
        let context = std::ptr::with_exposed_provenance_mut(context);
        let reason = check(&lend(candidate), current.map(lend).as_ref(), context);
        match reason.bytes() {
            Ok(reason) => Err(String::from_utf8_lossy(reason).into()),
            Err(_null) => Ok(()),
        }
    })?;
    Ok(())
}

/// Frees a reloader. NULL is allowed.
///
/// Lifetime: its snapshots live on. Threads: no other call may be using `reloader`.
#[unsafe(no_mangle)]
pub extern "C" fn fks_reloader_close(reloader: Option<Box<Reloader>>) {
    drop(reloader);
}
