//! The contenders, one to a file.

mod fks;
mod fst;
mod hashbrown;
mod lexindex;
mod limit;
mod lmdb;
mod odht;
mod ptrhash;
pub mod tinycdb;

use std::path::Path;

use anyhow::Result;
use clap::ValueEnum;

use crate::{
    pages::Pages,
    shape::{Digests, Integers, Rows, Shape, Strings, Urls, Values},
    store::Store,
    timing::{Harness, Timed},
    workload::{Kind, Workload},
};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Peer {
    Fks,
    /// ptr_hash, offsets and records
    Ptrhash,
    Lexindex,
    /// lexindex with a fingerprint byte, which speeds up misses
    LexindexFp,
    Odht,
    Hashbrown,
    Tinycdb,
    Fst,
    Lmdb,
    /// One random read of a mapping of the payload's size
    Limit,
}

impl Peer {
    pub fn label(self) -> &'static str {
        match self {
            Self::Fks => "fks",
            Self::Ptrhash => "PtrHash store",
            Self::Lexindex => "lexindex",
            Self::LexindexFp => "lexindex + fingerprints",
            Self::Odht => "odht",
            Self::Hashbrown => "hashbrown",
            Self::Tinycdb => "tinycdb",
            Self::Fst => "fst",
            Self::Lmdb => "LMDB",
            Self::Limit => "one random read",
        }
    }

    /// Why this peer cannot hold a user's keys, if it cannot.
    pub fn objection(self, workload: &Workload) -> Option<&'static str> {
        let any =
            |test: fn(&[u8]) -> bool| workload.kind == Kind::File && workload.keys.iter().any(test);
        match self {
            Self::Lexindex | Self::LexindexFp if any(|key| str::from_utf8(key).is_err()) => {
                Some("some keys are not UTF-8")
            }
            Self::Lmdb if any(|key| key.len() > 511) => Some("some keys are over 511 bytes"),
            _ => None,
        }
    }
}

type Open = fn(&Workload, &Path, Pages) -> Result<Box<dyn Timed>>;

/// A peer, specialised for one shape of keys and values.
pub struct Contender {
    pub peer: Peer,
    pub build: fn(&Workload, &Path) -> Result<()>,
    pub open: Open,
}

fn contender<T: Store, S: Shape>(peer: Peer) -> Contender {
    Contender {
        peer,
        build: T::build,
        open: |workload, dir, pages| {
            Ok(Box::new(Harness::<T, S>::new(T::open(
                workload, dir, pages,
            )?)))
        },
    }
}

fn general<S: Shape>() -> Vec<Contender> {
    vec![
        contender::<fks::Fks<S>, S>(Peer::Fks),
        contender::<ptrhash::PtrHashStore<S>, S>(Peer::Ptrhash),
        contender::<tinycdb::Cdb<S>, S>(Peer::Tinycdb),
        contender::<fst::Fst<S>, S>(Peer::Fst),
        contender::<lmdb::Lmdb<S>, S>(Peer::Lmdb),
        contender::<limit::Limit, S>(Peer::Limit),
    ]
}

/// Every store that takes part in a workload.
pub fn contenders(kind: Kind) -> Vec<Contender> {
    use self::{
        hashbrown::{Arena, Inline},
        lexindex::Lexindex,
        odht::Odht,
    };
    let (mut all, special) = match kind.values() {
        Values::EightBytes => (
            general::<Strings>(),
            vec![contender::<Arena<Strings>, Strings>(Peer::Hashbrown)],
        ),
        Values::Variable => (
            general::<Urls>(),
            vec![contender::<Arena<Urls>, Urls>(Peer::Hashbrown)],
        ),
        Values::Integer => (
            general::<Integers>(),
            vec![
                contender::<Odht<Integers, 8, 8>, Integers>(Peer::Odht),
                contender::<Inline<Integers, 8, 8>, Integers>(Peer::Hashbrown),
            ],
        ),
        Values::None => (
            general::<Digests>(),
            vec![
                contender::<Odht<Digests, 20, 0>, Digests>(Peer::Odht),
                contender::<Inline<Digests, 20, 0>, Digests>(Peer::Hashbrown),
            ],
        ),
        Values::Row => (
            general::<Rows>(),
            vec![
                contender::<Lexindex<false>, Rows>(Peer::Lexindex),
                contender::<Lexindex<true>, Rows>(Peer::LexindexFp),
                contender::<Arena<Rows>, Rows>(Peer::Hashbrown),
            ],
        ),
    };
    all.extend(special);
    if kind == Kind::Rows {
        // The others meet the same keys in the strings workload.
        all.retain(|c| matches!(c.peer, Peer::Fks | Peer::Lexindex | Peer::LexindexFp));
    }
    all.sort_by_key(|contender| contender.peer as u8);
    all
}
