//! `fks build`

mod args;
mod feed;
mod paths;
mod store;

use std::io::{self, IsTerminal};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use fks_builder::{
    Builder, KeyType, MAX_KEY_LEN, MAX_VALUE_LEN, OnDuplicate, Progress, Report, Stage, ValueType,
};
use fks_input::path::is_stdin;
use fks_input::{Format, Input, Request};

pub use args::Args;
use feed::Feed;

use crate::error::{Error, Result};
use crate::input;
use crate::show::{self, count, size};
use crate::signals::Signals;
use crate::spelling::key_type_name;
use crate::terminal::Terminal;

const MIB: u64 = 1 << 20;

pub fn run(args: &Args, terminal: &Terminal) -> Result<()> {
    let started = Instant::now();
    let signals = Signals::install(terminal).map_err(Error::new)?;
    let input_bytes = paths::check_inputs(args)?;
    signals.put_off();
    let writable = fks_builder::check_output(&args.output, args.resources.shards.is_some());
    signals.resume();
    writable?;
    let budget = Budget::new(args);
    let builder = builder(args, &budget)?.cancel_flag(signals.cancel_flag());

    // A bar would draw over what is being typed.
    let typed = args.inputs.iter().any(|path| is_stdin(path)) && io::stdin().is_terminal();
    let terminal = if typed {
        terminal.note("Reading standard input; end it with Ctrl-D");
        terminal.clone()
    } else {
        terminal.with_progress()
    };
    terminal.begin("Reading", input_bytes);
    let request = request(args, &budget);
    let mut inputs = args
        .inputs
        .iter()
        .map(|path| input::open(path, &request, &terminal));
    let first = first_with_records(&mut inputs, &terminal)?;
    let value_type = value_type(args, first.as_ref());
    let builder = builder
        .value_type(value_type)
        .progress(show_progress(terminal.clone()));

    let mut feed = Feed::new(&builder, budget.parsers, args.store.key_type(), value_type)?;
    for input in first.map(Ok).into_iter().chain(inputs) {
        let mut input = input?;
        feed.read(&mut input)?;
        terminal.note(&input.summary());
        input::warn_at_end(&input, &terminal);
    }
    let positions = feed.finish()?;

    signals.put_off();
    let written = builder.write_to_path(&args.output);
    terminal.bar().finish_and_clear();
    if let Some(host) = &terminal.host {
        host.record(written.as_ref(), args.store.key_type());
    }
    // A signal that came too late to keep the old index does not make the build a failure.
    let report = written.map_err(|error| {
        signals.resume();
        positions.explain(error, args.store.key_type())
    })?;
    if report.overwrote_newer {
        terminal.warn(&format!(
            "another build or update wrote {} while this one ran, and its result has been replaced",
            show::path(&args.output)
        ));
    }
    if report.keys == 0 {
        terminal.warn("the input has no records, so the index is empty");
    }
    if report.duplicates > 0 && value_type == ValueType::Row && args.store.asks_for_error() {
        terminal.warn(&format!(
            "--on-duplicate error does not apply to row numbers, so {} merged and each key keeps \
             its first row; to number the distinct keys without gaps, use --ids",
            count(report.duplicates, "repeat"),
        ));
    }
    terminal.note(&summary(args, value_type, &report, started.elapsed()));
    Ok(())
}

/// How `--memory` and `--threads` are shared between reading and building.
struct Budget {
    threads: usize,
    parsers: usize,
    builder_memory: u64,
    record_limit: usize,
}

impl Budget {
    fn new(args: &Args) -> Self {
        // A chunk of very short lines, with the list of its records.
        const PER_PARSER: u64 = 2 * MIB;
        // Chunks are read one at a time, which cannot keep more threads busy.
        const MAX_PARSERS: u64 = 16;
        let memory = args
            .resources
            .memory
            .unwrap_or_else(fks_builder::default_memory);
        let threads = match args.resources.threads {
            Some(threads) => threads.get().into(),
            None => std::thread::available_parallelism().map_or(1, usize::from),
        };
        let parsers = (memory / 4 / PER_PARSER)
            .clamp(1, MAX_PARSERS)
            .min(threads as u64);
        // Unless asked to, do not read a gigabyte to find that a line has no end.
        let longest = match args.resources.memory {
            Some(_) => (MAX_VALUE_LEN + 4 * MAX_KEY_LEN) as u64,
            None => 128 * MIB,
        };
        Self {
            threads,
            parsers: parsers as usize,
            builder_memory: memory - (parsers * PER_PARSER).min(memory / 4),
            record_limit: (memory / 4).clamp(16 * MIB, longest) as usize,
        }
    }
}

fn builder(args: &Args, budget: &Budget) -> Result<Builder> {
    let mut builder = Builder::new()
        .key_type(args.store.key_type())
        .on_duplicate(args.store.on_duplicate())
        .compress(args.store.compress)
        .min_keys(args.resources.min_keys)
        .memory(budget.builder_memory)
        .threads(budget.threads)
        .tmp_dir(paths::tmp_dir(args)?);
    if let Some(seed) = args.resources.seed {
        builder = builder.seed(seed);
    }
    if let Some(align) = args.store.align {
        builder = builder.align(align);
    }
    for (name, text) in &args.store.meta {
        builder = builder.metadata(name, text);
    }
    if let Some(version) = args.store.format_version {
        builder = builder.format_version(version);
    }
    if let Some(shards) = args.resources.shards {
        builder = builder.shards(shards);
    }
    Ok(builder)
}

fn request(args: &Args, budget: &Budget) -> Request {
    let value_type = args.store.value_type();
    Request {
        options: args.input.options(),
        value: args.store.wanted(),
        typed_keys: args.store.key_type() != KeyType::Bytes,
        typed_values: value_type.is_some_and(|value_type| value_type != ValueType::Bytes),
        numbers_rows: value_type != Some(ValueType::None),
        record_limit: budget.record_limit,
        limit_advice: "give --memory at least four times its size (no value may exceed 1 GiB)",
        ..Request::default()
    }
}

/// Passes over empty inputs, which cannot show what kind of value to store.
fn first_with_records(
    inputs: impl Iterator<Item = Result<Input>>,
    terminal: &Terminal,
) -> Result<Option<Input>> {
    for input in inputs {
        let input = input?;
        if input.about.has_values.is_some() {
            return Ok(Some(input));
        }
        terminal.note(&input.summary());
    }
    Ok(None)
}

fn value_type(args: &Args, first: Option<&Input>) -> ValueType {
    let has_values = first
        .and_then(|input| input.about.has_values)
        .unwrap_or_else(|| args.input.options().format_of(&args.inputs[0]) != Format::Lines);
    args.store.value_type().unwrap_or(if has_values {
        ValueType::Bytes
    } else {
        ValueType::Row
    })
}

fn show_progress(terminal: Terminal) -> impl Fn(Progress) + Send + Sync {
    let shown = Mutex::new("");
    move |progress| {
        let stage = match progress.stage {
            Stage::Sorting => "Sorting",
            Stage::Compressing => "Compressing",
            Stage::Numbering => "Numbering",
            Stage::Syncing => "Syncing",
            Stage::Waiting => "Waiting",
            _ => "Writing",
        };
        let Ok(mut shown) = shown.lock() else { return };
        if std::mem::replace(&mut *shown, stage) != stage {
            terminal.begin(stage, Some(progress.total));
        }
        terminal.bar().set_length(progress.total);
        terminal.bar().set_position(progress.done);
    }
}

fn summary(args: &Args, value_type: ValueType, report: &Report, time: Duration) -> String {
    let stored = match value_type {
        ValueType::None => "as a set",
        ValueType::Row => "with row numbers",
        ValueType::Id => "with ids",
        ValueType::U64 => "with u64 values",
        ValueType::I64 => "with i64 values",
        ValueType::F64 => "with f64 values",
        _ => "with values",
    };
    let rule = match args.store.on_duplicate() {
        _ if report.duplicates == 0 || matches!(value_type, ValueType::None | ValueType::Id) => "",
        OnDuplicate::Last => " (last kept)",
        _ => " (first kept)",
    };
    let mut facts = vec![
        format!(
            "{} ({}) {stored}",
            count(report.keys, "key"),
            key_type_name(args.store.key_type())
        ),
        match args.store.on_duplicate() {
            OnDuplicate::All => format!("{} kept", count(report.values, "value")),
            _ => format!("{} merged{rule}", count(report.duplicates, "repeat")),
        },
    ];
    facts.extend(
        args.resources
            .shards
            .map(|shards| count(shards.into(), "shard")),
    );
    facts.push(size(report.file_bytes));
    if report.spilled_bytes > 0 {
        facts.push(format!("{} spilled", size(report.spilled_bytes)));
    }
    format!(
        "Wrote {}: {}, in {:.2} s",
        show::path(&args.output),
        facts.join(", "),
        time.as_secs_f64()
    )
}
