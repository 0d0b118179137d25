//! Runs an update, once its records and its deleted keys have all come.

use std::fs;
use std::path::Path;

use fks_format::manifest::ShardFile;

use crate::context::Context;
use crate::error::{Error, Result};
use crate::intake::{Input, Intake};
use crate::merge::base::{Base, old_values_stand};
use crate::merge::change::Change;
use crate::merge::changes::Changes;
use crate::merge::source::Source;
use crate::merge::weave::Weave;
use crate::options::{OnDuplicate, Options, Sharding};
use crate::output::check::check_output;
use crate::output::region::WriteSeek;
use crate::output::replace::follow_links;
use crate::output::target::Target;
use crate::output::turn::{Stamp, Turn};
use crate::pipeline::{self, Report};

pub(crate) struct Update {
    base: Base,
    /// As the caller left them.
    options: Options,
    change: Change,
}

/// The input of the new index, and what the build of it will not know.
struct Woven {
    context: Context,
    input: Input,
    /// The shards that stay as they are.
    kept: Vec<ShardFile>,
    /// The report, with only those shards in its sizes.
    report: Report,
}

impl Update {
    pub fn new(
        base: Base,
        options: Options,
        records: (Context, Input),
        deletions: (Context, Input),
    ) -> Result<Self> {
        let change = Change::new(records, deletions)?;
        Ok(Self {
            base,
            options,
            change,
        })
    }

    pub fn write_to_path(self, path: &Path) -> Result<Report> {
        check_output(path, matches!(self.options.sharding, Sharding::All(_)))?;
        let mut target = Target::new(path);
        let real = |path| fs::canonicalize(path).ok();
        if real(path).is_some_and(|output| Some(output) == real(&self.base.path)) {
            self.base.check_lossless(&self.options)?;
            let turn = Turn::take(path, &self.options.observer)?;
            target.held = Some((turn, Stamp::of(path)));
        }
        let (base, old) = self.base.reopen()?;
        target.dataset = old.file(0).header().shard.map(|shard| shard.dataset);
        let woven = self.weave(&base, old, target.held.is_some())?;
        let dir = follow_links(path)?;
        let kept = woven.kept.iter();
        target.kept = kept.map(|s| (s.number, dir.join(s.to_string()))).collect();
        let written = pipeline::write_to_path(&woven.context, woven.input, &target)?;
        Ok(combine(woven.report, written))
    }

    pub fn write_to(self, out: &mut (dyn WriteSeek + Send)) -> Result<Report> {
        let (base, old) = self.base.reopen()?;
        let woven = self.weave(&base, old, false)?;
        let written = pipeline::write_file(&woven.context, woven.input, out, None)?;
        Ok(combine(woven.report, written))
    }

    /// Takes `old` and the change, so that both are unmapped before the new index is sorted.
    fn weave(self, base: &Base, old: Source, in_place: bool) -> Result<Woven> {
        let options = base.complete(&self.options)?;
        let intake = Intake::new(Options {
            on_duplicate: match options.keeps_all() {
                true => OnDuplicate::All,
                false => OnDuplicate::First,
            },
            // It is checked below, with the keys of the shards that stay.
            min_keys: 0,
            ..options
        })?;
        let is_directory = matches!(self.options.sharding, Sharding::All(_));
        let may_keep = |number| {
            in_place && is_directory && base.suits(&self.options, old.file(number).header())
        };
        let weave = Weave {
            old: &old,
            change: &self.change,
            intake: &intake,
            old_values_stand: old_values_stand(&self.options),
        };
        let tallies = weave.run(may_keep)?;

        let (mut report, mut kept) = (Report::default(), Vec::new());
        let mut changes = Changes::default();
        for ((number, file), tally) in (0..).zip(old.reader().scans()).zip(&tallies) {
            tally.add_to(&mut changes);
            if may_keep(number as usize) && !tally.is_changed() {
                let signature = file.header().signature();
                kept.push(ShardFile { number, signature });
                report.file_bytes += file.bytes().len() as u64;
                report.payload_bytes += file.plain_len();
                // The values of a shard that was copied are counted when they are sorted.
                report.values += if tally.is_named { 0 } else { file.values() };
            }
        }
        changes.kept_shards = kept.len() as u32;
        changes.not_found = (self.change.deletions.reader().len()).saturating_sub(changes.deleted);
        report.changes = changes;
        report.keys = old.reader().len() + changes.added - changes.deleted;
        report.duplicates = self.change.duplicates;
        report.spilled_bytes = self.change.spilled_bytes;
        let (keys, min) = (report.keys, self.options.min_keys);
        if keys < min {
            return Err(Error::TooFewKeys { keys, min });
        }
        let (context, input) = intake.finish()?;
        Ok(Woven {
            context,
            input,
            kept,
            report,
        })
    }
}

/// The report on a whole update, from the one on the files that were `written`.
fn combine(update: Report, written: Report) -> Report {
    Report {
        keys: update.keys,
        values: update.values + written.values,
        duplicates: update.duplicates,
        changes: update.changes,
        file_bytes: update.file_bytes + written.file_bytes,
        payload_bytes: update.payload_bytes + written.payload_bytes,
        spilled_bytes: update.spilled_bytes.max(written.spilled_bytes),
        ..written
    }
}
