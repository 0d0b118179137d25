//! Adds all records of an index to a build.

use fks_format::ValueType;
use fks_reader::Pair;

use crate::context::Context;
use crate::error::Result;
use crate::feeder::Feeder;
use crate::intake::{Intake, Value};
use crate::merge::source::Source;
use crate::merge::values::{self, check_types, shift_row};

/// Where an input starts, or where the next one does.
#[doc(hidden)]
#[derive(Clone, Copy, Default)]
pub struct InputStart {
    /// The position of the first record.
    pub position: u64,
    /// The first row number.
    pub row: u64,
    /// Whether no input comes before. Only then does an id map keep its ids.
    pub is_first: bool,
}

/// One thread's state. Each has its own cache lines, since it is written to for every record.
#[repr(align(128))]
struct Worker<'w, 'a> {
    feeder: &'w mut Feeder<'a>,
    end: InputStart,
}

impl Source {
    /// Adds every record to a build that has had `inserts` so far, and returns the number to go on from.
    pub(crate) fn insert_into(&self, intake: &Intake, inserts: u64) -> Result<u64> {
        let context = intake.context();
        // A failure after this leaves feeders unfinished, which keeps a part from being written.
        self.check_types(context)?;
        let threads = context.threads_for(self.reader().len());
        let mut feeders: Vec<_> = (0..threads).map(|_| Feeder::new(intake)).collect();
        let start = InputStart {
            position: inserts,
            row: inserts,
            is_first: inserts == 0,
        };
        let end = self.copy_to(&mut feeders, start, |_| {})?;
        feeders.into_iter().try_for_each(Feeder::finish)?;
        Ok(end.position.max(end.row))
    }

    fn check_types(&self, context: &Context) -> Result<()> {
        let types = (self.reader().key_type(), self.reader().value_type());
        check_types(self.path(), types, &context.options)
    }

    /// Adds every record from `start` on, with a thread for each of `feeders`, and returns where the
    /// next input starts. `advance` is told of the keys done.
    pub fn copy_to(
        &self,
        feeders: &mut [Feeder<'_>],
        start: InputStart,
        mut advance: impl FnMut(u64) + Send,
    ) -> Result<InputStart> {
        let context = feeders[0].context();
        self.check_types(context)?;
        let to = context.options.value_type;
        let keeps_ids = start.is_first && !context.options.refuses_ids;
        // An id map takes a position even if all its keys are gone, so that the next one is not the first
        // and does not bring their ids back.
        let least_end = InputStart {
            position: start.position + u64::from(to == ValueType::Id),
            row: start.row,
            is_first: false,
        };
        let worker = |feeder| Worker {
            feeder,
            end: least_end,
        };
        let mut workers: Vec<_> = feeders.iter_mut().map(worker).collect();
        for number in 0..self.reader().scans().len() {
            let file = self.file(number);
            self.read(
                context,
                number,
                &mut workers,
                |Worker { feeder, end },
                 Pair {
                     key, value, nth, ..
                 }| {
                    // Distinct keys need an order among themselves only to get ids.
                    let (turn, value) = match (to, values::take(file, to, value)?) {
                        (ValueType::Row, Value::Integer(row)) => {
                            let row = shift_row(row, start.row.into())?;
                            end.row = end.row.max(row.saturating_add(1));
                            (nth, Value::Integer(row))
                        }
                        (ValueType::Id, Value::Integer(id)) if !keeps_ids => (id, Value::None),
                        (_, value) => (nth, value),
                    };
                    let position = start.position.saturating_add(turn);
                    feeder.add(position, key, value)?;
                    end.position = end.position.max(position + 1);
                    Ok(())
                },
                |keys| {
                    advance(keys);
                    Ok(())
                },
            )?;
        }
        Ok(workers
            .iter()
            .fold(start, |all, Worker { end, .. }| InputStart {
                position: all.position.max(end.position),
                row: all.row.max(end.row),
                is_first: false,
            }))
    }
}
