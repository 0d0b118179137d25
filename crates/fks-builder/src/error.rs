//! Why a build failed.

use std::io;
use std::path::{Path, PathBuf};

use crate::limits::{MAX_KEY_LEN, MAX_VALUE_LEN};

/// Why a build failed. A failed build leaves any index at its output path as it was, unless only
/// the last step failed, the sync of the directory: then the whole new index is there.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// One key came with two different values, under [`OnDuplicate::Error`](crate::OnDuplicate).
    #[error(
        "key {} has different values in records {first} and {second} (counted from 0); \
         remove one, or choose whether the first, the last or all are kept",
        quote(.key)
    )]
    #[non_exhaustive]
    Duplicate {
        /// The key.
        key: Vec<u8>,
        /// The position of the earlier record.
        first: u64,
        /// The position of the later record.
        second: u64,
    },
    /// Two keys of an id map were given one id.
    #[error(
        "id {id} is given to different keys in records {first} and {second} (counted from 0); \
         change one, or store the numbers as u64 values"
    )]
    #[non_exhaustive]
    SharedId {
        /// The id.
        id: u64,
        /// The position of the earlier record.
        first: u64,
        /// The position of the later record.
        second: u64,
    },
    /// A key is longer than [`MAX_KEY_LEN`].
    #[error(
        "a key of {len} bytes is over the limit of {MAX_KEY_LEN}; use a digest of it as the key"
    )]
    #[non_exhaustive]
    KeyTooLong {
        /// Its length.
        len: usize,
    },
    /// A value is longer than [`MAX_VALUE_LEN`].
    #[error(
        "a value of {len} bytes is over the limit of {MAX_VALUE_LEN}; split it among several keys"
    )]
    #[non_exhaustive]
    ValueTooLong {
        /// Its length.
        len: usize,
    },
    /// One file would have over 2^40 keys or 2^48 bytes.
    #[error("one index file holds at most 2^40 keys and 256 TiB; split the data into shards")]
    TooLarge,
    /// The index would have fewer keys than [`Builder::min_keys`](crate::Builder::min_keys) allows.
    #[error(
        "too few keys: the index would have {keys}, and the minimum is {min}, so it was not \
         written; check the input, or lower the minimum"
    )]
    #[non_exhaustive]
    TooFewKeys {
        /// How many it would have.
        keys: u64,
        /// The minimum.
        min: u64,
    },
    /// Another writer replaced the index during an update, with one that the update cannot go on
    /// from.
    #[error(
        "{path:?}: replaced by another program during this update, which was not applied; \
         check that the new index still suits the update, and run it again"
    )]
    #[non_exhaustive]
    Replaced {
        /// The index.
        path: PathBuf,
    },
    /// An index that was to be merged or updated cannot be opened, or is damaged.
    #[error(transparent)]
    Index(#[from] fks_reader::Error),
    /// An index cannot be merged or updated as asked, as when its types are not the new one's.
    #[error("{path:?}: {problem}")]
    #[non_exhaustive]
    Mismatch {
        /// The index.
        path: PathBuf,
        /// Why not, and the way out.
        problem: String,
    },
    /// A key was given to the builder of one shard but routes to another.
    #[error("key {} belongs in shard {belongs}, not {shard}; route keys with `shard_of`", quote(.key))]
    #[non_exhaustive]
    WrongShard {
        /// The key.
        key: Vec<u8>,
        /// The shard being built.
        shard: u32,
        /// The shard that the key routes to.
        belongs: u32,
    },
    /// A call does not fit the builder's options, or the options do not fit each other.
    #[error("{0}")]
    #[non_exhaustive]
    Usage(&'static str),
    /// No hash function drawn was good enough. Short of keys chosen against a known seed, the
    /// chance is below 2^-24.
    #[error("no hash function drawn from this seed suits the keys; build again with another seed")]
    Unlucky,
    /// The flag given to [`Builder::cancel_flag`](crate::Builder::cancel_flag) was set.
    #[error("the build was cancelled")]
    Cancelled,
    /// A path cannot be used as asked.
    #[error("{path:?}: {problem}")]
    #[non_exhaustive]
    Path {
        /// The path.
        path: PathBuf,
        /// Why not, and the way out.
        problem: String,
    },
    /// The system refused an operation.
    #[error(
        "cannot {action}{}: {cause}{}",
        .path.as_ref().map(|path| format!(" {path:?}")).unwrap_or_default(),
        fks_reader::advice(.cause)
    )]
    #[non_exhaustive]
    Io {
        /// What was being done.
        action: &'static str,
        /// To which file or directory, unless it was to memory or to the caller's writer.
        path: Option<PathBuf>,
        /// What the system said.
        cause: io::Error,
    },
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// For `map_err`: says what was being done to which path.
    pub(crate) fn io<'a>(
        action: &'static str,
        path: impl Into<Option<&'a Path>>,
    ) -> impl Fn(io::Error) -> Self + Copy + 'a {
        let path = path.into();
        move |cause| Self::Io {
            action,
            path: path.map(Path::to_owned),
            cause,
        }
    }

    pub(crate) fn path(path: &Path, problem: impl ToString) -> Self {
        Self::Path {
            path: path.into(),
            problem: problem.to_string(),
        }
    }
}

/// A key as one short line that is safe on a terminal.
fn quote(key: &[u8]) -> String {
    const SHOWN: usize = 60;
    match str::from_utf8(key) {
        Ok(text) if text.chars().count() <= SHOWN => format!("{text:?}"),
        Ok(text) => format!("{:?}…", text.chars().take(SHOWN).collect::<String>()),
        Err(_) if key.len() <= SHOWN => format!("\"{}\"", key.escape_ascii()),
        Err(_) => format!("\"{}\"…", key[..SHOWN].escape_ascii()),
    }
}
