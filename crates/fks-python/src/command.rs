//! The `fks` command, from the CLI's library: as the wheel's program, and to build from key files.

use std::ffi::OsString;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pyo3::exceptions::{PyRuntimeError, PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::build::{Counts, counts, interruptible};
use crate::convert::keys::Keys;
use crate::errors;

/// Runs a command line, with the program's name first, and gives its exit status.
#[pyfunction]
pub fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| fks_cli::run_with(arguments))
}

/// Runs a command line that writes an index. It prints nothing, and gives each warning to `warn`.
#[pyfunction]
pub fn run_build(arguments: Vec<OsString>, warn: &Bound<'_, PyAny>) -> PyResult<Counts> {
    let (py, cancel) = (warn.py(), Arc::<AtomicBool>::default());
    let outcome = interruptible(py, &cancel, || {
        fks_cli::run_hosted(arguments, cancel.clone())
    })?;
    for warning in outcome.warnings {
        warn.call1((warning,))?;
    }
    match (outcome.error, outcome.duplicate, outcome.report) {
        (None, _, Some(report)) => Ok(counts(report)),
        (None, _, None) => Err(PyRuntimeError::new_err("the command wrote no index")),
        (Some(message), Some((key_type, key)), _) => {
            let key = Keys(key_type).readable_object(py, &key)?;
            Err(errors::duplicate(&key, message))
        }
        (Some(message), ..) if outcome.unknown_option => Err(PyTypeError::new_err(message)),
        (Some(message), ..) => Err(PyValueError::new_err(message)),
    }
}
