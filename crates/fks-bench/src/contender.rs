//! The stores that can be measured, and which of them a workload gets by default.

use clap::ValueEnum;
use fks_bench_harness::{driver::Driver, peers, shape::ShapeName, workload::Workload};

use crate::{fks, workload::Kind};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Contender {
    /// fks with its defaults
    Fks,
    /// PtrHash over packed records
    Ptrhash,
    /// PtrHash over cells of the longest record's size
    PtrhashPadded,
    /// PHastR over packed records
    Phast,
    /// PHastR over cells of the longest record's size
    PhastPadded,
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

impl Contender {
    /// The stores built on a perfect hash function, of which the goals use the best.
    pub const PERFECT: [Self; 4] = [
        Self::Ptrhash,
        Self::PtrhashPadded,
        Self::Phast,
        Self::PhastPadded,
    ];

    pub fn label(self) -> &'static str {
        match self {
            Self::Fks => "fks",
            Self::Ptrhash => "PtrHash, packed",
            Self::PtrhashPadded => "PtrHash, padded",
            Self::Phast => "PHastR, packed",
            Self::PhastPadded => "PHastR, padded",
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

    pub fn is_fks(self) -> bool {
        matches!(self, Self::Fks)
    }

    /// `None` if the store does not take records of this shape.
    pub fn driver(self, shape: ShapeName) -> Option<Driver> {
        match self {
            Self::Fks => Some(fks::driver(shape)),
            Self::Ptrhash => peers::ptrhash(shape),
            Self::PtrhashPadded => peers::ptrhash_padded(shape),
            Self::Phast => peers::phast(shape),
            Self::PhastPadded => peers::phast_padded(shape),
            Self::Lexindex => peers::lexindex(shape, false),
            Self::LexindexFp => peers::lexindex(shape, true),
            Self::Odht => peers::odht(shape),
            Self::Hashbrown => peers::hashbrown(shape),
            Self::Tinycdb => peers::tinycdb(shape),
            Self::Fst => peers::fst(shape),
            Self::Lmdb => peers::lmdb(shape),
            Self::Limit => peers::limit(shape),
        }
    }

    /// Whether a run that names no contenders includes this one. To keep that run short, the stores
    /// that are far behind everywhere meet only some workloads.
    pub fn is_default(self, kind: Kind) -> bool {
        let main = matches!(kind, Kind::Strings10m | Kind::U64);
        match (self, kind) {
            (Self::Fks | Self::Lexindex | Self::LexindexFp, _) => true,
            // The other stores meet the same keys in `strings-10m`.
            (_, Kind::Rows) => false,
            (Self::Ptrhash | Self::PtrhashPadded | Self::Phast | Self::PhastPadded, _) => true,
            (_, Kind::U64100m) => false,
            (Self::Odht | Self::Hashbrown, _) => true,
            (Self::Limit, _) => main,
            (Self::Fst, Kind::U64) => false,
            (Self::Tinycdb | Self::Fst | Self::Lmdb, _) => {
                main || kind == Kind::Urls || kind.generated().is_none()
            }
        }
    }

    /// Why this store cannot hold the workload's keys, if it cannot.
    pub fn objection(self, workload: &Workload) -> Option<&'static str> {
        let keys = &workload.keys;
        let is_text = |key| str::from_utf8(key).is_ok();
        match self {
            Self::Lexindex | Self::LexindexFp if !keys.iter().all(is_text) => {
                Some("some keys are not UTF-8")
            }
            Self::PtrhashPadded | Self::PhastPadded if keys.longest() > 255 => {
                Some("some keys are over 255 bytes")
            }
            Self::Lmdb if keys.longest() > 511 => Some("some keys are over 511 bytes"),
            _ => None,
        }
    }
}
