//! Why an index could not be opened or verified.

#[cfg(feature = "std")]
use std::{io, path::Path, path::PathBuf};

use fks_format::FormatError;

/// Why an index could not be opened or verified.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The bytes given to [`Index::from_bytes`](crate::Index::from_bytes) are not a sound index.
    #[error(transparent)]
    Bytes(FormatError),
    /// A file is not a sound index.
    #[cfg(feature = "std")]
    #[error("{path:?}: {problem}")]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        problem: FormatError,
    },
    /// The system would not open, map or read a file.
    #[cfg(feature = "std")]
    #[error("{path:?}: {cause}{}", advice(.cause))]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The path leads to the wrong kind of thing, such as a pipe or a directory without a manifest.
    #[cfg(feature = "std")]
    #[error("{path:?}: {problem}")]
    #[non_exhaustive]
    WrongKind {
        /// The path.
        path: PathBuf,
        /// What is there instead.
        problem: &'static str,
    },
    /// A shard that the manifest names is missing, or another file stands in its place.
    #[cfg(feature = "std")]
    #[error("{path:?}: shard {number} {problem}; copy or build the directory again")]
    #[non_exhaustive]
    Shard {
        /// The shard's file.
        path: PathBuf,
        /// The shard's number.
        number: u32,
        /// What is wrong with it.
        problem: &'static str,
    },
    /// The shards chosen for a [`Subset`](crate::Subset) do not fit the directory.
    #[cfg(feature = "std")]
    #[error("{path:?}: {problem}")]
    #[non_exhaustive]
    Subset {
        /// The directory.
        path: PathBuf,
        /// Why not.
        problem: String,
    },
    /// The system refused one of the [`OpenOptions`](crate::OpenOptions).
    #[cfg(feature = "std")]
    #[error("{path:?}: the option `{option}` was refused: {cause}")]
    #[non_exhaustive]
    Refused {
        /// The file.
        path: PathBuf,
        /// The name of the option's method.
        option: &'static str,
        /// What the system said.
        cause: io::Error,
    },
    /// A sound version was turned down by the check given to `Reloading::with_check`.
    #[cfg(feature = "std")]
    #[error("{path:?}: rejected: {reason}")]
    #[non_exhaustive]
    Rejected {
        /// The file or directory.
        path: PathBuf,
        /// What the check returned.
        reason: Box<dyn std::error::Error + Send + Sync>,
    },
    /// A file was written to while it was copied, or a directory was rebuilt during every attempt
    /// to open it.
    #[cfg(feature = "std")]
    #[error("{path:?}: changed while it was being opened; try again")]
    #[non_exhaustive]
    Changed {
        /// The file or directory.
        path: PathBuf,
    },
}

/// What to add to the system's own words for `cause`. Not part of the interface, and it may go in
/// any release.
#[cfg(feature = "std")]
#[doc(hidden)]
pub fn advice(cause: &io::Error) -> &'static str {
    // Linux reports a lack of mappings as a lack of memory.
    if cfg!(target_os = "linux") && cause.kind() == io::ErrorKind::OutOfMemory {
        "; if memory is not short, the process may be out of mappings, of which each open shard \
         takes one: raise the sysctl vm.max_map_count"
    } else {
        ""
    }
}

#[cfg(feature = "std")]
impl Error {
    pub(crate) fn io(path: &Path) -> impl Fn(io::Error) -> Self {
        |cause| Self::Io {
            path: path.into(),
            cause,
        }
    }

    pub(crate) fn file(path: &Path) -> impl Fn(FormatError) -> Self {
        |problem| Self::File {
            path: path.into(),
            problem,
        }
    }

    pub(crate) fn is_not_found(&self) -> bool {
        matches!(self, Self::Io { cause, .. } if cause.kind() == io::ErrorKind::NotFound)
    }
}
