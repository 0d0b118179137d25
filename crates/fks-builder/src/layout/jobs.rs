//! One pass over the sorted records, which sums n_i² and cuts them into jobs for the threads that write.

use std::ops::Range;

use fks_format::block::{self, BUCKETS};
use fks_format::hash::scale;

use crate::context::Context;
use crate::error::Result;
use crate::layout::place::SEGMENT_BLOCKS;
use crate::parallel::in_order;
use crate::sort::sorter::Sorted;
use crate::spill::parcel::parcels;
use crate::spill::store::Extent;

/// The parcels that one thread takes at a time, in bytes.
const JOB_LEN: usize = 1 << 20;
const SEGMENT_BUCKETS: u64 = SEGMENT_BLOCKS * BUCKETS as u64;

/// Whole segments of blocks, and exactly their parcels.
pub(crate) struct Job {
    pub blocks: Range<u64>,
    pub parcels: Vec<Extent>,
}

/// The buckets of a run of parcels. Its first and last may go on in the runs beside it.
struct Run {
    /// The first bucket and its size in this run.
    first: (u64, u64),
    last: (u64, u64),
    /// Σ n_i² within this run.
    squares: u64,
    /// The first segment that starts inside the run, and at which byte.
    cut: Option<(u64, usize)>,
}

fn summarise(bytes: &[u8], keys: u64) -> Run {
    let mut buckets = parcels(bytes)
        .map(|parcel| (scale(parcel.digest(), keys), parcel.0.len()))
        .peekable();
    let start = (buckets.peek().map_or(0, |&(bucket, _)| bucket), 0);
    let mut run = Run {
        first: start,
        last: start,
        squares: 0,
        cut: None,
    };
    let mut offset = 0;
    for (bucket, len) in buckets {
        if run.cut.is_none() && bucket / SEGMENT_BUCKETS != start.0 / SEGMENT_BUCKETS {
            run.cut = Some((bucket / SEGMENT_BUCKETS, offset));
        }
        let before = run.last.1 * u64::from(bucket == run.last.0);
        run.squares += 2 * before + 1;
        run.last = (bucket, before + 1);
        run.first.1 += u64::from(bucket == start.0);
        offset += len;
    }
    run
}

/// Returns Σ n_i² and the jobs.
pub(crate) fn survey(context: &Context, sorted: &Sorted) -> Result<(u64, Vec<Job>)> {
    let keys = sorted.census.keys;
    let mut survey = Survey::new(keys);
    let groups: Vec<_> = sorted
        .chunks
        .chunks(JOB_LEN / context.budget.chunk_len)
        .collect();
    let work = |bytes: &mut Vec<u8>, number: usize| {
        context.check_cancelled()?;
        let summarise_chunk = |&chunk| {
            bytes.clear();
            context.store.read(chunk, bytes)?;
            Ok((chunk, summarise(bytes, keys)))
        };
        groups[number]
            .iter()
            .map(summarise_chunk)
            .collect::<Result<Vec<_>>>()
    };
    in_order(context.threads_for(keys), groups.len(), work, |_, runs| {
        runs.into_iter()
            .for_each(|(chunk, run)| survey.add(chunk, run));
        Ok(())
    })?;
    survey.jobs.push(survey.job);
    Ok((survey.squares, survey.jobs))
}

/// Joins the runs of all chunks, in order.
struct Survey {
    squares: u64,
    /// The last bucket and its size so far.
    last: (u64, u64),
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
            squares: 0,
            last: (0, 0),
            jobs: Vec::new(),
            job,
            job_len: 0,
        }
    }

    fn add(&mut self, mut chunk: Extent, run: Run) {
        let segment = run.first.0 / SEGMENT_BUCKETS;
        let cut = if segment != self.last.0 / SEGMENT_BUCKETS {
            Some((segment, 0))
        } else {
            run.cut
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

        // A bucket of a keys before this chunk and b in it has (a + b)² = a² + 2ab + b² slots.
        let carried = |bucket| self.last.1 * u64::from(bucket == self.last.0);
        let across = (2 * carried(run.first.0)).saturating_mul(run.first.1);
        self.squares = self
            .squares
            .saturating_add(across)
            .saturating_add(run.squares);
        self.last = (run.last.0, run.last.1 + carried(run.last.0));
    }
}
