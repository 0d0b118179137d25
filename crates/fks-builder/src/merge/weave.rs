//! Feeds a build with the old records that a change leaves alone, and with the change's own.

use fks_format::{ValueType, shard_of};
use fks_reader::{Pair, Scan, decode_u64};

use crate::context::Context;
use crate::error::Result;
use crate::feeder::Feeder;
use crate::intake::{Intake, Value};
use crate::merge::change::Change;
use crate::merge::changes::Changes;
use crate::merge::marks::Marks;
use crate::merge::source::Source;
use crate::merge::values::{self, are_same, shift_row};
use crate::progress::Stage;

/// What happened to the keys of one old file.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    /// The change's keys that belong in this file and are not deleted.
    inserted: u64,
    replaced: u64,
    unchanged: u64,
    deleted: u64,
    /// Whether the change names a key that belongs in this file.
    pub is_named: bool,
}

impl Tally {
    pub fn is_changed(&self) -> bool {
        self.inserted > self.unchanged || self.deleted > 0
    }

    pub fn add_to(&self, changes: &mut Changes) {
        // A forged file may hold a key twice.
        changes.added += self.inserted.saturating_sub(self.replaced + self.unchanged);
        changes.replaced += self.replaced;
        changes.unchanged += self.unchanged;
        changes.deleted += self.deleted;
    }
}

pub(crate) struct Weave<'a> {
    pub old: &'a Source,
    pub change: &'a Change,
    /// The new index.
    pub intake: &'a Intake,
    /// Whether an old key keeps its values when it is inserted again.
    pub old_values_stand: bool,
}

/// One thread's state. Each has its own cache lines, since it is written to for every record.
#[repr(align(128))]
struct Worker<'a> {
    feeder: Feeder<'a>,
    /// For comparing compressed values.
    buffers: [Vec<u8>; 2],
    tally: Tally,
    /// Whether the values of the latest old key go into the new index.
    copies_key: bool,
    /// One past the largest row number seen.
    rows: u128,
}

impl Weave<'_> {
    /// Feeds the new index, and returns a tally for each old file. If `may_keep` a file and the
    /// change names none of its keys, its records are left out.
    pub fn run(&self, may_keep: impl Fn(usize) -> bool) -> Result<Vec<Tally>> {
        let context = self.intake.context();
        let (mut tallies, marks) = self.survey(context)?;
        let is_copied = |tally: &Tally, number| tally.is_named || !may_keep(number);
        // Only a walk over all shards finds the largest row number.
        let needs_rows = context.options.value_type == ValueType::Row
            && tallies.iter().any(|tally| tally.inserted > 0);
        let to_read: Vec<usize> = (0..tallies.len())
            .filter(|&number| needs_rows || is_copied(&tallies[number], number))
            .collect();
        let old_keys = to_read.iter().map(|&n| self.old.file(n).header().keys);
        let keys = old_keys.sum::<u64>() + self.change.records.reader().len();

        let mut meter = context.meter(Stage::Copying, keys)?;
        let mut advance = |keys| {
            self.change.release(context);
            meter.advance(keys)
        };
        let worker = |_| Worker {
            feeder: Feeder::new(self.intake),
            buffers: Default::default(),
            tally: Tally::default(),
            copies_key: false,
            rows: 0,
        };
        let mut workers: Vec<_> = (0..context.threads_for(keys)).map(worker).collect();
        for number in to_read {
            let (file, tally) = (self.old.file(number), &mut tallies[number]);
            let is_copied = is_copied(tally, number);
            let visit = |worker: &mut Worker<'_>, pair: Pair<'_>| {
                worker.count_row(context, pair.value);
                match is_copied {
                    true => self.old_pair(worker, file, marks.is_set(number, pair.block), pair),
                    false => Ok(()),
                }
            };
            (self.old).read(context, number, &mut workers, visit, &mut advance)?;
            for part in workers.iter_mut().map(|w| std::mem::take(&mut w.tally)) {
                tally.replaced += part.replaced;
                tally.unchanged += part.unchanged;
                tally.deleted += part.deleted;
            }
        }

        let rows = workers.iter().map(|worker| worker.rows).max().unwrap_or(0);
        // An old value's position is its number among those of its key, which is below this.
        let start = self.old.reader().value_count() - self.old.reader().len() + 1;
        let visit = |worker: &mut _, pair: Pair<'_>| self.new_pair(worker, start, rows, pair);
        (self.change.records).read(context, 0, &mut workers, visit, &mut advance)?;
        workers.into_iter().try_for_each(|w| w.feeder.finish())?;
        Ok(tallies)
    }

    /// Finds the old file of each key that the change names, and marks its block.
    fn survey(&self, context: &Context) -> Result<(Vec<Tally>, Marks)> {
        let (change, files) = (self.change, self.old.reader().scans().len());
        let marks = Marks::new(self.old, context.budget.mapped_len);
        let mut found = [(vec![Tally::default(); files], marks)];
        for source in [&change.records, &change.deletions] {
            let visit = |(tallies, marks): &mut (Vec<Tally>, Marks),
                         Pair { key, nth, .. }: Pair<'_>| {
                let number = shard_of(key, files as u32) as usize;
                let tally = &mut tallies[number];
                marks.set(number, self.old.file(number).block_of(key));
                tally.is_named = true;
                tally.inserted += u64::from(nth == 0 && !change.deletes(key));
                Ok(())
            };
            source.read(context, 0, &mut found, visit, |_| {
                change.release(context);
                Ok(())
            })?;
        }
        let [found] = found;
        Ok(found)
    }

    #[inline(always)]
    fn old_pair(
        &self,
        worker: &mut Worker<'_>,
        file: Scan<'_>,
        is_marked: bool,
        pair: Pair<'_>,
    ) -> Result<()> {
        if pair.nth == 0 {
            worker.copies_key = !is_marked || self.stands(worker, pair.key);
        }
        if !worker.copies_key {
            return Ok(());
        }
        let to = self.intake.context().options.value_type;
        let value = values::take(file, to, pair.value)?;
        worker.feeder.add(pair.nth, pair.key, value)
    }

    /// Counts what the change does to an old key, and tells whether its old values stand.
    #[inline(never)]
    fn stands(&self, worker: &mut Worker<'_>, key: &[u8]) -> bool {
        if self.change.deletes(key) {
            worker.tally.deleted += 1;
            return false;
        }
        if !self.change.records.reader().contains(key) {
            return true;
        }
        let (options, [one, other]) = (&self.intake.context().options, &mut worker.buffers);
        let is_same = match options.value_type {
            ValueType::None => true,
            // A new row number comes after all the old ones.
            ValueType::Row | ValueType::Id => self.old_values_stand && !options.keeps_all(),
            to => {
                let old = self.old.reader().get_all(key);
                let new = self.change.records.reader().get_all(key);
                old.len() == new.len()
                    && (old.zip(new)).all(|(old, new)| are_same(to, old.read(one), new.read(other)))
            }
        };
        worker.tally.unchanged += u64::from(is_same);
        worker.tally.replaced += u64::from(!is_same);
        self.old_values_stand
    }

    /// The change's positions count on from `start`, and its row numbers from `rows`.
    fn new_pair(
        &self,
        worker: &mut Worker<'_>,
        start: u64,
        rows: u128,
        pair: Pair<'_>,
    ) -> Result<()> {
        let Pair {
            key, value, nth, ..
        } = pair;
        if self.change.deletes(key) {
            return Ok(());
        }
        let to = self.intake.context().options.value_type;
        let file = self.change.records.file(0);
        let (turn, value) = match (to, values::take(file, to, value)?) {
            (ValueType::Row, Value::Integer(row)) => (nth, Value::Integer(shift_row(row, rows)?)),
            (ValueType::Id, Value::Integer(id)) => (id, Value::None),
            (_, value) => (nth, value),
        };
        worker.feeder.add(start + turn, key, value)
    }
}

impl Worker<'_> {
    #[inline(always)]
    fn count_row(&mut self, context: &Context, value: &[u8]) {
        if context.options.value_type == ValueType::Row
            && let Some(row) = decode_u64(value)
        {
            self.rows = self.rows.max(u128::from(row) + 1);
        }
    }
}
