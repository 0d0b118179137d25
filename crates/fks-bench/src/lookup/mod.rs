//! The lookup benchmark: for each workload, build every store, then measure them side by side.

mod cold;
mod files;
mod warm;

use std::{
    env, fs,
    io::{Write, stdout},
    path::Path,
    time::Instant,
};

use anyhow::{Context, Result, ensure};

use crate::{
    options::{LookupOptions, chosen_or_all, flag_name},
    pages::Pages,
    peers::{self, Peer},
    report::{self, Entry, Outcome},
    timing::Measure,
    workload::{Kind, Workload},
};

pub use files::scratch;

/// The options with their defaults filled in.
struct Plan {
    peers: Vec<Peer>,
    measures: Vec<Measure>,
    /// In the order of the report: the goals are judged by the first.
    pages: Vec<Pages>,
    rounds: usize,
    /// Hits, and misses, to cycle through: so many that no cache holds their records.
    queries: usize,
    cold_hits: usize,
    reuse: bool,
    skip_futile: bool,
}

impl Plan {
    fn new(options: &LookupOptions) -> Self {
        let pages = match (&options.pages[..], &options.keep) {
            ([], Some(_)) => vec![Pages::Huge],
            ([], None) if !options.quick => vec![Pages::Huge, Pages::Shipped],
            (chosen, _) => chosen_or_all(chosen),
        };
        let (rounds, queries, cold_hits) = if options.quick {
            (1, 2000, 4)
        } else {
            (options.rounds.into(), 2_000_000, 1000)
        };
        Self {
            peers: chosen_or_all(&options.contenders),
            measures: chosen_or_all(&options.measures),
            // A kept file is no longer cached as its builder left it.
            reuse: options.keep.is_some() && !pages.contains(&Pages::Shipped),
            skip_futile: options.contenders.is_empty() && !options.quick,
            pages,
            rounds,
            queries,
            cold_hits,
        }
    }
}

pub fn run(options: &LookupOptions) -> Result<()> {
    ensure!(
        options.quick || !cfg!(debug_assertions),
        "a debug build's times mean nothing: use `cargo run --release`, or --quick to check answers"
    );
    let plan = Plan::new(options);
    let mut kinds = chosen_or_all(&options.workloads);
    kinds.retain(|&kind| kind != Kind::File);
    if options.keys.is_some() || options.workloads.contains(&Kind::File) {
        // First, so that a bad file is refused at once.
        kinds.insert(0, Kind::File);
    }
    let max_keys = if options.quick {
        3000
    } else {
        options.max_keys.unwrap_or(u64::MAX) as usize
    };
    let chart = match &options.chart {
        Some(path) => path.clone(),
        None => env::current_exe()?.with_file_name("benchmarks.svg"),
    };

    let start = Instant::now();
    let mut outcomes = Vec::new();
    for kind in kinds {
        let name = flag_name(kind);
        eprintln!("[{:4.0} s] {name}", start.elapsed().as_secs_f64());
        let workload = Workload::new(kind, options.keys.as_deref(), max_keys, plan.queries)?;
        let outcome = match &options.keep {
            Some(dir) => measure(&plan, &workload, &dir.join(&name)),
            None => measure(&plan, &workload, scratch(options.dir.as_deref())?.path()),
        };
        let outcome = outcome.with_context(|| name.clone())?;
        if options.quick {
            writeln!(
                stdout(),
                "{name}: {} stores gave the right answers",
                outcome.entries.len()
            )?;
        } else {
            if outcomes.is_empty() {
                writeln!(
                    stdout(),
                    "{} Medians of {} rounds.\n",
                    report::machine(),
                    plan.rounds
                )?;
            }
            write!(stdout(), "{}", report::tables(&outcome))?;
            outcomes.push(outcome);
        }
    }
    write!(stdout(), "{}", report::goals(&outcomes))?;
    if let Some(svg) = report::chart(&outcomes) {
        fs::write(&chart, svg).with_context(|| format!("cannot write {}", chart.display()))?;
        eprintln!("The chart is in {}", chart.display());
    }
    eprintln!("[{:4.0} s] done", start.elapsed().as_secs_f64());
    Ok(())
}

fn measure(plan: &Plan, workload: &Workload, dir: &Path) -> Result<Outcome> {
    let mut stores = Vec::new();
    for contender in peers::contenders(workload.kind) {
        let peer = contender.peer;
        // fst takes half a minute to build from random bytes, which it is not made for.
        let futile = peer == Peer::Fst && matches!(workload.kind, Kind::U64 | Kind::Digests);
        if !plan.peers.contains(&peer) || (futile && plan.skip_futile) {
            continue;
        }
        if let Some(reason) = peer.objection(workload) {
            eprintln!("{} is left out: {reason}", peer.label());
            continue;
        }
        stores.push(files::build(contender, workload, dir, plan.reuse).context(peer.label())?);
    }
    // The files start as their builders left them, and end in huge pages for the next run to reuse.
    if plan.pages.contains(&Pages::Shipped) {
        warm::measure(plan, workload, &mut stores, Pages::Shipped)?;
    }
    if plan.measures.contains(&Measure::Cold) {
        for store in stores.iter_mut().filter(|store| store.has_files()) {
            let pages = cold::pages_per_hit(store, workload, plan.cold_hits);
            store.entry.cold_pages = pages.context(store.entry.peer.label())?;
        }
    }
    for pages in [Pages::Small, Pages::Huge] {
        if plan.pages.contains(&pages) {
            warm::measure(plan, workload, &mut stores, pages)?;
        }
    }
    let entries: Vec<Entry> = stores.into_iter().map(|store| store.entry).collect();
    Ok(Outcome {
        kind: workload.kind,
        title: workload.title.clone(),
        keys: workload.len(),
        payload: workload.payload(),
        pages: plan.pages.clone(),
        entries,
    })
}
