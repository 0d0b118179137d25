//! A handle that follows a path from one version of an index to the next.

mod ways;

use std::ops::Deref;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{fmt, io};

use arc_swap::{ArcSwap, Guard};

use crate::error::Error;
use crate::index::Index;
use crate::open::handle::Trail;

/// An [`Index`], a [`Subset`](crate::Subset) or a [`Reader`](crate::Reader) that can be replaced
/// while it serves. Needs the feature `reload`.
///
/// A new version is opened, verified and warmed before any lookup sees it. If that fails, the old
/// one goes on serving. Clones are cheap and share one current version.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("fruit.fks");
/// # let mut builder = fks_builder::Builder::new();
/// # builder.insert("apple", "red")?;
/// # builder.write_to_path(&path)?;
/// use std::time::Duration;
/// use fks_reader::{OpenOptions, Reloading};
///
/// // SAFETY: the file is only ever replaced by renaming, never written in place.
/// let fruit = unsafe { Reloading::open(&path, &OpenOptions::new())? };
/// let _watcher = fruit.watch(Duration::from_secs(1), |outcome| match outcome {
///     Ok(index) => eprintln!("now serving {} keys", index.len()),
///     Err(error) => eprintln!("keeping the old index: {error}"),
/// })?;
///
/// // For each request:
/// let index = fruit.snapshot();
/// assert_eq!(index.get("apple"), Some(&b"red"[..]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Reloading<T = Index>(Arc<Shared<T>>);

type Opener<T> = Box<dyn Fn(&mut Trail) -> Result<T, Error> + Send + Sync>;

/// Why a check turns a version down.
type Reason = Box<dyn std::error::Error + Send + Sync>;
type Check<T> = Box<dyn FnMut(&Snapshot<T>, Option<&Snapshot<T>>) -> Result<(), Reason> + Send>;

struct Shared<T> {
    current: ArcSwap<T>,
    open: Opener<T>,
    /// Held throughout a reload, so that a slow one cannot undo a later one.
    last: Mutex<Attempt>,
    /// This is locked only while `last` is locked.
    checks: Mutex<Vec<Check<T>>>,
}

/// What the last attempt to open found, whether it succeeded or not.
struct Attempt {
    trail: Trail,
    /// The message of a failure that may pass with no change to the files, such as a lack of
    /// descriptors.
    passing: Option<String>,
}

impl Attempt {
    fn run<T>(open: &Opener<T>) -> (Self, Result<T, Error>) {
        let mut trail = Trail::default();
        let result = open(&mut trail);
        let passing = match &result {
            Ok(_) => {
                trail.forget_shards();
                None
            }
            Err(error) if error.is_not_found() => None,
            Err(error @ (Error::Io { .. } | Error::Changed { .. })) => Some(error.to_string()),
            Err(_) => None,
        };
        (Self { trail, passing }, result)
    }

    fn rejected(&self, reason: Reason) -> Error {
        let path = self.trail.start();
        Error::Rejected { path, reason }
    }
}

impl<T> Reloading<T> {
    fn new(open: Opener<T>) -> Result<Self, Error> {
        let (attempt, first) = Attempt::run(&open);
        Ok(Self(Arc::new(Shared {
            current: ArcSwap::from_pointee(first?),
            open,
            last: Mutex::new(attempt),
            checks: Mutex::default(),
        })))
    }

    /// Has every version pass `check` before it is served, starting with the current one.
    ///
    /// `check` gets the candidate, which is already verified, and the version being served, which
    /// is `None` at this first call. If it returns an error, the old version stays, and the reload
    /// fails with [`Error::Rejected`]: once, as for a damaged version.
    ///
    /// It runs on the thread that reloads, and must not reload this handle itself. Clones of the
    /// handle share it. If several checks are added, all must pass.
    ///
    /// ```
    /// # let dir = tempfile::tempdir()?;
    /// # let path = dir.path().join("fruit.fks");
    /// # let mut builder = fks_builder::Builder::new();
    /// # builder.extend([("apple", "red"), ("lime", "green")]);
    /// # builder.write_to_path(&path)?;
    /// use fks_reader::{OpenOptions, Reloading};
    ///
    /// let fruit = Reloading::load(&path, &OpenOptions::new())?.with_check(|new, old| match old {
    ///     Some(old) if new.len() < old.len() / 2 => Err("over half of the keys are gone".into()),
    ///     _ => Ok(()),
    /// })?;
    ///
    /// fks_builder::Builder::new().write_to_path(&path)?;
    /// assert!(fruit.reload().is_err());
    /// assert!(fruit.snapshot().contains("apple"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Rejected`], if the current version fails the check. The check is then not added.
    pub fn with_check<F>(self, mut check: F) -> Result<Self, Error>
    where
        F: FnMut(
                &Snapshot<T>,
                Option<&Snapshot<T>>,
            ) -> Result<(), Box<dyn std::error::Error + Send + Sync>>
            + Send
            + 'static,
    {
        let last = lock(&self.0.last);
        check(&self.snapshot(), None).map_err(|reason| last.rejected(reason))?;
        lock(&self.0.checks).push(Box::new(check));
        drop(last);
        Ok(self)
    }

    /// The current version, without a lock. Take one snapshot for each request, and all its answers
    /// come from one version.
    #[inline]
    pub fn snapshot(&self) -> Snapshot<T> {
        Snapshot(self.0.current.load())
    }

    /// Opens the path again, changed or not, and switches to what is there. This blocks while the
    /// new version is verified; lookups go on meanwhile.
    ///
    /// # Errors
    ///
    /// If the new version cannot be opened, is damaged or fails a [check](Self::with_check). The
    /// old one stays.
    pub fn reload(&self) -> Result<(), Error> {
        self.update(true).map(drop)
    }

    /// Reloads if the path leads to something else than at the last attempt, and tells whether it
    /// switched. When nothing has changed this costs a `stat`, or two for a directory.
    ///
    /// # Errors
    ///
    /// As for [`reload`](Self::reload), once for each bad version. Later calls give `Ok(false)`
    /// until the files change.
    pub fn reload_if_changed(&self) -> Result<bool, Error> {
        Ok(self.update(false)?.is_some())
    }

    fn update(&self, force: bool) -> Result<Option<Arc<T>>, Error> {
        let mut last = lock(&self.0.last);
        let is_news = force || last.trail.is_stale();
        if !is_news && last.passing.is_none() {
            return Ok(None);
        }
        let (attempt, result) = Attempt::run(&self.0.open);
        let is_news = is_news || attempt.passing != last.passing;
        *last = attempt;
        match result {
            Ok(new) => {
                let new = Arc::new(new);
                let candidate = Snapshot(Guard::from_inner(new.clone()));
                for check in lock(&self.0.checks).iter_mut() {
                    check(&candidate, Some(&self.snapshot()))
                        .map_err(|reason| last.rejected(reason))?;
                }
                self.0.current.store(new.clone());
                Ok(Some(new))
            }
            Err(error) if is_news => Err(error),
            Err(_) => Ok(None),
        }
    }

    /// Starts a thread that does [`reload_if_changed`](Self::reload_if_changed) after each
    /// `interval`, and gives `report` each new version or error. It runs until the result is
    /// dropped.
    ///
    /// # Errors
    ///
    /// If the system will not start a thread.
    pub fn watch(
        &self,
        interval: Duration,
        mut report: impl FnMut(Result<&T, Error>) + Send + 'static,
    ) -> io::Result<Watcher>
    where
        T: Send + Sync + 'static,
    {
        let (stop, stopped) = mpsc::channel();
        let handle = self.clone();
        let poll = move || {
            while stopped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                match handle.update(false) {
                    Ok(None) => {}
                    Ok(Some(new)) => report(Ok(&new)),
                    Err(error) => report(Err(error)),
                }
            }
        };
        let thread = thread::Builder::new().name("fks-watch".into());
        let thread = Some(thread.spawn(poll)?);
        Ok(Watcher { stop, thread })
    }
}

/// A check that panics leaves nothing half done, so poisoning is ignored.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<T> Clone for Reloading<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: fmt::Debug> fmt::Debug for Reloading<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Reloading").field(&*self.snapshot()).finish()
    }
}

/// One version of an index, from [`Reloading::snapshot`]. A version that has been replaced is
/// released with its last snapshot.
#[derive(Debug)]
pub struct Snapshot<T = Index>(Guard<Arc<T>>);

impl<T> Deref for Snapshot<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> Clone for Snapshot<T> {
    fn clone(&self) -> Self {
        Self(Guard::from_inner(Arc::clone(&self.0)))
    }
}

/// The thread of [`Reloading::watch`]. Dropping this stops it, and waits for a reload under way.
#[derive(Debug)]
#[must_use = "the watching stops when this is dropped"]
pub struct Watcher {
    stop: mpsc::Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Drop for Watcher {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        // A thread cannot wait for itself, as it would if its own callback dropped the watcher.
        let is_other = |thread: &JoinHandle<()>| thread.thread().id() != thread::current().id();
        if let Some(thread) = self.thread.take().filter(is_other) {
            // A panic in the callback has been printed already.
            let _ = thread.join();
        }
    }
}
