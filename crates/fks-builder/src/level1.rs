//! Accepts a level-1 function once Σ n_i² ≤ 4n, before any byte is written.
//!
//! The same pass cuts the sorted entries into jobs for the threads that write.

use std::ops::Range;

use fks_format::block::{self, BUCKETS};
use fks_format::hash::{Digester, scale};

use crate::entry::entries;
use crate::error::{Error, Result};
use crate::parallel::in_order;
use crate::partition::{Dealer, Order};
use crate::place::SEGMENT_BLOCKS;
use crate::session::Session;
use crate::sort::{Sorted, sort};
use crate::store::Extent;

/// Each draw fails with a chance of about 1/2 at worst.
const MAX_DRAWS: u8 = 64;
/// The entries that one thread takes at a time, in bytes.
const JOB_LEN: usize = 1 << 20;
const SEGMENT_BUCKETS: u64 = SEGMENT_BLOCKS * BUCKETS as u64;

/// An accepted level-1 function.
pub(crate) struct Level1 {
    pub draw: u8,
    /// Σ n_i².
    pub slots: u64,
    pub jobs: Vec<Job>,
}

/// Whole segments of blocks, and exactly their entries.
pub(crate) struct Job {
    pub blocks: Range<u64>,
    pub entries: Vec<Extent>,
}

/// Draws level-1 functions for `sorted`, which is in the order of the first, until one is good.
pub(crate) fn draw(session: &Session, mut sorted: Sorted) -> Result<Level1> {
    for draw in 0..MAX_DRAWS {
        let (slots, jobs) = survey(session, &sorted)?;
        if slots <= 4 * sorted.census.keys {
            return Ok(Level1 { draw, slots, jobs });
        }
        sorted = rehash(session, &sorted, &Digester::level1(session.seed, draw + 1))?;
    }
    Err(Error::Unlucky)
}

fn rehash(session: &Session, sorted: &Sorted, digester: &Digester) -> Result<Sorted> {
    let (mut dealer, mut bytes) = (Dealer::new(), Vec::new());
    for &chunk in &sorted.chunks {
        bytes.clear();
        session.store.read(chunk, &mut bytes)?;
        session.store.free(0, chunk);
        for entry in entries(&bytes) {
            let digest = digester.digest(&entry.key(&session.store)?);
            dealer
                .writer(digest)
                .push(session, [&digest.to_le_bytes(), entry.after_digest()])?;
        }
    }
    let mut again = Sorted::default();
    sort(
        session,
        Order::within_shard(),
        &dealer.finish(session)?,
        |_, part| again.append(part),
        |_| Ok(()),
    )?;
    Ok(again)
}

/// The buckets of a run of entries. Its first and last may go on in the runs beside it.
struct Tally {
    /// The first bucket and its size in this run.
    first: (u64, u64),
    last: (u64, u64),
    /// Σ n_i² within this run.
    squares: u64,
    /// The first segment that starts inside the run, and at which byte.
    cut: Option<(u64, usize)>,
}

fn tally(bytes: &[u8], keys: u64) -> Tally {
    let mut buckets = entries(bytes)
        .map(|entry| (scale(entry.digest(), keys), entry.0.len()))
        .peekable();
    let start = (buckets.peek().map_or(0, |&(bucket, _)| bucket), 0);
    let mut tally = Tally {
        first: start,
        last: start,
        squares: 0,
        cut: None,
    };
    let mut offset = 0;
    for (bucket, len) in buckets {
        if tally.cut.is_none() && bucket / SEGMENT_BUCKETS != start.0 / SEGMENT_BUCKETS {
            tally.cut = Some((bucket / SEGMENT_BUCKETS, offset));
        }
        let before = tally.last.1 * u64::from(bucket == tally.last.0);
        tally.squares += 2 * before + 1;
        tally.last = (bucket, before + 1);
        tally.first.1 += u64::from(bucket == start.0);
        offset += len;
    }
    tally
}

/// Returns Σ n_i² and the jobs.
fn survey(session: &Session, sorted: &Sorted) -> Result<(u64, Vec<Job>)> {
    let keys = sorted.census.keys;
    let mut survey = Survey::new(keys);
    let groups: Vec<_> = sorted
        .chunks
        .chunks(JOB_LEN / session.budget.chunk_len)
        .collect();
    let work = |bytes: &mut Vec<u8>, number: usize| {
        session.check_cancelled()?;
        let tally_chunk = |&chunk| {
            bytes.clear();
            session.store.read(chunk, bytes)?;
            Ok((chunk, tally(bytes, keys)))
        };
        groups[number]
            .iter()
            .map(tally_chunk)
            .collect::<Result<Vec<_>>>()
    };
    in_order(
        session.threads_for(keys),
        groups.len(),
        work,
        |_, tallies| {
            tallies
                .into_iter()
                .for_each(|(chunk, tally)| survey.add(chunk, tally));
            Ok(())
        },
    )?;
    survey.jobs.push(survey.job);
    Ok((survey.squares, survey.jobs))
}

/// Joins the tallies of all chunks, in order.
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
            entries: Vec::new(),
        };
        Self {
            squares: 0,
            last: (0, 0),
            jobs: Vec::new(),
            job,
            job_len: 0,
        }
    }

    fn add(&mut self, mut chunk: Extent, tally: Tally) {
        let segment = tally.first.0 / SEGMENT_BUCKETS;
        let cut = if segment != self.last.0 / SEGMENT_BUCKETS {
            Some((segment, 0))
        } else {
            tally.cut
        };
        if let Some((segment, offset)) = cut.filter(|_| self.job_len >= JOB_LEN) {
            let next = Job {
                blocks: segment * SEGMENT_BLOCKS..self.job.blocks.end,
                entries: Vec::new(),
            };
            self.job.blocks.end = next.blocks.start;
            self.job.entries.push(Extent {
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
        self.job.entries.push(chunk);
        self.job_len += chunk.len;

        // A bucket of a keys before this chunk and b in it has (a + b)² = a² + 2ab + b² slots.
        let carried = |bucket| self.last.1 * u64::from(bucket == self.last.0);
        let across = (2 * carried(tally.first.0)).saturating_mul(tally.first.1);
        self.squares = self
            .squares
            .saturating_add(across)
            .saturating_add(tally.squares);
        self.last = (tally.last.0, tally.last.1 + carried(tally.last.0));
    }
}
