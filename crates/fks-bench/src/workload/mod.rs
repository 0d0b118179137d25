//! Making a workload: its records are generated or read, then its queries are drawn.

mod file;
pub mod generate;
mod kind;
mod misses;
pub mod real;

use std::path::Path;

use anyhow::{Context, Result};
use fks_bench_harness::{packed::Packed, shape::Values, workload::Workload};

use generate::Random;
pub use kind::Kind;

/// Where the records come from, and how many of them and of the queries are wanted.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// The folder of the real data sets.
    pub data: &'a Path,
    /// The key file of [`Kind::File`], which is always read whole.
    pub key_file: Option<&'a Path>,
    pub max_keys: usize,
    /// The number of hits, and that of misses.
    pub queries: usize,
}

pub fn make(kind: Kind, request: Request) -> Result<Workload> {
    let (shape, queries) = (kind.shape(), request.queries);
    let generated_values = |keys: &Packed| {
        Packed::new(keys.len(), |row, out| {
            generate::value(shape.values(), row, out)
        })
    };
    let (keys, values, misses);
    if let Some(generated) = kind.generated() {
        let count = generated.count.min(request.max_keys);
        keys = Packed::new(count, generated.key);
        values = generated_values(&keys);
        misses = Packed::new(queries, |at, out| (generated.key)(count as u64 + at, out));
    } else if let Some(name) = kind.data_file() {
        let given_values;
        (keys, given_values) = real::read(&request.data.join(name), request.max_keys)?;
        values = match shape.values() {
            Values::Row => generated_values(&keys),
            _ => given_values,
        };
        misses = misses::like(&keys, queries);
    } else {
        let path = request.key_file;
        keys = file::read(path.context("the `file` workload needs --keys FILE")?)?;
        misses = misses::like(&keys, queries);
        values = generated_values(&keys);
    }
    let rows = hit_rows(keys.len(), queries);
    Ok(Workload::new(shape, keys, values, &rows, misses))
}

/// The record that each hit asks for, drawn uniformly and the same in every run.
pub fn hit_rows(records: usize, queries: usize) -> Vec<usize> {
    let mut random = Random::new(1);
    (0..queries).map(|_| random.below(records)).collect()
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
            (Kind::Uuids, 36.0),
            (Kind::LongKeys, 60.0),
            (Kind::LongValues, 16.0),
            (Kind::U64, 8.0),
            (Kind::Digests, 20.0),
            (Kind::Urls, 80.0),
        ];
        let request = Request {
            data: Path::new(""),
            key_file: None,
            max_keys: 5000,
            queries: 5000,
        };
        for (kind, length) in kinds {
            let workload = make(kind, request).unwrap();
            let keys: HashSet<_> = workload.keys.iter().collect();
            assert_eq!(keys.len(), 5000);
            assert!(workload.hits.iter().all(|key| keys.contains(key)));
            assert!(!workload.misses.iter().any(|key| keys.contains(key)));
            for strings in [&workload.hits, &workload.misses] {
                let ratio = mean_length(strings) / length;
                assert!((ratio - 1.0).abs() < 0.03, "{kind:?}");
            }
        }
    }
}
