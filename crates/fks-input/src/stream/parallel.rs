//! Parsing one input on several threads.
//!
//! Each thread in turn reads a chunk, then parses it alongside the others. A chunk's line and row
//! numbers depend on all the chunks before it, so the running counts are handed from each chunk to
//! the next as soon as it is parsed, before the slower work of using its records.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Mutex, PoisonError};
use std::thread;

use crate::batch::Batch;
use crate::counts::Counts;
use crate::error::Error;
use crate::format::parser::Parser;
use crate::stream::buffer::CHUNK;
use crate::stream::chunks::Chunker;

/// Lets the threads use their batches in the order of the input, as for printing. Either every
/// batch must [`wait`](Self::wait), or none.
pub struct Order {
    /// Receives once the batch before has been used. `None` after that.
    previous: Option<Receiver<()>>,
    next: SyncSender<()>,
}

impl Order {
    /// Waits until all earlier batches have been used. Returns false if one of them failed.
    pub fn wait(&mut self) -> bool {
        self.previous.take_if(|previous| previous.recv().is_ok());
        self.previous.is_none()
    }

    fn release_next(self) {
        if self.previous.is_none() {
            let _ = self.next.send(());
        }
    }
}

/// What a thread holds while it is its turn to read.
struct Turn<'a> {
    chunker: &'a mut Chunker,
    /// Receives the counts up to the end of the chunk that was read last.
    counts: Receiver<Counts>,
    /// Receives once that chunk has been used.
    used: Receiver<()>,
}

struct Shared<'a> {
    turn: Mutex<Turn<'a>>,
    failed: AtomicBool,
    parser: &'a Parser,
    name: &'a str,
}

/// Passes the remaining batches to `consume`, on one thread for each of `workers`, and returns the
/// counts after the last. Of several errors, the one earliest in the input is returned.
pub fn read<W: Send, E: From<Error> + Send>(
    chunker: &mut Chunker,
    parser: &Parser,
    name: &str,
    before: Counts,
    workers: &mut [W],
    consume: impl Fn(&mut W, &Batch, &mut Order) -> Result<(), E> + Sync,
) -> Result<Counts, E> {
    let (start, counts) = sync_channel(1);
    let _ = start.send(before);
    let (first, used) = sync_channel(1);
    let _ = first.send(());
    // An input that has already been read to its end is a single chunk.
    let threads = if chunker.ended() { 1 } else { workers.len() };
    let shared = Shared {
        turn: Mutex::new(Turn {
            chunker,
            counts,
            used,
        }),
        failed: AtomicBool::new(false),
        parser,
        name,
    };
    let work = |worker: &mut W| shared.work(|batch, order| consume(worker, batch, order));
    let (own, others) = workers[..threads]
        .split_first_mut()
        .expect("there is a worker");
    let first_error = thread::scope(|scope| {
        // If the system refuses a thread, the others do its share.
        let spawn = |worker| {
            thread::Builder::new()
                .spawn_scoped(scope, || work(worker))
                .ok()
        };
        let handles: Vec<_> = others.iter_mut().filter_map(spawn).collect();
        let own = work(own);
        let others = handles.into_iter().map(|handle| {
            handle
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        });
        others
            .chain([own])
            .filter_map(Result::err)
            .min_by_key(|(place, _)| *place)
    });
    if let Some((_, error)) = first_error {
        return Err(error);
    }
    let turn = shared
        .turn
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    Ok(turn
        .counts
        .recv()
        .expect("every chunk has handed its counts on"))
}

impl Shared<'_> {
    /// One thread's loop. An error comes with a number that grows from chunk to chunk.
    fn work<E: From<Error>>(
        &self,
        mut consume: impl FnMut(&Batch, &mut Order) -> Result<(), E>,
    ) -> Result<(), (u64, E)> {
        let mut batch = Batch::default();
        while let Ok(mut turn) = self.turn.lock() {
            if self.failed.load(Relaxed) || !turn.chunker.next(self.parser, &mut batch) {
                break;
            }
            let (hand_on, next) = sync_channel(1);
            let previous = std::mem::replace(&mut turn.counts, next);
            let (next, used) = sync_channel(1);
            let mut order = Order {
                previous: Some(std::mem::replace(&mut turn.used, used)),
                next,
            };
            // Keeping the turn means that only one long record is in memory at a time.
            let _turn = (batch.buffer.text().len() > 2 * CHUNK).then_some(turn);

            self.parser.parse(&mut batch);
            // A chunk with a fault sends no counts, which stops the chunks after it.
            let Ok(before) = previous.recv() else { break };
            let after = batch.follow(before);
            if batch.fault.is_none() {
                let _ = hand_on.send(after);
            }
            if let Err(error) =
                consume(&batch, &mut order).and_then(|()| Ok(batch.check(self.name)?))
            {
                self.failed.store(true, Relaxed);
                return Err((before.lines + before.records, error));
            }
            order.release_next();
            batch.clear();
        }
        Ok(())
    }
}
