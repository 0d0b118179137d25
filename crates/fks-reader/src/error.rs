//! Why an index could not be opened or verified.

#[cfg(feature = "std")]
use std::{io, path::PathBuf};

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
    #[error("{path:?}: {cause}")]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
}
