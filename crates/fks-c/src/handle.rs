//! What an `fks_index` holds.

use std::ops::Deref;

use fks_reader::{Reader, RoutedElsewhere, Snapshot, Stored, Subset};

use crate::status::{FKS_ERROR_OTHER_SHARD, Status};

/// An open index: one file, a directory of shards, or some of its shards. It may be compressed.
pub struct Index(pub(crate) Shards);

pub(crate) enum Shards {
    All(Held<Reader>),
    Some(Held<Reader<Subset>>),
}

pub(crate) enum Held<T> {
    Own(Box<T>),
    Shared(Snapshot<T>),
}

impl<T> Deref for Held<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        match self {
            Self::Own(reader) => reader,
            Self::Shared(snapshot) => snapshot,
        }
    }
}

impl From<Held<Reader>> for Index {
    fn from(reader: Held<Reader>) -> Self {
        Self(Shards::All(reader))
    }
}

impl From<Held<Reader<Subset>>> for Index {
    fn from(reader: Held<Reader<Subset>>) -> Self {
        Self(Shards::Some(reader))
    }
}

/// Evaluates `$body` with `$reader` naming the reader of `$index`, whichever type that has. The
/// second form is for lookups, which in a subset give a `Result`.
macro_rules! with_reader {
    ($index:expr, $reader:ident => $body:expr) => {
        match &$index.0 {
            $crate::handle::Shards::All($reader) => $body,
            $crate::handle::Shards::Some($reader) => $body,
        }
    };
    ($index:expr, routed $reader:ident => $body:expr) => {
        match &$index.0 {
            $crate::handle::Shards::All($reader) => Ok($body),
            $crate::handle::Shards::Some($reader) => $body.map_err($crate::handle::elsewhere),
        }
    };
}

pub(crate) use with_reader;

pub(crate) fn elsewhere(_: RoutedElsewhere) -> Status {
    FKS_ERROR_OTHER_SHARD
}

/// Keys or values, not yet decoded.
pub(crate) type Strings<'a, T = Stored<'a>> = Box<dyn Iterator<Item = T> + 'a>;
