//! Runs tasks on several threads and takes their results, mostly in order.
//!
//! The order makes the output independent of the threads. A worker waits for its turn with one
//! result in hand, which bounds the memory and lets it reuse its buffers.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use crate::error::{Error, Result};

/// Locks `mutex`. A worker's panic reaches the caller by its join, so poison adds nothing.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Commits<C> {
    next: usize,
    commit: C,
    failure: Option<Error>,
}

/// Calls `work` for each of `0..tasks` in parallel, and `commit` on the results in order.
///
/// Each thread has its own scratch `S`. The failure of the earliest task ends all work.
pub(crate) fn in_order<S: Default, T>(
    threads: usize,
    tasks: usize,
    work: impl Fn(&mut S, usize) -> Result<T> + Sync,
    commit: impl FnMut(&mut S, T) -> Result<()> + Send,
) -> Result<()> {
    let claimed = AtomicUsize::new(0);
    let commits = Mutex::new(Commits {
        next: 0,
        commit,
        failure: None,
    });
    let turn_passed = Condvar::new();
    let worker = || {
        let _guard = StopOnPanic(|| {
            lock(&commits).failure = Some(Error::Cancelled);
            turn_passed.notify_all();
        });
        let mut scratch = S::default();
        loop {
            let task = claimed.fetch_add(1, Ordering::Relaxed);
            if task >= tasks {
                return;
            }
            let result = work(&mut scratch, task);
            let waiting =
                |commits: &mut Commits<_>| commits.next != task && commits.failure.is_none();
            let mut commits = turn_passed
                .wait_while(lock(&commits), waiting)
                .unwrap_or_else(PoisonError::into_inner);
            if commits.failure.is_some() {
                return;
            }
            commits.failure = result
                .and_then(|value| (commits.commit)(&mut scratch, value))
                .err();
            commits.next += 1;
            turn_passed.notify_all();
            if commits.failure.is_some() {
                return;
            }
        }
    };
    thread::scope(|scope| {
        for _ in 1..threads.min(tasks) {
            // If the system refuses a thread, the others do its share.
            let _ = thread::Builder::new().spawn_scoped(scope, worker);
        }
        worker();
    });
    lock(&commits).failure.take().map_or(Ok(()), Err)
}

/// Calls `work` for each of `0..tasks`, on a thread for each of `workers`, and `commit` on the
/// results as they come. No thread waits for a slower one. The first failure ends all work.
pub(crate) fn in_any_order<W: Send, T>(
    workers: &mut [W],
    tasks: u64,
    work: impl Fn(&mut W, u64) -> Result<T> + Sync,
    commit: impl FnMut(T) -> Result<()> + Send,
) -> Result<()> {
    let shared = Mutex::new((0..tasks, commit, Ok(())));
    let run = |worker: &mut W| {
        let claim = || lock(&shared).0.next();
        while let Some(task) = claim() {
            let result = work(worker, task);
            let (left, commit, outcome) = &mut *lock(&shared);
            if outcome.is_ok() {
                *outcome = result.and_then(commit);
            }
            if outcome.is_err() {
                *left = 0..0;
            }
        }
    };
    let (own, others) = workers.split_first_mut().expect("there is a worker");
    thread::scope(|scope| {
        for (_, worker) in (1..tasks).zip(others) {
            // If the system refuses a thread, the others do its share.
            let _ = thread::Builder::new().spawn_scoped(scope, || run(worker));
        }
        run(own);
    });
    std::mem::replace(&mut lock(&shared).2, Ok(()))
}

/// Keeps the other workers from waiting for ever when a caller's callback or writer panics.
struct StopOnPanic<F: Fn()>(F);

impl<F: Fn()> Drop for StopOnPanic<F> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0();
        }
    }
}
