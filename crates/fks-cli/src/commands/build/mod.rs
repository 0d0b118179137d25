//! `fks build`

mod args;
mod budget;
mod feed;
mod job;
mod kind;
mod paths;
mod positions;
mod sources;
mod store;

use fks_builder::{Builder, OnDuplicate, Report, Source, ValueType};

pub use args::{Args, ResourceArgs};
pub use job::Job;
pub use kind::Kind;
pub use sources::is_text;
pub use store::StoreArgs;

use crate::error::Result;
use crate::show::{self, count};
use crate::spelling::key_type_name;
use crate::terminal::Terminal;

pub fn run(args: &Args, terminal: &Terminal) -> Result<()> {
    let job = Job::start(args, &[], args.resources.shards.is_some(), terminal)?;
    let (terminal, model) = (&job.terminal, sources::first_index(&args.inputs)?);
    let kind = Kind::new(args, model.as_ref());
    let mut builder = job.configure(Builder::new(), &kind)?;
    if let Some(model) = model {
        warn_of_losses(&args.store, &model, terminal);
        // An id map that comes first keeps its ids, and those of its deleted keys stay unused.
        if let Some(id) = model.reader().next_id()
            && kind.value_type == Some(ValueType::Id)
            && kind.model_is_first
        {
            builder = builder.next_id(id);
        }
    }
    let (builder, value_type, positions) = job.read_inputs(builder, &kind)?;
    let report = job.write(builder, &kind, &positions)?;

    if report.keys == 0 {
        terminal.warn("the input has no records, so the index is empty");
    }
    if report.duplicates > 0
        && value_type == ValueType::Row
        && args.store.on_duplicate() == Some(OnDuplicate::Error)
    {
        terminal.warn(&format!(
            "--on-duplicate error does not apply to row numbers, so {} merged and each key keeps \
             its first row; to number the distinct keys without gaps, use --ids",
            count(report.duplicates, "repeat"),
        ));
    }
    let (output, contents) = (
        show::path(&args.output),
        contents(args, &kind, value_type, &report),
    );
    terminal.note(&format!(
        "Wrote {output}: {contents}, {}",
        job.costs(&report)
    ));
    Ok(())
}

/// Names what an index among the inputs has, and the new one will not.
fn warn_of_losses(store: &StoreArgs, index: &Source, terminal: &Terminal) {
    let reader = index.reader();
    // Either of these two rules out the other.
    let is_laid_out = store.compress || store.align.is_some();
    let features = [
        ("--compress", reader.plain().is_none() && !is_laid_out),
        ("--align", reader.alignment().is_some() && !is_laid_out),
        (
            "--meta",
            reader.metadata().iter().next().is_some() && store.meta.is_empty(),
        ),
    ];
    let lost: Vec<_> = features
        .iter()
        .filter(|(_, is_lost)| *is_lost)
        .map(|(option, _)| *option)
        .collect();
    if !lost.is_empty() {
        terminal.warn(&format!(
            "{} was built with {}, which a build does not take over; `fks update` with -o does",
            show::path(index.path()),
            lost.join(" and "),
        ));
    }
}

fn contents(args: &Args, kind: &Kind, value_type: ValueType, report: &Report) -> String {
    let stored = match value_type {
        ValueType::None => "as a set",
        ValueType::Row => "with row numbers",
        ValueType::Id => "with ids",
        ValueType::U64 => "with u64 values",
        ValueType::I64 => "with i64 values",
        ValueType::F64 => "with f64 values",
        _ => "with values",
    };
    let rule = match kind.on_duplicate {
        _ if report.duplicates == 0 || matches!(value_type, ValueType::None | ValueType::Id) => "",
        OnDuplicate::Last => " (last kept)",
        _ => " (first kept)",
    };
    let mut facts = vec![
        format!(
            "{} ({}) {stored}",
            count(report.keys, "key"),
            key_type_name(kind.key_type)
        ),
        match kind.on_duplicate {
            OnDuplicate::All => format!("{} kept", count(report.values, "value")),
            _ => format!("{} merged{rule}", count(report.duplicates, "repeat")),
        },
    ];
    facts.extend(
        args.resources
            .shards
            .map(|shards| count(shards.into(), "shard")),
    );
    facts.join(", ")
}
