//! `fks stats`

use std::fmt::{self, Write};
use std::path::PathBuf;

use fks_reader::{Metadata, Reader, Stats};
use indicatif::HumanCount;
use serde_json::json;

use crate::error::{Error, Result};
use crate::index::{self, Access};
use crate::spelling::{key_type_name, value_type_name};
use crate::{output, show};

/// Show an index's size, bucket sizes and hash draws
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fks stats fruit.fks --json | jq .keys")]
pub struct Args {
    /// An index file or a directory of shards
    index: PathBuf,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let index = index::open(&args.index, Access::Bulk)?;
    let stats = index.stats()?;
    let mut text = String::new();
    if args.json {
        writeln!(text, "{:#}", to_json(&index, &stats))
    } else {
        overview(&mut text, &index, &stats)
            .and_then(|()| metadata(&mut text, index.metadata()))
            .and_then(|()| histogram(&mut text, &stats))
            .and_then(|()| space(&mut text, &stats))
    }
    .map_err(Error::new)?;
    output::print(text.as_bytes())
}

fn to_json(index: &Reader, stats: &Stats) -> serde_json::Value {
    let shard = index
        .shard()
        .map(|shard| json!({ "number": shard.number, "count": shard.count }));
    let metadata: serde_json::Value = index.metadata().iter().collect();
    let mut object = json!({
        "format_version": stats.format_version,
        "key_type": key_type_name(index.key_type()),
        "value_type": value_type_name(index.value_type()),
        "align": index.alignment(),
        "metadata": metadata,
        "layout": stats.layout,
        "shards": stats.shards,
        "shard": shard,
        "keys": stats.keys,
        "values": index.value_count(),
        "multimap": index.is_multimap(),
        "next_id": index.next_id(),
        "buckets": stats.buckets,
        "slots": stats.slots,
        "max_bucket": stats.max_bucket,
        "bucket_sizes": stats.bucket_sizes,
        "level1_draws": stats.level1_draws,
        "level2_draws": stats.level2_draws,
        "blocks": stats.blocks,
        "wide_blocks": stats.wide_blocks,
        "heap_records": stats.heap_records,
        "file_bytes": stats.file_bytes,
        "payload_bytes": stats.payload_bytes,
        "stored_bytes": stats.stored_bytes,
        "dictionary_bytes": stats.dictionary_bytes,
    });
    for (name, _, bytes) in parts(stats) {
        object[name] = bytes.into();
    }
    object
}

/// The parts of the file, each with its JSON name and its label.
fn parts(stats: &Stats) -> [(&'static str, &'static str, u64); 6] {
    [
        ("header_bytes", "header", stats.header_bytes),
        ("table_bytes", "hash tables", stats.table_bytes),
        ("record_bytes", "records in blocks", stats.record_bytes),
        ("free_bytes", "free in blocks", stats.free_bytes),
        ("heap_bytes", "heap", stats.heap_bytes),
        ("checksum_bytes", "checksums", stats.checksum_bytes),
    ]
}

/// `part / whole`, or 0 for an empty index.
fn ratio(part: u64, whole: u64) -> f64 {
    if whole == 0 {
        0.0
    } else {
        part as f64 / whole as f64
    }
}

fn values(index: &Reader) -> String {
    let mut name = value_type_name(index.value_type()).to_owned();
    if let Some(align) = index.alignment() {
        name += &format!(", aligned to {align}");
    }
    match index.next_id() {
        Some(next) => format!(
            "{name}, the next being {}, with {} unused",
            HumanCount(next),
            HumanCount(next.saturating_sub(index.len()))
        ),
        None if index.is_multimap() => format!(
            "{} ({name}), all that each key came with",
            HumanCount(index.value_count())
        ),
        None => name,
    }
}

fn overview(out: &mut String, index: &Reader, stats: &Stats) -> fmt::Result {
    let files = match index.shard() {
        Some(shard) => format!("shard {} of {}", shard.number, shard.count),
        None => show::count(stats.shards.into(), "file"),
    };
    let filled = stats.buckets.saturating_sub(stats.bucket_sizes[0]);
    let overhead = ratio(
        stats.file_bytes.saturating_sub(stats.stored_bytes),
        stats.keys,
    );
    let n = HumanCount;
    let rows = [
        (
            "format",
            format!(
                "version {}, {} layout, {files}",
                stats.format_version, stats.layout
            ),
        ),
        (
            "keys",
            format!("{} ({})", n(stats.keys), key_type_name(index.key_type())),
        ),
        ("values", values(index)),
        (
            "buckets",
            format!(
                "{}, the largest with {}",
                n(stats.buckets),
                show::count(stats.max_bucket, "key")
            ),
        ),
        (
            "slots",
            format!(
                "{} ({:.3} per key; expected under 2, at most 4)",
                n(stats.slots),
                ratio(stats.slots, stats.keys)
            ),
        ),
        (
            "level-1 draws",
            format!(
                "{} ({} after the first)",
                n(stats.level1_draws),
                n(stats.level1_draws.saturating_sub(stats.shards.into()))
            ),
        ),
        (
            "level-2 draws",
            format!(
                "{} ({:.3} per non-empty bucket; expected under 2)",
                n(stats.level2_draws),
                ratio(stats.level2_draws, filled)
            ),
        ),
        (
            "blocks",
            format!(
                "{}, of which {} wide",
                n(stats.blocks),
                n(stats.wide_blocks)
            ),
        ),
        (
            "heap records",
            format!(
                "{} ({:.1}% of keys)",
                n(stats.heap_records),
                100.0 * ratio(stats.heap_records, stats.keys)
            ),
        ),
        ("payload", payload(stats)),
        (
            "file size",
            format!(
                "{} ({overhead:.2} bytes per key over the payload)",
                show::size(stats.file_bytes)
            ),
        ),
    ];
    rows.iter()
        .try_for_each(|(label, text)| writeln!(out, "{label:15}{text}"))
}

fn payload(stats: &Stats) -> String {
    let plain = format!("{} of keys and values", show::size(stats.payload_bytes));
    if stats.dictionary_bytes == 0 {
        return plain;
    }
    format!(
        "{plain}, compressed to {} ({:.1}%) with {} of dictionaries",
        show::size(stats.stored_bytes),
        100.0 * ratio(stats.stored_bytes, stats.payload_bytes),
        show::size(stats.dictionary_bytes),
    )
}

fn metadata(out: &mut String, metadata: Metadata) -> fmt::Result {
    metadata.iter().try_for_each(|(name, text)| {
        let pair = show::printable(&format!("{name}={text}"));
        writeln!(out, "{:15}{pair}", "metadata")
    })
}

/// With n keys in n buckets, a random function gives bucket sizes close to Poisson with mean 1.
fn histogram(out: &mut String, stats: &Stats) -> fmt::Result {
    writeln!(
        out,
        "\n{:15}{:>15}{:>17}",
        "keys in bucket", "buckets", "Poisson expects"
    )?;
    let last = stats.bucket_sizes.len() - 1;
    let mut chance = (-1.0f64).exp();
    for (size, &buckets) in stats.bucket_sizes.iter().enumerate() {
        let expected = chance * stats.buckets as f64;
        if size as u64 > stats.max_bucket && expected < 0.5 {
            break;
        }
        let label = format!("{size}{}", if size == last { " or more" } else { "" });
        let bar = "#".repeat((60.0 * ratio(buckets, stats.buckets)).round() as usize);
        let (buckets, expected) = (
            HumanCount(buckets).to_string(),
            HumanCount(expected.round() as u64).to_string(),
        );
        writeln!(
            out,
            "{}",
            format!("{label:15}{buckets:>15}{expected:>17}  {bar}").trim_end()
        )?;
        chance /= (size + 1) as f64;
    }
    Ok(())
}

fn space(out: &mut String, stats: &Stats) -> fmt::Result {
    writeln!(
        out,
        "\n{:18}{:>17}{:>12}{:>8}",
        "part", "bytes", "per key", "share"
    )?;
    let total = [("", "total", stats.file_bytes)];
    for (_, label, bytes) in parts(stats).into_iter().chain(total) {
        let (per_key, share) = (
            ratio(bytes, stats.keys),
            100.0 * ratio(bytes, stats.file_bytes),
        );
        let bytes = HumanCount(bytes).to_string();
        writeln!(out, "{label:18}{bytes:>17}{per_key:>12.2}{share:>7.1}%")?;
    }
    Ok(())
}
