//! Building each store into a folder of its own, or finding it there from an earlier run.

use std::{
    env, fs,
    path::{Path, PathBuf},
    time::Instant,
};

use anyhow::{Context, Result};
use tempfile::TempDir;

use crate::{
    options::flag_name,
    pages::{Files, Pages},
    peers::{Contender, Peer},
    report::Entry,
    timing::Timed,
    workload::Workload,
};

/// A folder under `parent`, or under the system's temp folder, that goes away when dropped.
pub fn scratch(parent: Option<&Path>) -> Result<TempDir> {
    let parent = parent.map_or_else(env::temp_dir, Path::to_owned);
    TempDir::with_prefix_in("fks-bench-", &parent).with_context(|| {
        format!(
            "cannot make a folder in {}; choose another with --dir",
            parent.display()
        )
    })
}

/// A built store and what has been measured of it so far.
pub struct Built {
    contender: Contender,
    dir: PathBuf,
    pub files: Files,
    pub entry: Entry,
}

impl Built {
    pub fn open(&self, workload: &Workload, pages: Pages) -> Result<Box<dyn Timed>> {
        (self.contender.open)(workload, &self.dir, pages)
    }

    pub fn has_files(&self) -> bool {
        self.files.bytes() > 0
    }
}

pub fn build(contender: Contender, workload: &Workload, root: &Path, reuse: bool) -> Result<Built> {
    let dir = root.join(flag_name(contender.peer));
    // Written last, so that an interrupted build is never reused.
    let stamp = dir.with_extension("built");
    let prefix = format!("{:016x} ", workload.fingerprint);
    let kept = fs::read_to_string(&stamp)
        .ok()
        .filter(|_| reuse && contender.peer != Peer::Fks && dir.is_dir())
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
            (contender.build)(workload, &dir)?;
            let seconds = start.elapsed().as_secs_f64();
            fs::write(&stamp, format!("{prefix}{seconds}"))?;
            seconds
        }
    };
    let files = Files::in_dir(&dir)?;
    let entry = Entry::new(contender.peer, seconds, files.bytes());
    Ok(Built {
        contender,
        dir,
        files,
        entry,
    })
}
