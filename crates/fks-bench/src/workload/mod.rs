//! The records that the stores hold and the queries put to them.

mod file;
pub mod generate;

use std::path::Path;

use anyhow::{Context, Result};
use clap::ValueEnum;
use rayon::slice::ParallelSliceMut;

use crate::{report::grouped, shape::Values, store::fast_hash};
use generate::Random;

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
    /// 10 million u64 keys with u64 values
    U64,
    /// 10 million 20-byte digests as a set
    Digests,
    /// 1 million URLs of about 80 bytes with skewed values up to 64 KiB
    Urls,
    /// The lines of the file given by --keys, to their row numbers
    File,
}

impl Kind {
    pub fn values(self) -> Values {
        match self {
            Self::Strings10k | Self::Strings1m | Self::Strings10m => Values::EightBytes,
            Self::Rows | Self::File => Values::Row,
            Self::U64 => Values::Integer,
            Self::Digests => Values::None,
            Self::Urls => Values::Variable,
        }
    }

    /// The number of keys, unless the run is shrunk.
    pub fn full_size(self) -> Option<usize> {
        match self {
            Self::Strings10k => Some(10_000),
            Self::Strings1m | Self::Urls => Some(1_000_000),
            Self::Strings10m | Self::Rows | Self::U64 | Self::Digests => Some(10_000_000),
            Self::File => None,
        }
    }

    fn description(self) -> &'static str {
        match self {
            Self::Strings10k | Self::Strings1m | Self::Strings10m => "strings → 8 bytes",
            Self::Rows | Self::File => "strings → row",
            Self::U64 => "u64 → u64",
            Self::Digests => "20-byte digests, as a set",
            Self::Urls => "URLs → values up to 64 KiB",
        }
    }
}

/// Byte strings laid end to end.
pub struct Packed {
    bytes: Vec<u8>,
    bounds: Vec<usize>,
}

impl Packed {
    /// `append` adds the string of each number below `count` to the buffer.
    fn new(count: usize, mut append: impl FnMut(u64, &mut Vec<u8>)) -> Self {
        let mut bytes = Vec::new();
        let mut bounds = Vec::with_capacity(count + 1);
        bounds.push(0);
        for number in 0..count as u64 {
            append(number, &mut bytes);
            bounds.push(bytes.len());
        }
        Self { bytes, bounds }
    }

    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn total_bytes(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub fn get(&self, at: usize) -> &[u8] {
        &self.bytes[self.bounds[at]..self.bounds[at + 1]]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.bounds
            .windows(2)
            .map(|ends| &self.bytes[ends[0]..ends[1]])
    }
}

pub struct Workload {
    pub kind: Kind,
    pub title: String,
    pub keys: Packed,
    pub values: Packed,
    /// Keys drawn uniformly, laid out in the order of use so that fetching them costs nothing.
    pub hits: Packed,
    /// What a timed lookup of each of `hits` must give.
    pub answers: Vec<u64>,
    /// Absent keys of the same shape.
    pub misses: Packed,
    /// Tells kept files of this workload from those of another.
    pub fingerprint: u64,
}

impl Workload {
    /// Makes a workload of at most `max_keys` keys, with `queries` hits and as many misses.
    pub fn new(kind: Kind, file: Option<&Path>, max_keys: usize, queries: usize) -> Result<Self> {
        let (title, keys, misses) = if let Some(size) = kind.full_size() {
            let count = size.min(max_keys);
            let key = match kind {
                Kind::U64 => generate::integer,
                Kind::Digests => generate::digest,
                Kind::Urls => generate::url,
                _ => generate::string,
            };
            let misses = Packed::new(queries, |number, out| key(count as u64 + number, out));
            let title = format!("{} {}", grouped(count as u64), kind.description());
            (title, Packed::new(count, key), misses)
        } else {
            let path = file.context("the `file` workload needs --keys FILE")?;
            let (keys, misses) = file::read(path, queries)?;
            let name = path.file_name().unwrap_or_default().display();
            let title = format!("{} keys of {name} → row", grouped(keys.len() as u64));
            (title, keys, misses)
        };
        let values = Packed::new(keys.len(), |row, out| {
            generate::value(kind.values(), row, out)
        });
        let mut random = Random::new(1);
        let rows: Vec<usize> = (0..queries).map(|_| random.below(keys.len())).collect();
        let hits = Packed::new(queries, |at, out| out.extend(keys.get(rows[at as usize])));
        let answers = rows
            .iter()
            .map(|&row| kind.values().word(values.get(row)))
            .collect();
        let parts = [&keys, &values].map(|part| {
            [
                fast_hash(&part.bytes),
                fast_hash(bytemuck::cast_slice(&part.bounds)),
            ]
        });
        let fingerprint = fast_hash(bytemuck::bytes_of(&parts));
        Ok(Self {
            kind,
            title,
            keys,
            values,
            hits,
            answers,
            misses,
            fingerprint,
        })
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    pub fn records(&self) -> impl ExactSizeIterator<Item = (&[u8], &[u8])> {
        self.keys.iter().zip(self.values.iter())
    }

    /// The records for stores that want them sorted: by bytes, or as little-endian integers.
    pub fn sorted(&self, as_integers: bool) -> impl Iterator<Item = (&[u8], &[u8])> {
        // Sorting on a copied prefix spares most comparisons a cache miss.
        let prefix = |key: &[u8]| {
            let mut bytes = [0; 8];
            let length = key.len().min(8);
            bytes[..length].copy_from_slice(&key[..length]);
            if as_integers {
                u64::from_le_bytes(bytes)
            } else {
                u64::from_be_bytes(bytes)
            }
        };
        let entry = |(key, value)| (prefix(key), key, value);
        let mut order: Vec<(u64, &[u8], &[u8])> = self.records().map(entry).collect();
        order.par_sort_unstable();
        order.into_iter().map(|(_, key, value)| (key, value))
    }

    /// The bytes of the keys and values. Row numbers are not given by the user and do not count.
    pub fn payload(&self) -> u64 {
        let values = if self.kind.values() == Values::Row {
            0
        } else {
            self.values.total_bytes()
        };
        (self.keys.total_bytes() + values) as u64
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    fn mean_length(strings: &Packed) -> f64 {
        strings.total_bytes() as f64 / strings.len() as f64
    }

    #[test]
    fn keys_are_distinct_and_misses_are_absent_but_alike() {
        let kinds = [
            (Kind::Rows, 20.0),
            (Kind::U64, 8.0),
            (Kind::Digests, 20.0),
            (Kind::Urls, 80.0),
        ];
        for (kind, length) in kinds {
            let workload = Workload::new(kind, None, 5000, 5000).unwrap();
            let keys: HashSet<_> = workload.keys.iter().collect();
            assert_eq!(keys.len(), 5000);
            assert!(workload.hits.iter().all(|key| keys.contains(key)));
            assert!(!workload.misses.iter().any(|key| keys.contains(key)));
            for strings in [&workload.hits, &workload.misses] {
                assert!(
                    (mean_length(strings) / length - 1.0).abs() < 0.03,
                    "{kind:?}"
                );
            }
        }
    }
}
