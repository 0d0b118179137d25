//! The steps of `fks build`, which `fks update` shares: check, read, write.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Instant;

use fks_builder::{Builder, KeyType, Progress, Report, Stage, ValueType};
use fks_input::path::is_stdin;
use fks_input::{Format, Options, Request};

use super::args::Args;
use super::budget::Budget;
use super::feed::Feed;
use super::kind::Kind;
use super::paths;
use super::positions::Positions;
use super::sources::{self, Opened, is_text};
use crate::error::{Error, Result};
use crate::show::{self, size};
use crate::signals::Signals;
use crate::terminal::Terminal;

pub struct Job<'a> {
    args: &'a Args,
    /// With a progress bar, if there is to be one.
    pub terminal: Terminal,
    signals: Signals,
    budget: Budget,
    started: Instant,
}

impl<'a> Job<'a> {
    /// Makes the checks that need no input. The files `also_read` are read after the inputs.
    pub fn start(
        args: &'a Args,
        also_read: &[PathBuf],
        is_sharded: bool,
        terminal: &Terminal,
    ) -> Result<Self> {
        let started = Instant::now();
        let signals = Signals::install(terminal).map_err(Error::new)?;
        let files = [&args.inputs[..], also_read].concat();
        let input_bytes = paths::check_inputs(&files, &args.output)?;
        if (args.input.is_for_text() || args.store.is_for_text())
            && !files.iter().any(|f| is_text(f))
        {
            return Err(Error::new(
                "some options say how to read text, but no input is text; leave them out",
            ));
        }
        signals.put_off();
        let writable = fks_builder::check_output(&args.output, is_sharded);
        signals.resume();
        writable?;

        // A bar would draw over what is being typed.
        let typed = files.iter().any(|path| is_stdin(path)) && io::stdin().is_terminal();
        let terminal = if typed {
            terminal.note("Reading standard input; end it with Ctrl-D");
            terminal.clone()
        } else {
            terminal.with_progress()
        };
        terminal.begin("Reading", input_bytes);
        Ok(Self {
            args,
            terminal,
            signals,
            budget: Budget::new(&args.resources),
            started,
        })
    }

    /// Sets the options that were given. The others stay as `builder` has them.
    pub fn configure(&self, builder: Builder, kind: &Kind) -> Result<Builder> {
        let args = self.args;
        let mut builder = builder
            .key_type(kind.key_type)
            .on_duplicate(kind.on_duplicate)
            .min_keys(args.resources.min_keys)
            .memory(self.budget.builder_memory)
            .threads(self.budget.threads)
            .tmp_dir(paths::tmp_dir(args)?)
            .cancel_flag(self.signals.cancel_flag())
            .progress(show_progress(self.terminal.clone()));
        if args.store.compress {
            builder = builder.compress(true);
        }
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

    /// Gives `builder` the inputs' records. Returns it with the value type that it got.
    pub fn read_inputs(
        &self,
        builder: Builder,
        kind: &Kind,
    ) -> Result<(Builder, ValueType, Positions)> {
        let options = self.args.input.options();
        let open = |path: &PathBuf| self.open(path, kind, options.clone());
        let mut inputs = self.args.inputs.iter().map(open);
        let first = self.first_with_records(&mut inputs)?;
        let value_type = kind.value_type.unwrap_or_else(|| {
            let has_values = match &first {
                Some(Opened::Records(input)) => input.about.has_values == Some(true),
                _ => options.format_of(&self.args.inputs[0]) != Format::Lines,
            };
            match has_values {
                true => ValueType::Bytes,
                false => ValueType::Row,
            }
        });
        let builder = builder.value_type(value_type);
        let inputs = first.map(Ok).into_iter().chain(inputs);
        let positions = self.feed(&builder, kind, value_type, inputs)?;
        Ok((builder, value_type, positions))
    }

    /// Gives `set` the keys in the file at `path`.
    pub fn read_keys(
        &self,
        set: &Builder,
        kind: &Kind,
        path: &Path,
        options: Options,
    ) -> Result<()> {
        let input = self.open(path, kind, options);
        self.feed(set, kind, ValueType::None, [input]).map(drop)
    }

    fn open(&self, path: &Path, kind: &Kind, options: Options) -> Result<Opened> {
        let request = Request {
            value: kind.wanted_from(options.format_of(path)),
            options,
            typed_keys: kind.key_type != KeyType::Bytes,
            typed_values: kind
                .value_type
                .is_some_and(|value_type| value_type != ValueType::Bytes),
            numbers_rows: kind.value_type != Some(ValueType::None),
            record_limit: self.budget.record_limit,
            limit_advice: "give --memory at least four times its size (no value may exceed 1 GiB)",
            ..Request::default()
        };
        sources::open(path, &request, &self.terminal)
    }

    /// Passes over empty text inputs, which cannot show what kind of value to store.
    fn first_with_records(
        &self,
        inputs: impl Iterator<Item = Result<Opened>>,
    ) -> Result<Option<Opened>> {
        for input in inputs {
            match input? {
                Opened::Records(input) if input.about.has_values.is_none() => {
                    self.terminal.note(&input.summary());
                }
                input => return Ok(Some(input)),
            }
        }
        Ok(None)
    }

    fn feed(
        &self,
        builder: &Builder,
        kind: &Kind,
        value_type: ValueType,
        inputs: impl IntoIterator<Item = Result<Opened>>,
    ) -> Result<Positions> {
        let mut feed = Feed::new(builder, self.budget.parsers, kind, value_type)?;
        for input in inputs {
            match input? {
                Opened::Records(mut input) => feed.read(&mut input, &self.terminal)?,
                Opened::Index(index) => feed.copy(&index, &self.terminal)?,
            }
        }
        feed.finish()
    }

    /// Writes the index and puts it in place.
    pub fn write(&self, builder: Builder, kind: &Kind, positions: &Positions) -> Result<Report> {
        let (output, terminal) = (&self.args.output, &self.terminal);
        self.signals.put_off();
        let written = builder.write_to_path(output);
        terminal.bar().finish_and_clear();
        if let Some(host) = &terminal.host {
            host.record(written.as_ref(), kind.key_type);
        }
        // A signal that came too late to keep the old index does not make the build a failure.
        let report = written.map_err(|error| {
            self.signals.resume();
            positions.explain(error, kind.key_type)
        })?;
        if report.overwrote_newer {
            terminal.warn(&format!(
                "another build or update wrote {} while this one ran, and its result has been replaced",
                show::path(output)
            ));
        }
        Ok(report)
    }

    /// The end of a summary: the size and the time.
    pub fn costs(&self, report: &Report) -> String {
        let spilled = match report.spilled_bytes {
            0 => String::new(),
            bytes => format!("{} spilled, ", size(bytes)),
        };
        let seconds = self.started.elapsed().as_secs_f64();
        format!("{}, {spilled}in {seconds:.2} s", size(report.file_bytes))
    }
}

fn show_progress(terminal: Terminal) -> impl Fn(Progress) + Send + Sync {
    let shown = Mutex::new("");
    move |progress| {
        let stage = match progress.stage {
            Stage::Copying => "Copying",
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
            if progress.stage == Stage::Waiting {
                terminal.note("Waiting for another build or update of the same index");
            }
        }
        terminal.bar().set_length(progress.total);
        terminal.bar().set_position(progress.done);
    }
}
