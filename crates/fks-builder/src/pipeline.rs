//! Runs the stages that follow the last insert: sort, layout, output.

use std::path::Path;

use fks_format::Shard;
use fks_format::hash::generate;
use fks_format::header::Header;

use crate::context::Context;
use crate::error::{Error, Result};
use crate::intake::Input;
use crate::options::Sharding;
use crate::output::region::WriteSeek;
use crate::output::replace::{self, Replacement};
use crate::output::shards::{Staging, publish_shards};
use crate::output::write::write_index;
use crate::progress::Stage;
use crate::sort::sorter::{Sorted, sort};
use crate::sys::Eager;

/// The output of the seed's generator that names a data set. Hash functions use low ones.
const DATASET_STREAM: u64 = 1 << 32;

/// What a build did.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Distinct keys in the index.
    pub keys: u64,
    /// Records dropped because another had the same key.
    pub duplicates: u64,
    /// The length of the index, or of all its shards.
    pub file_bytes: u64,
    /// The length of all its keys and values.
    pub payload_bytes: u64,
    /// The size that the temporary file reached; zero if all fitted in memory.
    pub spilled_bytes: u64,
    /// The seed, given or drawn. With it the same records give the same bytes again.
    pub seed: u64,
}

impl Report {
    fn add_file(&mut self, context: &Context, header: &Header) {
        self.file_bytes += header.sums().end;
        self.payload_bytes += header.payload_len;
        self.spilled_bytes = context.store.spilled();
    }
}

pub(crate) fn write_to_path(context: &Context, input: Input, path: &Path) -> Result<Report> {
    if let Sharding::All(count) = context.options.sharding {
        return write_shards(context, input, path, count);
    }
    let replacement = Replacement::new(path)?;
    let report = write_file(context, input, &mut Eager(replacement.file()), Some(path))?;
    context.meter(Stage::Syncing, 0)?;
    replacement.commit(|| context.check_cancelled())?;
    Ok(report)
}

/// Writes a lone index or a lone shard to `out`. `path` is for messages.
pub(crate) fn write_file(
    context: &Context,
    input: Input,
    out: &mut (dyn WriteSeek + Send),
    path: Option<&Path>,
) -> Result<Report> {
    let (mut sorted, mut report) = sort_input(context, input, 1)?;
    let shard = match context.options.sharding {
        Sharding::One(shard) => Some(shard),
        _ => None,
    };
    let mut meter = context.meter(Stage::Writing, report.keys)?;
    report.add_file(
        context,
        &write_index(context, sorted.remove(0), shard, out, path, &mut meter)?,
    );
    Ok(report)
}

fn write_shards(context: &Context, input: Input, dir: &Path, count: u32) -> Result<Report> {
    let staging = Staging::new(dir)?;
    let (shards, mut report) = sort_input(context, input, count)?;
    let dataset = generate(context.seed, DATASET_STREAM);
    let mut meter = context.meter(Stage::Writing, report.keys)?;
    let failed = Error::io("write a shard in", dir);
    let files: Vec<_> = (0..count).map(|number| staging.path(number)).collect();
    for ((number, sorted), path) in (0..).zip(shards).zip(&files) {
        let file = replace::create(path, None).map_err(failed)?;
        let shard = Some(Shard::new(dataset, number, count));
        report.add_file(
            context,
            &write_index(
                context,
                sorted,
                shard,
                &mut Eager(&file),
                Some(dir),
                &mut meter,
            )?,
        );
        file.sync_all().map_err(failed)?;
    }
    context.meter(Stage::Syncing, 0)?;
    publish_shards(dir, &files)?;
    Ok(report)
}

/// The distinct parcels of each of `count` files, and a report with the counts so far.
fn sort_input(context: &Context, input: Input, count: u32) -> Result<(Vec<Sorted>, Report)> {
    let Input { order, partitions } = input;
    let records = partitions.iter().map(|partition| partition.parcels).sum();
    let mut meter = context.meter(Stage::Sorting, records)?;
    let mut files: Vec<_> = (0..count).map(|_| Sorted::default()).collect();
    let deliver = |shard: u32, part| files[shard as usize].append(part);
    sort(context, order, &partitions, deliver, |done| {
        meter.advance(done)
    })?;
    let keys = files.iter().map(|sorted| sorted.census.keys).sum();
    Ok((
        files,
        Report {
            keys,
            duplicates: records - keys,
            seed: context.seed,
            ..Report::default()
        },
    ))
}
