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
        signals.catch(consts::SIGINT)?;
        signals.catch(consts::SIGTERM)?;
        #[cfg(unix)]
        {
            // Under nohup, a hang-up must stay ignored.
            if !is_ignored(consts::SIGHUP) {
                signals.catch(consts::SIGHUP)?;
            }
            // With a handler in place, a file-size limit fails the write instead of killing us.
            flag::register(consts::SIGXFSZ, Arc::default())?;
        }
        Ok(signals)
    }

    fn catch(&self, signal: c_int) -> io::Result<()> {
        flag::register_usize(signal, self.received.clone(), signal as usize)?;
        flag::register(signal, self.cancel.clone())?;
        flag::register_conditional_default(signal, self.at_once.clone())?;
        Ok(())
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
        if signal != 0 {
            let _ = low_level::emulate_default_handler(signal as c_int);
        }
    }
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
