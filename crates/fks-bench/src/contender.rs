//! The stores that can be measured, and which of them a workload gets by default.

use clap::ValueEnum;
use fks_bench_harness::{driver::Driver, peers, shape::ShapeName, workload::Workload};
use fks_format::vector::{Cpu, Instructions};

use crate::{fks, fks_from_c, workload::Kind};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Contender {
    /// fks with its defaults
    Fks,
    /// fks held to AVX-512 for hashing and comparing keys
    FksAvx512,
    /// fks held to AVX2
    FksAvx2,
    /// fks held to NEON
    FksNeon,
    /// fks held to plain integer instructions
    FksPortable,
    /// fks on a file of format 1
    FksV1,
    /// fks through its C library
    FksC,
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
            Self::FksAvx512 => "fks, AVX-512",
            Self::FksAvx2 => "fks, AVX2",
            Self::FksNeon => "fks, NEON",
            Self::FksPortable => "fks, portable",
            Self::FksV1 => "fks v1",
            Self::FksC => "fks, from C",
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
        matches!(self, Self::Fks | Self::FksV1 | Self::FksC) || self.instructions().is_some()
    }

    fn instructions(self) -> Option<Instructions> {
        match self {
            Self::FksAvx512 => Some(Instructions::Avx512),
            Self::FksAvx2 => Some(Instructions::Avx2),
            Self::FksNeon => Some(Instructions::Neon),
            Self::FksPortable => Some(Instructions::Portable),
            _ => None,
        }
    }

    pub fn runs_on_this_cpu(self) -> bool {
        self.instructions()
            .is_none_or(|set| Cpu::with(set).is_some())
    }

    /// `None` if the store does not take records of this shape.
    pub fn driver(self, shape: ShapeName) -> Option<Driver> {
        match self {
            Self::Fks
            | Self::FksAvx512
            | Self::FksAvx2
            | Self::FksNeon
            | Self::FksPortable
            | Self::FksV1 => {
                let settings = fks::Settings {
                    format_version: (self == Self::FksV1).then_some(1),
                    instructions: self.instructions(),
                };
                Some(fks::driver(shape, settings))
            }
            Self::FksC => fks_from_c::driver(shape),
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
            (Self::FksV1 | Self::FksC | Self::Odht | Self::Hashbrown, _) => true,
            // Where the CPU has these, they are the default already.
            (Self::FksAvx512 | Self::FksNeon, _) => false,
            (Self::FksAvx2 | Self::FksPortable, _) => {
                matches!(kind, Kind::Strings10m | Kind::LongKeys | Kind::Words)
            }
            (Self::Limit, _) => main,
            // These three meet real keys, and of the generated workloads those named below.
            _ if kind.generated().is_none() => true,
            (Self::Tinycdb, _) => main || matches!(kind, Kind::Strings1m | Kind::Urls),
            (Self::Lmdb, _) => matches!(kind, Kind::Strings1m | Kind::Strings10m | Kind::Urls),
            // It takes a minute to build from 10 million random strings.
            (Self::Fst, _) => kind == Kind::Strings1m,
        }
    }

    /// Why this store cannot take part in the workload, if it cannot.
    pub fn objection(self, workload: &Workload) -> Option<&'static str> {
        let keys = &workload.keys;
        let is_text = |key| str::from_utf8(key).is_ok();
        match self {
            _ if !self.runs_on_this_cpu() => Some("this CPU lacks those instructions"),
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
