//! The index that `fks build` makes, on the user's keys.

use std::io::Cursor;

use anyhow::Result;
use fks_builder::{Builder, ValueType};
use fks_reader::Index;
use rand::Rng;

use crate::counts::{Costs, Counts};
use crate::progress::Step;
use crate::workload::{Generator, Workload};

/// Fewer builds would leave the standard error of Σ nᵢ² itself too uncertain.
const MIN_BUILDS: usize = 10;

/// Counts over several builds of one key set.
#[derive(Default)]
pub struct Builds {
    pub count: usize,
    /// Σ nᵢ² of each build.
    pub slots: Counts,
    pub level1_draws: Counts,
    /// Per bucket that has keys.
    pub level2_draws: f64,
    pub comparisons: Costs,
}

pub fn measure(work: &Workload) -> Result<Builds> {
    let _step = Step::show("the fks index");
    let count = work.draws.max(MIN_BUILDS);
    build(&work.keys, &work.absent, count, &mut work.generator())
}

/// The most key comparisons that a lookup of one of `keys` takes.
pub fn worst_comparisons(keys: &[u64], rng: &mut Generator) -> Result<u64> {
    let keys: Vec<_> = keys.iter().map(|key| key.to_le_bytes().to_vec()).collect();
    Ok(build(&keys, &[], MIN_BUILDS, rng)?.comparisons.worst())
}

fn build(
    keys: &[Vec<u8>],
    absent: &[Vec<u8>],
    count: usize,
    rng: &mut Generator,
) -> Result<Builds> {
    let mut builds = Builds {
        count,
        ..Builds::default()
    };
    let (mut level2_draws, mut occupied) = (0, 0);
    for _ in 0..count {
        let mut builder = Builder::new()
            .value_type(ValueType::None)
            .seed(rng.next_u64());
        for key in keys {
            builder.insert_key(key)?;
        }
        let mut file = Cursor::new(Vec::new());
        builder.write_to(&mut file)?;
        let index = Index::from_bytes(file.into_inner())?;

        let stats = index.stats()?;
        builds.slots.add(stats.slots);
        builds.level1_draws.add(stats.level1_draws);
        level2_draws += stats.level2_draws;
        occupied += stats.buckets - stats.bucket_sizes[0];
        builds.comparisons.count(keys, absent, |key| {
            (index.contains(key), index.key_comparisons(key).into())
        })?;
    }
    builds.level2_draws = level2_draws as f64 / occupied as f64;
    Ok(builds)
}
