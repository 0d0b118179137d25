//! Runs the stages that follow the last insert: sort, ids, compress, gather, layout, output.

use std::path::Path;

use fks_format::hash::generate;
use fks_format::header::Header;
use fks_format::{Shard, ValueType};

use crate::compress::choose::choose;
use crate::compress::dictionaries::Dictionaries;
use crate::compress::recode::recode;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::ids::assign::assign;
use crate::ids::table::IdTable;
use crate::intake::Input;
use crate::merge::changes::Changes;
use crate::options::Sharding;
use crate::output::region::WriteSeek;
use crate::output::replace::{self, Replacement};
use crate::output::shards::publish;
use crate::output::staging::Staging;
use crate::output::target::Target;
use crate::output::write::{Contents, write_index};
use crate::progress::Stage;
use crate::sort::sorter::{Sorted, sort_into_files};
use crate::sys::{self, Eager};

/// The output of the seed's generator that names a data set. Hash functions use low ones.
const DATASET_STREAM: u64 = 1 << 32;

/// What a build did.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Distinct keys in the index.
    pub keys: u64,
    /// Their values: one for each, except in a multimap.
    pub values: u64,
    /// Records dropped because another had the same key.
    pub duplicates: u64,
    /// The length of the index, or of all its shards.
    pub file_bytes: u64,
    /// The length of all its keys and values, before any compression.
    pub payload_bytes: u64,
    /// The size that the temporary file reached; zero if all fitted in memory.
    pub spilled_bytes: u64,
    /// The seed, given or drawn. With it the same records give the same bytes again.
    pub seed: u64,
    /// Whether another build or update published at the same path while this build ran. Its version
    /// has been replaced like any other.
    pub overwrote_newer: bool,
    /// What an [update](crate::Builder::update) did; all zeros for any other build.
    pub changes: Changes,
}

impl Report {
    fn add_file(&mut self, context: &Context, header: &Header, dictionaries: &Dictionaries) {
        self.file_bytes += header.sums().end;
        self.payload_bytes += if dictionaries.is_empty() {
            header.payload_len
        } else {
            dictionaries.plain_len
        };
        self.spilled_bytes = context.store.spilled();
    }
}

pub(crate) fn write_to_path(context: &Context, input: Input, target: &Target) -> Result<Report> {
    if let Sharding::All(count) = context.options.sharding {
        return write_shards(context, input, target, count);
    }
    let path = target.path;
    let replacement = Replacement::new(path)?;
    let mut report = write_file(context, input, &mut Eager(replacement.file()), Some(path))?;
    context.meter(Stage::Syncing, 0)?;
    let claim = replacement.commit(|| target.claim(context))?;
    report.overwrote_newer = claim.overwrites_newer;
    Ok(report)
}

/// Writes a lone index or a lone shard to `out`. `path` is for messages.
pub(crate) fn write_file(
    context: &Context,
    input: Input,
    out: &mut (dyn WriteSeek + Send),
    path: Option<&Path>,
) -> Result<Report> {
    let (mut sorted, ids, mut report) = sort_input(context, input, 1)?;
    let shard = match context.options.sharding {
        Sharding::One(shard) => Some(shard),
        _ => None,
    };
    let mut sorted = sorted.remove(0);
    let mut dictionaries = Dictionaries::default();
    if context.options.compress {
        let mut meter = context.meter(Stage::Compressing, report.values)?;
        dictionaries = compress(context, &mut sorted, |done| meter.advance(done))?;
    }
    let mut meter = context.meter(Stage::Writing, report.keys)?;
    let contents = Contents {
        sorted,
        dictionaries: &dictionaries,
        ids: ids.as_ref(),
    };
    let header = write_index(context, contents, shard, out, path, &mut meter)?;
    report.add_file(context, &header, &dictionaries);
    Ok(report)
}

fn write_shards(context: &Context, input: Input, target: &Target, count: u32) -> Result<Report> {
    let dir = target.path;
    let staging = Staging::new(dir)?;
    let (shards, ids, mut report) = sort_input(context, input, count)?;
    let dataset = target
        .dataset
        .unwrap_or(generate(context.seed, DATASET_STREAM));
    let mut meter = context.meter(Stage::Writing, report.keys)?;
    let failed = Error::io("write a shard in", dir);
    let mut files: Vec<_> = (0..count)
        .map(|number| staging.path().join(number.to_string()))
        .collect();
    for ((number, mut sorted), path) in (0..).zip(shards).zip(&mut files) {
        if let Some(kept) = target.kept.get(&number) {
            path.clone_from(kept);
            meter.advance(sorted.census.keys)?;
            continue;
        }
        let file = replace::create(path, None).map_err(failed)?;
        let shard = Some(Shard::new(dataset, number, count));
        let mut dictionaries = Dictionaries::default();
        if context.options.compress {
            dictionaries = compress(context, &mut sorted, |_| context.check_cancelled())?;
        }
        let contents = Contents {
            sorted,
            dictionaries: &dictionaries,
            ids: ids.as_ref(),
        };
        let out = &mut Eager(&file);
        let header = write_index(context, contents, shard, out, Some(dir), &mut meter)?;
        report.add_file(context, &header, &dictionaries);
        sys::sync(&file).map_err(failed)?;
    }
    context.meter(Stage::Syncing, 0)?;
    report.overwrote_newer = publish(dir, &files, || target.claim(context))?.overwrites_newer;
    Ok(report)
}

/// Codes the records of one file with the dictionaries that pay, and returns those.
fn compress(
    context: &Context,
    sorted: &mut Sorted,
    advance: impl FnMut(u64) -> Result<()> + Send,
) -> Result<Dictionaries> {
    let dictionaries = choose(context, sorted)?;
    if !dictionaries.is_empty() {
        *sorted = recode(context, &dictionaries, sorted, advance)?;
    }
    Ok(dictionaries)
}

/// The parcels of each of `count` files, the table of an id map, and a report with the counts so
/// far.
fn sort_input(
    context: &Context,
    input: Input,
    count: u32,
) -> Result<(Vec<Sorted>, Option<IdTable>, Report)> {
    let Input { order, partitions } = input;
    let records = partitions.iter().map(|partition| partition.parcels).sum();
    let mut meter = context.meter(Stage::Sorting, records)?;
    let mut files = sort_into_files(context, order, &partitions, count, &mut meter)?;
    let is_id_map = context.options.value_type == ValueType::Id;
    let ids = is_id_map
        .then(|| assign(context, order, &mut files))
        .transpose()?;
    let keys = files.iter().map(|sorted| sorted.census.keys).sum();
    let min = context.options.min_keys;
    if keys < min {
        return Err(Error::TooFewKeys { keys, min });
    }
    let values = files.iter().map(|sorted| sorted.census.values()).sum();
    let report = Report {
        keys,
        values,
        duplicates: records - values,
        seed: context.seed,
        ..Report::default()
    };
    Ok((files, ids, report))
}
