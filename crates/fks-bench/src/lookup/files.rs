//! Building each store into a folder of its own, or finding it there from an earlier run.

use std::{
    fs,
    path::{Path, PathBuf},
    time::Instant,
};

use anyhow::{Context, Result};
use fks_bench_harness::{driver::Driver, store::Pages, timing::Timed, workload::Workload};

use crate::{contender::Contender, options::flag_name, page_cache::Files, report::Figures};

/// A built store and what has been measured of it so far.
pub struct Built {
    driver: Driver,
    dir: PathBuf,
    pub files: Files,
    pub figures: Figures,
}

impl Built {
    pub fn open(&self, workload: &Workload, pages: Pages) -> Result<Box<dyn Timed>> {
        (self.driver.open)(workload, &self.dir, pages)
    }

    pub fn label(&self) -> &'static str {
        self.figures.contender.label()
    }

    pub fn has_files(&self) -> bool {
        self.files.bytes() > 0
    }
}

/// With `reuse`, a peer that an earlier run built from the same records is not built again.
pub fn build(
    contender: Contender,
    driver: Driver,
    workload: &Workload,
    root: &Path,
    reuse: bool,
) -> Result<Built> {
    let dir = root.join(flag_name(contender));
    // The stamp holds the records' fingerprint and the build time. It is written last, so
    // that an interrupted build is never reused.
    let stamp = dir.with_extension("built");
    let prefix = format!("{:016x} ", workload.fingerprint());
    let kept = fs::read_to_string(&stamp)
        .ok()
        .filter(|_| reuse && !contender.is_fks() && dir.is_dir())
        .and_then(|text| text.strip_prefix(&prefix)?.parse().ok());
    let seconds = match kept {
        Some(seconds) => seconds,
        None => {
            if stamp.exists() {
                fs::remove_file(&stamp)?;
            }
            if dir.exists() {
                fs::remove_dir_all(&dir)?;
            }
            fs::create_dir_all(&dir).with_context(|| format!("cannot make {}", dir.display()))?;
            let start = Instant::now();
            (driver.build)(workload, &dir)?;
            let seconds = start.elapsed().as_secs_f64();
            fs::write(&stamp, format!("{prefix}{seconds}"))?;
            seconds
        }
    };
    let files = Files::in_dir(&dir)?;
    let figures = Figures::new(contender, seconds, files.bytes());
    Ok(Built {
        driver,
        dir,
        files,
        figures,
    })
}
