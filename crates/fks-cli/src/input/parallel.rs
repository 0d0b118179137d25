//! Parsing one input on several threads.
//!
//! Each thread in turn reads a chunk, then parses it alongside the others. A chunk's line and row
//! numbers depend on all the chunks before it, so the running tally is handed from each chunk to
//! the next as soon as it is parsed, before the slower work of using its records.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Mutex, PoisonError};
use std::thread;

use super::Input;
use super::batch::{Batch, Tally};
use super::chunks::{CHUNK, Chunker};
use super::parser::Parser;
use crate::error::{Error, Result};

struct Turn<'a> {
    chunker: &'a mut Chunker,
    /// Will bring the tally after the chunk that was read last.
    tally: Receiver<Tally>,
}

struct Shared<'a> {
    turn: Mutex<Turn<'a>>,
    failed: AtomicBool,
    parser: &'a Parser,
    name: &'a str,
}

impl Input {
    /// Passes every batch to `consume`, on one thread for each of `workers`. Of several errors, the
    /// one earliest in the input is returned.
    pub fn read_all<W: Send>(
        &mut self,
        workers: &mut [W],
        consume: impl Fn(&mut W, &Batch) -> Result<()> + Sync,
    ) -> Result<()> {
        let (start, tally) = sync_channel(1);
        let _ = start.send(self.tally);
        // What has been read to its end already is one chunk.
        let threads = if self.chunker.ended() {
            1
        } else {
            workers.len()
        };
        let shared = Shared {
            turn: Mutex::new(Turn {
                chunker: &mut self.chunker,
                tally,
            }),
            failed: AtomicBool::new(false),
            parser: &self.parser,
            name: &self.about.name,
        };
        let work = |worker: &mut W| shared.work(|batch| consume(worker, batch));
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
                .min_by_key(|(line, _)| *line)
        });
        if let Some((_, error)) = first_error {
            return Err(error);
        }
        let turn = shared
            .turn
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        self.tally = turn
            .tally
            .recv()
            .expect("every chunk has handed its tally on");
        Ok(())
    }
}

impl Shared<'_> {
    /// An error comes with the first line of its chunk.
    fn work(&self, mut consume: impl FnMut(&Batch) -> Result<()>) -> Result<(), (u64, Error)> {
        let mut batch = Batch::default();
        while let Ok(mut turn) = self.turn.lock() {
            if self.failed.load(Relaxed) || !turn.chunker.next(self.parser, &mut batch) {
                break;
            }
            let (hand_on, next) = sync_channel(1);
            let previous = std::mem::replace(&mut turn.tally, next);
            // Keeping the turn means that only one long record is in memory at a time.
            let _turn = (batch.buffer.text().len() > 2 * CHUNK).then_some(turn);

            self.parser.parse(&mut batch);
            // No tally comes after a chunk with a fault.
            let Ok(before) = previous.recv() else { break };
            let after = batch.follow(before);
            if batch.fault.is_none() {
                let _ = hand_on.send(after);
            }
            if let Err(error) = consume(&batch).and_then(|()| batch.check(self.name)) {
                self.failed.store(true, Relaxed);
                return Err((batch.first_line(), error));
            }
            batch.clear();
        }
        Ok(())
    }
}
