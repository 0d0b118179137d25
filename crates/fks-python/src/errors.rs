//! The library's errors as Python exceptions.

use std::io;
use std::path::Path;

use pyo3::create_exception;
use pyo3::exceptions::{
    PyException, PyKeyError, PyLookupError, PyMemoryError, PyOSError, PyTypeError, PyValueError,
};
use pyo3::prelude::*;

create_exception!(
    fks,
    FormatError,
    PyValueError,
    "A file is not a sound index, or a directory not a whole set of shards."
);
create_exception!(
    fks,
    DuplicateKeyError,
    PyValueError,
    "One key came with two different values. The attribute `key` holds it."
);
create_exception!(
    fks,
    OtherShardError,
    PyLookupError,
    "A key belongs to a shard that was not opened, so it may or may not exist."
);
create_exception!(
    fks,
    RejectedError,
    PyValueError,
    "The check of a `Reloading` refused a version of the index."
);

#[cold]
pub fn absent(position: usize) -> PyErr {
    PyKeyError::new_err(format!(
        "the key at position {position} is absent; give a default"
    ))
}

#[cold]
pub fn elsewhere(error: fks_reader::RoutedElsewhere) -> PyErr {
    OtherShardError::new_err(error.to_string())
}

pub fn duplicate(key: &Bound<'_, PyAny>, message: String) -> PyErr {
    let error = DuplicateKeyError::new_err(message);
    let noted = error.value(key.py()).setattr("key", key);
    noted.err().unwrap_or(error)
}

pub fn reading(error: fks_reader::Error) -> PyErr {
    use fks_reader::Error;
    match &error {
        Error::Io { path, cause, .. } => os_error(cause, None, Some(path)),
        Error::Refused {
            path,
            option,
            cause,
            ..
        } => os_error(cause, Some(&format!("use the option {option}")), Some(path)),
        Error::Changed { .. } => PyOSError::new_err(error.to_string()),
        Error::Subset { .. } => PyValueError::new_err(error.to_string()),
        Error::Rejected { reason, .. } => rejected(error.to_string(), reason.downcast_ref()),
        _ => FormatError::new_err(error.to_string()),
    }
}

/// `raised` is the exception with which a check refused, if it did so by raising.
fn rejected(message: String, raised: Option<&PyErr>) -> PyErr {
    Python::attach(|py| match raised.map(|it| it.clone_ref(py)) {
        Some(interrupt) if !interrupt.is_instance_of::<PyException>(py) => interrupt,
        cause => {
            let error = RejectedError::new_err(message);
            error.set_cause(py, cause);
            error
        }
    })
}

pub fn building(error: fks_builder::Error) -> PyErr {
    if let fks_builder::Error::Index(error) = error {
        return reading(error);
    }
    match &error {
        fks_builder::Error::Io {
            action,
            path,
            cause,
            ..
        } => os_error(cause, Some(action), path.as_deref()),
        fks_builder::Error::Path { .. } | fks_builder::Error::Replaced { .. } => {
            PyOSError::new_err(error.to_string())
        }
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// Given an error number, `OSError` becomes the fitting subclass, such as `FileNotFoundError`.
fn os_error(cause: &io::Error, action: Option<&str>, path: Option<&Path>) -> PyErr {
    let text = cause.to_string();
    let reason = text.split(" (os error").next().unwrap_or_default();
    let advice = fks_reader::advice(cause);
    let message = match action {
        Some(action) => format!("{reason} (cannot {action}){advice}"),
        None => format!("{reason}{advice}"),
    };
    match (cause.raw_os_error(), path) {
        (Some(number), Some(path)) if cfg!(unix) => {
            PyOSError::new_err((number, message, path.as_os_str().to_owned()))
        }
        (_, None) if cause.kind() == io::ErrorKind::OutOfMemory => PyMemoryError::new_err(message),
        (_, None) => io::Error::new(cause.kind(), message).into(),
        (_, Some(path)) => io::Error::new(cause.kind(), format!("{message}: {path:?}")).into(),
    }
}

#[cold]
pub fn closed() -> PyErr {
    PyValueError::new_err("the index is closed")
}

/// Says that `found` breaks the `rule`, such as "keys must be str or bytes".
#[cold]
pub fn wrong_type(rule: &str, found: &Bound<'_, PyAny>) -> PyErr {
    match found.get_type().name() {
        Ok(name) => PyTypeError::new_err(format!("{rule}, not {name}")),
        Err(error) => error,
    }
}

/// The `repr` of `object`, cut to a length that suits a message.
pub fn brief(object: &Bound<'_, PyAny>) -> String {
    const SHOWN: usize = 60;
    let text = object.repr().map_or("?".into(), |text| text.to_string());
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}
