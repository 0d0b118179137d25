//! The list of workloads.

use clap::ValueEnum;
use fks_bench_harness::shape::ShapeName;

use super::generate;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Kind {
    /// 10 thousand strings of 8–32 bytes with 8-byte values
    #[value(name = "strings-10k")]
    Strings10k,
    /// 1 million of the same
    #[value(name = "strings-1m")]
    Strings1m,
    /// 10 million of the same
    #[value(name = "strings-10m")]
    Strings10m,
    /// 10 million such strings to their row numbers, beside lexindex
    Rows,
    /// 5 million UUIDs as text with 16-byte values
    Uuids,
    /// 3 million strings of 40–80 bytes with 16-byte values
    LongKeys,
    /// 3 million 16-byte keys with 100-byte values
    LongValues,
    /// 1 million URLs of about 80 bytes with skewed values up to 64 KiB
    Urls,
    /// 10 million u64 keys with u64 values
    U64,
    /// 100 million of the same
    #[value(name = "u64-100m")]
    U64100m,
    /// 10 million 20-byte digests as a set
    Digests,
    /// Real data: English words to their row numbers
    Words,
    /// Real data: WordNet's senses to their definitions
    Wordnet,
    /// Real data: Japanese words to their translations
    Edict,
    /// Real data: the ids of cities to JSON records
    Geonames,
    /// Real data, for `compress`: the paths of Debian's files to their packages
    Contents,
    /// Real data, for `compress`: the names of Debian's packages to JSON records
    Packages,
    /// The lines of the file given by --keys, to their row numbers
    File,
}

/// How a generated workload gets its keys.
pub struct Generated {
    /// The number of keys, unless the run is shrunk.
    pub count: usize,
    /// Appends the key of a number.
    pub key: fn(u64, &mut Vec<u8>),
}

impl Kind {
    pub fn shape(self) -> ShapeName {
        match self {
            Self::Strings10k | Self::Strings1m | Self::Strings10m => ShapeName::Strings,
            Self::Rows | Self::Words | Self::File => ShapeName::Rows,
            Self::Uuids => ShapeName::Uuids,
            Self::LongKeys => ShapeName::LongKeys,
            Self::LongValues => ShapeName::LongValues,
            Self::Urls
            | Self::Wordnet
            | Self::Edict
            | Self::Geonames
            | Self::Contents
            | Self::Packages => ShapeName::Varied,
            Self::U64 | Self::U64100m => ShapeName::Integers,
            Self::Digests => ShapeName::Digests,
        }
    }

    /// `None` for a workload that is read from a file.
    pub fn generated(self) -> Option<Generated> {
        let of = |count, key| Some(Generated { count, key });
        match self {
            Self::Strings10k => of(10_000, generate::string),
            Self::Strings1m => of(1_000_000, generate::string),
            Self::Strings10m | Self::Rows => of(10_000_000, generate::string),
            Self::Uuids => of(5_000_000, generate::uuid),
            Self::LongKeys => of(3_000_000, generate::long_string),
            Self::LongValues => of(3_000_000, generate::bytes::<16>),
            Self::Urls => of(1_000_000, generate::url),
            Self::U64 => of(10_000_000, generate::bytes::<8>),
            Self::U64100m => of(100_000_000, generate::bytes::<8>),
            Self::Digests => of(10_000_000, generate::bytes::<20>),
            Self::Words
            | Self::Wordnet
            | Self::Edict
            | Self::Geonames
            | Self::Contents
            | Self::Packages
            | Self::File => None,
        }
    }

    /// For real data, the name of its file in the data folder.
    pub fn data_file(self) -> Option<&'static str> {
        match self {
            Self::Words => Some("words.txt"),
            Self::Wordnet => Some("wordnet.tsv"),
            Self::Edict => Some("edict.tsv"),
            Self::Geonames => Some("geonames.tsv"),
            Self::Contents => Some("contents.tsv"),
            Self::Packages => Some("packages.tsv"),
            _ => None,
        }
    }

    /// What follows the number of keys in a title.
    pub fn description(self) -> &'static str {
        match self {
            Self::Strings10k | Self::Strings1m | Self::Strings10m => "strings → 8 bytes",
            Self::Rows => "strings → row",
            Self::Uuids => "UUIDs as text → 16 bytes",
            Self::LongKeys => "strings of 40–80 bytes → 16 bytes",
            Self::LongValues => "16-byte keys → 100 bytes",
            Self::Urls => "URLs → values up to 64 KiB",
            Self::U64 | Self::U64100m => "u64 → u64",
            Self::Digests => "20-byte digests, as a set",
            Self::Words => "English words → row",
            Self::Wordnet => "WordNet senses → definitions",
            Self::Edict => "EDICT words → translations",
            Self::Geonames => "GeoNames ids → JSON",
            Self::Contents => "Debian's paths → packages",
            Self::Packages => "Debian's packages → JSON",
            Self::File => "lines of a file → row",
        }
    }
}
