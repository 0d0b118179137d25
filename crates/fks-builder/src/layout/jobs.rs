//! One pass over the sorted records, which measures their loads and cuts them into jobs for the
//! threads that write.

use std::ops::Range;

use fks_format::block::{self, BUCKETS};
use fks_format::hash::scale;
use fks_format::prefetch::{CACHE_LINE, prefetch};

use crate::context::Context;
use crate::error::Result;
use crate::layout::loads::Loads;
use crate::layout::place::SEGMENT_BLOCKS;
use crate::parallel::in_order;
use crate::sort::sorter::Sorted;
use crate::spill::parcel::{Parcel, parcels};
use crate::spill::store::Extent;

/// The parcels that one thread takes at a time, in bytes.
const JOB_LEN: usize = 1 << 20;
const SEGMENT_BUCKETS: u64 = SEGMENT_BLOCKS * BUCKETS as u64;

/// Whole segments of blocks, and exactly their parcels.
pub(crate) struct Job {
    pub blocks: Range<u64>,
    pub parcels: Vec<Extent>,
}

/// What one chunk of parcels holds.
struct Summary {
    loads: Loads,
    /// The segments of its first and its last parcel.
    segments: (u64, u64),
    /// The first segment that starts inside the chunk, and at which byte.
    cut: Option<(u64, usize)>,
}

fn summarise(bytes: &[u8], keys: u64) -> Summary {
    let bucket = |parcel: Parcel<'_>| scale(parcel.digest(), keys);
    let first = parcels(bytes).next().map_or(0, bucket) / SEGMENT_BUCKETS;
    let (mut segments, mut cut, mut offset) = ((first, first), None, 0);
    let loads = Loads::of(parcels(bytes).map(|parcel| {
        segments.1 = bucket(parcel) / SEGMENT_BUCKETS;
        if cut.is_none() && segments.1 != first {
            cut = Some((segments.1, offset));
        }
        offset += parcel.0.len();
        prefetch(bytes, offset + 16 * CACHE_LINE);
        bucket(parcel)
    }));
    Summary {
        loads,
        segments,
        cut,
    }
}

/// Returns the loads and the jobs.
pub(crate) fn survey(context: &Context, sorted: &Sorted) -> Result<(Loads, Vec<Job>)> {
    let keys = sorted.census.keys;
    let mut survey = Survey::new(keys);
    let groups: Vec<_> = sorted
        .chunks
        .chunks(JOB_LEN / context.budget.chunk_len)
        .collect();
    let work = |bytes: &mut Vec<u8>, number: usize| {
        context.check_cancelled()?;
        let summarise_chunk =
            |&chunk| (context.store).look(chunk, bytes, |bytes| (chunk, summarise(bytes, keys)));
        groups[number]
            .iter()
            .map(summarise_chunk)
            .collect::<Result<Vec<_>>>()
    };
    in_order(context.threads_for(keys), groups.len(), work, |_, group| {
        for (chunk, summary) in group {
            survey.add(chunk, summary);
        }
        Ok(())
    })?;
    survey.jobs.push(survey.job);
    Ok((survey.loads, survey.jobs))
}

/// Joins the summaries of all chunks, in order.
struct Survey {
    loads: Loads,
    /// The segment of the last parcel so far.
    segment: u64,
    jobs: Vec<Job>,
    /// Runs to the end of the file until it is cut.
    job: Job,
    job_len: usize,
}

impl Survey {
    fn new(keys: u64) -> Self {
        let job = Job {
            blocks: 0..block::count(keys),
            parcels: Vec::new(),
        };
        Self {
            loads: Loads::default(),
            segment: 0,
            jobs: Vec::new(),
            job,
            job_len: 0,
        }
    }

    fn add(&mut self, mut chunk: Extent, summary: Summary) {
        let segment = summary.segments.0;
        let cut = if segment != self.segment {
            Some((segment, 0))
        } else {
            summary.cut
        };
        if let Some((segment, offset)) = cut.filter(|_| self.job_len >= JOB_LEN) {
            let next = Job {
                blocks: segment * SEGMENT_BLOCKS..self.job.blocks.end,
                parcels: Vec::new(),
            };
            self.job.blocks.end = next.blocks.start;
            self.job.parcels.push(Extent {
                len: offset,
                ..chunk
            });
            self.jobs.push(std::mem::replace(&mut self.job, next));
            self.job_len = 0;
            chunk = Extent {
                at: chunk.at + offset as u64,
                len: chunk.len - offset,
            };
        }
        self.job.parcels.push(chunk);
        self.job_len += chunk.len;
        self.loads.append(summary.loads);
        self.segment = summary.segments.1;
    }
}
