//! Runs tasks on several threads and takes their results in order.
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

struct Turns<C> {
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
    let turns = Mutex::new(Turns {
        next: 0,
        commit,
        failure: None,
    });
    let turn_passed = Condvar::new();
    let worker = || {
        let _guard = StopOnPanic(|| {
            lock(&turns).failure = Some(Error::Cancelled);
            turn_passed.notify_all();
        });
        let mut scratch = S::default();
        loop {
            let task = claimed.fetch_add(1, Ordering::Relaxed);
            if task >= tasks {
                return;
            }
            let result = work(&mut scratch, task);
            let waiting = |turns: &mut Turns<_>| turns.next != task && turns.failure.is_none();
            let mut turns = turn_passed
                .wait_while(lock(&turns), waiting)
                .unwrap_or_else(PoisonError::into_inner);
            if turns.failure.is_some() {
                return;
            }
            turns.failure = result
                .and_then(|value| (turns.commit)(&mut scratch, value))
                .err();
            turns.next += 1;
            turn_passed.notify_all();
            if turns.failure.is_some() {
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
    lock(&turns).failure.take().map_or(Ok(()), Err)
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
