//! Pages read by a lookup in a file that is not cached, counted by the kernel.

use anyhow::Result;
use fks_bench_harness::{store::Pages, timing::Measure, workload::Workload};

use super::files::Built;
use crate::sys::Advice;

/// The mean over `hits` lookups, or nothing where the file system cannot drop its pages.
pub fn pages_per_hit(built: &Built, workload: &Workload, hits: usize) -> Result<Option<f64>> {
    let mut store = built.open(workload, Pages::Shipped)?;
    store.learn_answers(workload)?;
    let mapped = built.files.mapped()?;
    mapped.advise(Advice::Random)?;
    // This fails only on a kernel without huge pages, where it is not needed.
    mapped.advise(Advice::NotHuge).ok();

    // Counting the cached pages takes a pass over the whole file, so it is done once for a burst of
    // lookups. A burst is short enough that two of its lookups seldom need the same page.
    let burst = (workload.count() / 50_000).clamp(1, 200).min(hits);
    let bursts = hits / burst;
    let mut pages = 0;
    for first in (0..bursts).map(|number| number * burst) {
        if !built.files.make_cold(&mapped)? {
            eprintln!("No cold lookups: the files stay cached. Use --dir with a folder on a disk.");
            return Ok(None);
        }
        store.time(Measure::Loop, workload, first..first + burst)?;
        pages += built.files.cached_pages()?;
    }
    Ok(Some(pages as f64 / (bursts * burst) as f64))
}
