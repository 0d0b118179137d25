//! The lookup benchmark: for each workload, build every store, then measure them side by side.

mod cold;
mod files;
mod plan;
mod warm;

use std::{
    env, fs,
    io::{Write, stdout},
    path::Path,
    time::Instant,
};

use anyhow::{Context, Result};
use fks_bench_harness::{store::Pages, timing::Measure};

use crate::{
    machine,
    markdown::grouped,
    options::{LookupOptions, flag_name},
    report::{self, Outcome},
    sampler::require_release_build,
    scratch::scratch,
    workload::{self, Kind},
};
use plan::Plan;

pub fn run(options: &LookupOptions) -> Result<()> {
    require_release_build(options.quick)?;
    let plan = Plan::new(options);
    let start = Instant::now();
    let mut outcomes = Vec::new();
    let finished = plan.kinds().into_iter().try_for_each(|kind| {
        let name = flag_name(kind);
        eprintln!("[{:4.0} s] {name}", start.elapsed().as_secs_f64());
        let outcome = match &options.keep {
            Some(dir) => measure(&plan, kind, &dir.join(&name)),
            None => measure(&plan, kind, scratch(options.dir.as_deref())?.path()),
        };
        let outcome = outcome.with_context(|| name.clone())?;
        if options.quick {
            let stores = outcome.stores.len();
            writeln!(stdout(), "{name}: {stores} stores gave the right answers")?;
        } else {
            outcomes.push(outcome);
        }
        Ok(())
    });
    // Also after a failure, so that the workloads before it are not lost.
    if !outcomes.is_empty() {
        publish(options, &outcomes)?;
    }
    eprintln!("[{:4.0} s] done", start.elapsed().as_secs_f64());
    finished
}

/// Prints the report and draws the chart.
fn publish(options: &LookupOptions, outcomes: &[Outcome]) -> Result<()> {
    let (machine, rounds) = (machine::description(), options.rounds);
    let report = report::markdown(outcomes);
    write!(
        stdout(),
        "{machine} Trimmed means of {rounds} rounds.\n\n{report}"
    )?;
    if let Some(svg) = report::chart(outcomes) {
        let path = match &options.chart {
            Some(path) => path.clone(),
            None => env::current_exe()?.with_file_name("benchmarks.svg"),
        };
        fs::write(&path, svg).with_context(|| format!("cannot write {}", path.display()))?;
        eprintln!("The chart is in {}", path.display());
    }
    Ok(())
}

fn measure(plan: &Plan, kind: Kind, dir: &Path) -> Result<Outcome> {
    let workload = &workload::make(kind, plan.request())?;
    let pages = plan.pages(kind);
    let mut stores = Vec::new();
    for contender in plan.contenders(kind) {
        let Some(driver) = contender.driver(workload.shape) else {
            continue;
        };
        if let Some(reason) = contender.objection(workload) {
            eprintln!("{} is left out: {reason}", contender.label());
            continue;
        }
        let built = files::build(contender, driver, workload, dir, plan.reuses(kind));
        stores.push(built.context(contender.label())?);
    }
    // The files start as their builders left them, and end in huge pages for the next run to reuse.
    if pages.contains(&Pages::Shipped) {
        warm::measure(plan, workload, &mut stores, Pages::Shipped, pages[0])?;
    }
    if plan.measures.contains(&Measure::Cold) {
        for store in stores.iter_mut().filter(|store| store.has_files()) {
            let pages = cold::pages_per_hit(store, workload, plan.cold_hits);
            store.figures.cold_pages = pages.context(store.label())?;
        }
    }
    for size in [Pages::Small, Pages::Huge] {
        if pages.contains(&size) {
            warm::measure(plan, workload, &mut stores, size, pages[0])?;
        }
    }
    let keys = workload.count();
    Ok(Outcome {
        kind,
        title: format!("{} {}", grouped(keys as u64), kind.description()),
        keys,
        shrunk: match kind.generated() {
            Some(generated) => keys < generated.count,
            None => keys == plan.request().max_keys,
        },
        payload: workload.payload(),
        pages,
        stores: stores.into_iter().map(|store| store.figures).collect(),
    })
}
