//! The compression benchmark: a compressed index beside the plain one and beside mtbl.
//!
//! Here a hit must read its whole value. So every store of this module answers with a hash of all
//! of the value's bytes, and ignores the `Read` function that the timing loops offer.

mod fks;
mod mtbl;
mod report;

use std::{
    fs,
    io::{Write, stdout},
    path::Path,
    time::Instant,
};

use anyhow::{Context, Result, ensure};
use fks_bench_harness::{
    driver::Driver, shape::Varied, store::Pages, sys::fast_hash, timing::Measure,
    workload::Workload,
};

use crate::{
    machine,
    options::{CompressOptions, flag_name},
    page_cache::{Files, make_warm},
    sampler::{CHECKED_RECORDS, Sampler, median, require_release_build},
    scratch::scratch,
    workload::{self, Kind, Request, real},
};
use report::{Figures, Outcome};

/// The real data, then random bytes.
const DATA_SETS: [Kind; 6] = [
    Kind::Geonames,
    Kind::Wordnet,
    Kind::Edict,
    Kind::Contents,
    Kind::Packages,
    Kind::LongValues,
];

/// How often fks is built, for the median time. mtbl is slow to build and has no goal for it.
const FKS_BUILDS: usize = 3;

/// A store whose files have been written.
struct Built {
    label: &'static str,
    files: Files,
    build_seconds: f64,
}

pub fn run(options: &CompressOptions) -> Result<()> {
    require_release_build(options.quick)?;
    let data = real::folder(options.data.as_deref());
    let (max_keys, queries, rounds) = match options.quick {
        true => (2000, 1000, 1),
        false => (2_000_000, 1_000_000, options.rounds),
    };
    let request = Request {
        data: &data,
        key_file: None,
        max_keys,
        queries,
    };
    let kinds = match &options.workloads[..] {
        [] => &DATA_SETS,
        named => named,
    };
    let mut outcomes = Vec::new();
    for &kind in kinds {
        let name = flag_name(kind);
        ensure!(
            DATA_SETS.contains(&kind),
            "{name} is not one of {}",
            DATA_SETS.map(flag_name).join(", ")
        );
        eprintln!("{name}");
        let dir = scratch(options.dir.as_deref())?;
        let outcome = measure(kind, request, dir.path(), rounds).context(name)?;
        outcomes.push(outcome);
    }
    if options.quick {
        writeln!(stdout(), "Every store gave the right answers.")?;
    } else {
        let (machine, report) = (machine::description(), report::markdown(&outcomes));
        write!(
            stdout(),
            "## Compression\n\n{machine} Medians of {rounds} rounds.\n{report}"
        )?;
    }
    Ok(())
}

fn measure(kind: Kind, request: Request, root: &Path, rounds: u16) -> Result<Outcome> {
    let mut workload = workload::make(kind, request)?;
    let rows = workload::hit_rows(workload.count(), request.queries);
    let whole_value = |&row: &usize| fast_hash(workload.values.get(row));
    workload.answers = rows.iter().map(whole_value).collect();

    let fks_builds = FKS_BUILDS.min(rounds.into());
    // mtbl's smallest block is its fastest, and 8 KiB is its default.
    let contenders = [
        ("fks, plain", Driver::of::<fks::Plain, Varied>(), fks_builds),
        (
            "fks, compressed",
            Driver::of::<fks::Compressed, Varied>(),
            fks_builds,
        ),
        (
            "mtbl, 1 KiB blocks",
            Driver::of::<mtbl::Mtbl<1024>, Varied>(),
            1,
        ),
        (
            "mtbl, 8 KiB blocks",
            Driver::of::<mtbl::Mtbl<8192>, Varied>(),
            1,
        ),
    ];
    let (mut stores, mut opened) = (Vec::new(), Vec::new());
    for (label, driver, builds) in contenders {
        let dir = root.join(stores.len().to_string());
        stores.push(build(label, &driver, builds, &workload, &dir).context(label)?);
        opened.push((driver.open)(&workload, &dir, Pages::Huge).context(label)?);
    }
    let files: Vec<_> = stores.iter().map(|store| &store.files).collect();
    make_warm(&files, Pages::Huge)?;
    let mut samplers = Vec::new();
    for (store, &Built { label, .. }) in opened.into_iter().zip(&stores) {
        store.check(&workload, CHECKED_RECORDS).context(label)?;
        samplers.push(Sampler::new(store, &workload)?);
    }
    let mut samples = vec![Vec::new(); stores.len()];
    for round in 0..usize::from(rounds) {
        // A different store goes first in each round.
        for place in 0..stores.len() {
            let at = (round + place) % stores.len();
            let (label, sampler) = (stores[at].label, &mut samplers[at]);
            sampler.warm_up(Measure::Dependent).context(label)?;
            samples[at].extend(sampler.sample(Measure::Dependent).context(label)?);
        }
    }

    let (keys, payload) = (workload.count() as f64, workload.payload() as f64);
    let mut figures = stores.iter().zip(&samples).map(|(store, samples)| Figures {
        label: store.label,
        bytes_per_key: store.files.bytes() as f64 / keys,
        nanoseconds: median(samples),
        build_rate: payload / 1e6 / store.build_seconds,
    });
    Ok(Outcome {
        kind,
        payload_per_key: payload / keys,
        plain: figures.next().expect("listed above"),
        compressed: figures.next().expect("listed above"),
        mtbl: figures.collect(),
    })
}

/// Builds a store in `dir`, as many times as `builds` says.
fn build(
    label: &'static str,
    driver: &Driver,
    builds: usize,
    workload: &Workload,
    dir: &Path,
) -> Result<Built> {
    let mut seconds = Vec::new();
    for _ in 0..builds {
        if dir.exists() {
            fs::remove_dir_all(dir)?;
        }
        fs::create_dir(dir)?;
        let start = Instant::now();
        (driver.build)(workload, dir)?;
        seconds.push(start.elapsed().as_secs_f64());
    }
    Ok(Built {
        label,
        files: Files::in_dir(dir)?,
        build_seconds: median(&seconds),
    })
}
