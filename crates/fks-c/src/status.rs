//! Results and errors, and the guard that keeps panics from crossing into C.

use std::ffi::{CStr, c_char, c_int};
use std::io::ErrorKind;
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// How a call ended. Errors are negative, and later releases may add more of them.
#[repr(i32)]
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(non_camel_case_types, reason = "these are the names in C")]
pub enum Status {
    /// Done, or found.
    FKS_OK = 0,
    /// There is no such key, id or name; or an iterator has ended.
    FKS_ABSENT = 1,
    /// An argument is NULL or out of range, or the call does not fit the handle.
    FKS_ERROR_USAGE = -1,
    /// A file or directory does not exist.
    FKS_ERROR_NOT_FOUND = -2,
    /// The system refused an operation, or a path cannot be used as asked.
    FKS_ERROR_IO = -3,
    /// A file is not a sound index, or a directory is not a whole set of shards.
    FKS_ERROR_FORMAT = -4,
    /// The result is compressed, and no buffer was given to decode it into.
    FKS_ERROR_NO_BUFFER = -5,
    /// The key belongs to a shard that was not opened, so it may or may not exist.
    FKS_ERROR_OTHER_SHARD = -6,
    /// A reloader turned a version down: its check did, or the number of shards has changed.
    FKS_ERROR_REJECTED = -7,
    /// A build was given one key with two different values.
    FKS_ERROR_DUPLICATE = -8,
    /// A build's records cannot be stored as asked: too long, too many or too few.
    FKS_ERROR_RECORDS = -9,
    /// A fault in fks itself. The handles that the call was given should be freed.
    FKS_ERROR_INTERNAL = -10,
}

pub(crate) use Status::*;

/// The size of an error's message, with its NUL.
pub const FKS_MESSAGE_SIZE: usize = 1024;

/// Why a call failed. The caller provides it, and there is nothing to free.
#[repr(C)]
pub struct ErrorReport {
    /// What the call returned.
    status: Status,
    /// One line of UTF-8 that ends with a NUL. Its wording may change.
    message: [c_char; FKS_MESSAGE_SIZE],
}

/// A few words for `status`, for the calls that give no message.
///
/// Lifetime: the text is static. Threads: any.
#[unsafe(no_mangle)]
pub extern "C" fn fks_status_text(status: c_int) -> *const c_char {
    text(status).as_ptr()
}

fn text(status: c_int) -> &'static CStr {
    let found = TEXTS.iter().find(|(known, _)| *known as c_int == status);
    found.map_or(c"unknown status", |(_, text)| text)
}

const TEXTS: [(Status, &CStr); 12] = [
    (FKS_OK, c"ok"),
    (FKS_ABSENT, c"absent"),
    (
        FKS_ERROR_USAGE,
        c"an argument is NULL or does not fit the call",
    ),
    (FKS_ERROR_NOT_FOUND, c"no such file or directory"),
    (FKS_ERROR_IO, c"the system refused an operation"),
    (FKS_ERROR_FORMAT, c"not a sound index"),
    (
        FKS_ERROR_NO_BUFFER,
        c"the index is compressed; give a buffer",
    ),
    (
        FKS_ERROR_OTHER_SHARD,
        c"the key belongs to a shard that is not open",
    ),
    (FKS_ERROR_REJECTED, c"the reloader turned this version down"),
    (FKS_ERROR_DUPLICATE, c"a key has two different values"),
    (FKS_ERROR_RECORDS, c"the records cannot be stored as asked"),
    (FKS_ERROR_INTERNAL, c"a fault in fks"),
];

/// A status other than `FKS_OK`, with its message.
pub(crate) struct Failure(Status, String);

impl Failure {
    pub fn usage(message: impl Into<String>) -> Self {
        Self(FKS_ERROR_USAGE, message.into())
    }

    /// For an error in a later version of an index, for which the caller is not to blame.
    pub fn of_reload(error: fks_reader::Error) -> Self {
        match error.into() {
            Self(FKS_ERROR_USAGE, message) => Self(FKS_ERROR_REJECTED, message),
            failure => failure,
        }
    }
}

impl From<Status> for Failure {
    fn from(status: Status) -> Self {
        Self(status, text(status as c_int).to_string_lossy().into())
    }
}

impl From<fks_reader::Error> for Failure {
    fn from(error: fks_reader::Error) -> Self {
        use fks_reader::Error::*;
        let status = match &error {
            Io { cause, .. } if cause.kind() == ErrorKind::NotFound => FKS_ERROR_NOT_FOUND,
            Io { .. } | Refused { .. } | Changed { .. } => FKS_ERROR_IO,
            Subset { .. } => FKS_ERROR_USAGE,
            Rejected { .. } => FKS_ERROR_REJECTED,
            _ => FKS_ERROR_FORMAT,
        };
        Self(status, error.to_string())
    }
}

impl From<fks_builder::Error> for Failure {
    fn from(error: fks_builder::Error) -> Self {
        use fks_builder::Error::*;
        let status = match &error {
            Io { cause, .. } if cause.kind() == ErrorKind::NotFound => FKS_ERROR_NOT_FOUND,
            Io { .. } | Path { .. } | Replaced { .. } => FKS_ERROR_IO,
            Usage { .. } => FKS_ERROR_USAGE,
            Duplicate { .. } => FKS_ERROR_DUPLICATE,
            _ => FKS_ERROR_RECORDS,
        };
        Self(status, error.to_string())
    }
}

/// Runs the body of a function that has only a status to give.
#[inline(always)]
pub(crate) fn guard(body: impl FnOnce() -> Result<(), Status>) -> Status {
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(result) => result.err().unwrap_or(FKS_OK),
        Err(_) => FKS_ERROR_INTERNAL,
    }
}

/// Runs the body of a function that also gives a message.
pub(crate) fn report(
    error: Option<&mut MaybeUninit<ErrorReport>>,
    body: impl FnOnce() -> Result<(), Failure>,
) -> Status {
    let Failure(status, text) = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return FKS_OK,
        Ok(Err(failure)) => failure,
        Err(_) => FKS_ERROR_INTERNAL.into(),
    };
    if let Some(error) = error {
        let mut message = [0; FKS_MESSAGE_SIZE];
        for (place, byte) in message.iter_mut().zip(shorten(text).bytes()) {
            *place = byte as c_char;
        }
        error.write(ErrorReport { status, message });
    }
    status
}

/// The same for a function that makes a handle.
pub(crate) fn create<T>(
    handle: Option<&mut MaybeUninit<Option<Box<T>>>>,
    error: Option<&mut MaybeUninit<ErrorReport>>,
    body: impl FnOnce() -> Result<T, Failure>,
) -> Status {
    report(error, || {
        let handle = given(handle)?.write(None);
        *handle = Some(Box::new(body()?));
        Ok(())
    })
}

/// An argument that must not be NULL.
#[inline(always)]
pub(crate) fn given<T>(argument: Option<T>) -> Result<T, Status> {
    argument.ok_or(FKS_ERROR_USAGE)
}

/// Cuts the middle out of a long message, which starts with a path and ends with the reason.
fn shorten(text: String) -> String {
    const KEPT: usize = FKS_MESSAGE_SIZE / 2 - 8;
    if text.len() < FKS_MESSAGE_SIZE {
        return text;
    }
    let boundary = |from| (from..).find(|&at| text.is_char_boundary(at)).unwrap_or(0);
    let (start, end) = (boundary(KEPT), boundary(text.len() - KEPT));
    format!("{}...{}", &text[..start], &text[end..])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status() {
        assert_eq!(guard(|| panic!("on purpose")), FKS_ERROR_INTERNAL);
        assert_eq!(report(None, || panic!("on purpose")), FKS_ERROR_INTERNAL);
    }

    #[test]
    fn a_long_message_keeps_its_ends_and_its_characters() {
        for len in 330..350 {
            let short = shorten(format!("path {} reason", "€".repeat(len)));
            assert!(short.len() < FKS_MESSAGE_SIZE);
            assert!(short.starts_with("path €") && short.ends_with("€ reason"));
        }
    }
}
