//! Runs long work so that Ctrl-C can stop it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;

/// How long a signal may wait.
const SIGNAL_POLL: Duration = Duration::from_millis(20);

/// Runs `work` on another thread, because only this one can run Python's signal handlers. If a
/// handler raises, `cancel` is set, and the exception is returned once `work` has ended.
pub fn interruptible<T: Send>(
    py: Python<'_>,
    cancel: &AtomicBool,
    work: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    let (done, mut finished) = mpsc::channel::<()>();
    thread::scope(|scope| {
        let worker = thread::Builder::new().spawn_scoped(scope, move || {
            let _done = done;
            work()
        })?;
        let mut signal = Ok(());
        while signal.is_ok() {
            let finished = &mut finished;
            match py.detach(move || finished.recv_timeout(SIGNAL_POLL)) {
                Err(RecvTimeoutError::Timeout) => signal = py.check_signals(),
                _ => break,
            }
        }
        cancel.store(signal.is_err(), Ordering::Relaxed);
        let result = py.detach(|| worker.join());
        let result = result.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        signal.map(|()| result)
    })
}
