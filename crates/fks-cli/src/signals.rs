//! Ending a build on a signal without leaving temp files.
//!
//! Spill files have no names, so for most of a build a signal can end the process on the spot, even
//! while it waits for input. Only while a named temp file exists is the signal put off until the
//! builder has removed it.

use std::ffi::c_int;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use signal_hook::{consts, flag, low_level};

use crate::terminal::Terminal;

pub struct Signals {
    at_once: Arc<AtomicBool>,
    cancel: Arc<AtomicBool>,
    received: Arc<AtomicUsize>,
}

impl Signals {
    pub fn install(terminal: &Terminal) -> io::Result<Self> {
        let mut signals = Self {
            at_once: Arc::new(AtomicBool::new(true)),
            cancel: Arc::default(),
            received: Arc::default(),
        };
        // A host keeps its own handlers.
        if let Some(host) = &terminal.host {
            signals.cancel = host.cancel.clone();
            return Ok(signals);
        }
        for signal in ending_signals() {
            flag::register_usize(signal, signals.received.clone(), signal as usize)?;
            flag::register(signal, signals.cancel.clone())?;
            end_on(signal, signals.at_once.clone())?;
        }
        // With a handler in place, a file-size limit fails the write instead of killing us.
        #[cfg(unix)]
        flag::register(consts::SIGXFSZ, Arc::default())?;
        Ok(signals)
    }

    /// Set once a signal has come.
    pub fn cancel_flag(&self) -> Arc<AtomicBool> {
        self.cancel.clone()
    }

    /// From now on, a signal only sets the cancel flag.
    pub fn put_off(&self) {
        self.at_once.store(false, SeqCst);
    }

    /// Dies of any signal that was put off, as shells expect, and of any that comes later.
    pub fn resume(&self) {
        self.at_once.store(true, SeqCst);
        let signal = self.received.load(SeqCst);
        match signal as c_int {
            0 => {}
            signal if is_init() => low_level::exit(status_after(signal)),
            signal => drop(low_level::emulate_default_handler(signal)),
        }
    }
}

/// Lets signals end a command that has nothing to clean up. They do so anyway, except for the first
/// process of a container.
pub fn obey() {
    for signal in ending_signals().filter(|_| is_init()) {
        let _ = end_on(signal, Arc::new(AtomicBool::new(true)));
    }
}

/// The signals that ask a process to end. One that was inherited as ignored stays so, as `nohup`
/// and a script's `&` expect.
fn ending_signals() -> impl Iterator<Item = c_int> {
    let all = [
        consts::SIGINT,
        consts::SIGTERM,
        #[cfg(unix)]
        consts::SIGHUP,
    ];
    all.into_iter().filter(|&signal| !is_ignored(signal))
}

/// Makes `signal` end the process at once, whenever `condition` is set.
fn end_on(signal: c_int, condition: Arc<AtomicBool>) -> io::Result<()> {
    match is_init() {
        true => flag::register_conditional_shutdown(signal, status_after(signal), condition),
        false => flag::register_conditional_default(signal, condition),
    }
    .map(drop)
}

/// Whether this is process 1, which the system does not let die of a signal.
fn is_init() -> bool {
    cfg!(unix) && std::process::id() == 1
}

/// What a shell reports for a process that died of `signal`.
fn status_after(signal: c_int) -> c_int {
    128 + signal
}

#[cfg(not(unix))]
fn is_ignored(_: c_int) -> bool {
    false
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with a null new action the call only writes the
    // present one into it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
