//! Runs the stages that follow the last insert: sort, write, publish.

use std::path::Path;

use fks_format::Shard;
use fks_format::hash::generate;
use fks_format::header::Header;

use crate::disk::Eager;
use crate::error::{Error, Result};
use crate::options::{Sharding, Stage};
use crate::parallel::lock;
use crate::publish::{self, Replacement};
use crate::session::Session;
use crate::shards::{Staging, publish_shards};
use crate::sort::{Sorted, sort};
use crate::write::{WriteSeek, write_index};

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
    fn add_file(&mut self, session: &Session, header: &Header) {
        self.file_bytes += header.sums().end;
        self.payload_bytes += header.payload_len;
        self.spilled_bytes = session.store.spilled();
    }
}

pub(crate) fn write_to_path(session: &Session, path: &Path) -> Result<Report> {
    if let Sharding::All(count) = session.options.sharding {
        return write_shards(session, path, count);
    }
    let replacement = Replacement::new(path)?;
    let report = write_file(session, &mut Eager(replacement.file()), Some(path))?;
    session.meter(Stage::Syncing, 0)?;
    replacement.commit(|| session.check_cancelled())?;
    Ok(report)
}

/// Writes a lone index or a lone shard to `out`. `path` is for messages.
pub(crate) fn write_file(
    session: &Session,
    out: &mut (dyn WriteSeek + Send),
    path: Option<&Path>,
) -> Result<Report> {
    let (mut sorted, mut report) = sort_input(session, 1)?;
    let shard = match session.options.sharding {
        Sharding::One(shard) => Some(shard),
        _ => None,
    };
    let mut meter = session.meter(Stage::Writing, report.keys)?;
    report.add_file(
        session,
        &write_index(session, sorted.remove(0), shard, out, path, &mut meter)?,
    );
    Ok(report)
}

fn write_shards(session: &Session, dir: &Path, count: u32) -> Result<Report> {
    let staging = Staging::new(dir)?;
    let (shards, mut report) = sort_input(session, count)?;
    let dataset = generate(session.seed, DATASET_STREAM);
    let mut meter = session.meter(Stage::Writing, report.keys)?;
    let failed = Error::io("write a shard in", dir);
    let files: Vec<_> = (0..count).map(|number| staging.path(number)).collect();
    for ((number, sorted), path) in (0..).zip(shards).zip(&files) {
        let file = publish::create(path, None).map_err(failed)?;
        let shard = Some(Shard::new(dataset, number, count));
        report.add_file(
            session,
            &write_index(
                session,
                sorted,
                shard,
                &mut Eager(&file),
                Some(dir),
                &mut meter,
            )?,
        );
        file.sync_all().map_err(failed)?;
    }
    session.meter(Stage::Syncing, 0)?;
    publish_shards(dir, &files)?;
    Ok(report)
}

/// The distinct entries of each of `count` files, and a report with the counts so far.
fn sort_input(session: &Session, count: u32) -> Result<(Vec<Sorted>, Report)> {
    let partitions = std::mem::take(&mut *lock(&session.partitions));
    let records = partitions.iter().map(|partition| partition.entries).sum();
    let mut meter = session.meter(Stage::Sorting, records)?;
    let mut files: Vec<_> = (0..count).map(|_| Sorted::default()).collect();
    let deliver = |shard: u32, part| files[shard as usize].append(part);
    sort(session, session.order, &partitions, deliver, |done| {
        meter.advance(done)
    })?;
    let keys = files.iter().map(|sorted| sorted.census.keys).sum();
    Ok((
        files,
        Report {
            keys,
            duplicates: records - keys,
            seed: session.seed,
            ..Report::default()
        },
    ))
}
