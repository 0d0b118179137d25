//! `fks update`

use std::path::{Path, PathBuf};

use fks_builder::{Report, Source};
use fks_input::{Format, Options};

use super::build::{self, Job, Kind, ResourceArgs, StoreArgs};
use crate::error::{Error, Result};
use crate::index;
use crate::input::InputArgs;
use crate::show::{self, count};
use crate::terminal::Terminal;

const EXAMPLES: &str = "\
Examples:
  fks update fruit.fks more.tsv                    add new keys, and replace old ones
  fks update fruit.fks --delete gone.txt
  fks update prices.fks today.csv --key sku --value price -o tomorrow.fks
  fks update digests --shards 64                   change the number of shards
  fks update old.fks                               rewrite in the newest format

Whatever the options leave open stays as it is in INDEX, in place of the defaults shown.
The exception is the format version: with no INPUT and no --delete, it becomes the newest.";

/// Add, replace and delete keys, in one step
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// An index file or a directory of shards
    index: PathBuf,

    /// Records to add or replace: text files, indexes or cdb files; - is standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// Then delete the keys in FILE; may be repeated
    #[arg(long, value_name = "FILE")]
    delete: Vec<PathBuf>,

    /// Where to write the result [default: INDEX]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    #[command(flatten)]
    store: StoreArgs,

    #[command(flatten)]
    input: InputArgs,

    #[command(flatten)]
    resources: ResourceArgs,
}

pub fn run(update: Args, terminal: &Terminal) -> Result<()> {
    let (path, delete) = (&update.index, &update.delete);
    let mut args = build::Args {
        inputs: update.inputs,
        output: update.output.unwrap_or_else(|| path.clone()),
        store: update.store,
        input: update.input,
        resources: update.resources,
    };
    let builder = index::update(path)?;
    let old = index::source(path)?;
    let (kind, old_version) = (Kind::new(&args, Some(&old)), old.format_version());
    let shards = args.resources.shards.or(old.shards());
    let name = show::path(path);
    if shards.is_some() && old.shards().is_none() && args.output == *path {
        return Err(Error::new(format!(
            "{name} is a single file, and shards need a directory; name one with -o"
        )));
    }
    drop(old);
    let upgrades =
        args.inputs.is_empty() && delete.is_empty() && args.store.format_version.is_none();
    if upgrades {
        args.store.format_version = Some(Source::NEWEST_FORMAT);
    }

    let job = Job::start(&args, delete, shards.is_some(), terminal)?;
    if old_version < Source::NEWEST_FORMAT && args.store.format_version.is_none() {
        job.terminal.note(&format!(
            "{name} stays in format {old_version}, for older readers; --format-version {} upgrades it",
            Source::NEWEST_FORMAT
        ));
    }
    let builder = job.configure(builder, &kind)?;
    let (builder, _, positions) = job.read_inputs(builder, &kind)?;
    for file in delete {
        let options = options_for(file, &args);
        job.read_keys(builder.deletions()?, &kind.of_deletions(), file, options)?;
    }
    let report = job.write(builder, &kind, &positions)?;

    let output = show::path(&args.output);
    if upgrades && old_version < Source::NEWEST_FORMAT {
        job.terminal.warn(&format!(
            "{output} is now in format {}, which readers of format {old_version} cannot open; \
             --format-version {old_version} turns it back",
            Source::NEWEST_FORMAT
        ));
    }
    if report.keys == 0 {
        job.terminal.warn(&format!("{output} is now empty"));
    }
    let what = match args.output == *path {
        true => format!("Updated {name}"),
        false => format!("Wrote {output} from {name}"),
    };
    let (changes, costs) = (changes(&report, shards), job.costs(&report));
    job.terminal.note(&format!("{what}: {changes}, {costs}"));
    Ok(())
}

/// How to read a file of keys to delete. The options that lay out the inputs would misread a file of
/// another format, such as a plain list beside a CSV.
fn options_for(file: &Path, args: &build::Args) -> Options {
    let options = args.input.options();
    let is_alike = |input: &PathBuf| options.format_of(input) == Format::of(file);
    let mut texts = args.inputs.iter().filter(|input| build::is_text(input));
    if texts.clone().next().is_none() || texts.any(is_alike) {
        return options;
    }
    Options {
        encoding: options.encoding,
        trim: options.trim,
        ..Options::default()
    }
}

fn changes(report: &Report, shards: Option<u32>) -> String {
    let changes = report.changes;
    let mut text = format!(
        "{} added, {} replaced, {} deleted",
        changes.added, changes.replaced, changes.deleted
    );
    for (keys, what) in [
        (changes.unchanged, "unchanged"),
        (changes.not_found, "to delete not found"),
    ] {
        if keys > 0 {
            text += &format!(", {keys} {what}");
        }
    }
    text += &format!("; {}", count(report.keys, "key"));
    if let Some(shards) = shards {
        let written = shards - changes.kept_shards;
        text += &format!(", {written} of {} written", count(shards.into(), "shard"));
    }
    text
}
