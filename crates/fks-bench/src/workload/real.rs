//! The real data sets, as `scripts/fetch_data.py` leaves them in the data folder.

use std::{
    env, fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use fks_bench_harness::packed::Packed;

/// What to tell a user who lacks a data set.
pub const HOW_TO_FETCH: &str =
    "run crates/fks-bench/scripts/fetch_data.py, or name its folder with --data";

/// The folder that the user named, or else the script's default.
pub fn folder(named: Option<&Path>) -> PathBuf {
    let cache = || match env::var_os("XDG_CACHE_HOME") {
        Some(path) if !path.is_empty() => PathBuf::from(path),
        _ => env::home_dir().unwrap_or_default().join(".cache"),
    };
    named.map_or_else(|| cache().join("fks-bench"), Path::to_owned)
}

/// The keys and values of the first `limit` lines. A line without a tab has an empty value.
pub fn read(path: &Path, limit: usize) -> Result<(Packed, Packed)> {
    let name = path.display();
    let text =
        fs::read_to_string(path).with_context(|| format!("cannot read {name}; {HOW_TO_FETCH}"))?;
    let (mut keys, mut values) = (Packed::default(), Packed::default());
    for (number, line) in (1..).zip(text.split_terminator('\n').take(limit)) {
        let (key, value) = line.split_once('\t').unwrap_or((line, ""));
        ensure!(
            !key.is_empty(),
            "{name}:{number} has no key; delete the file and {HOW_TO_FETCH}"
        );
        keys.push(key.as_bytes());
        values.push(value.as_bytes());
    }
    ensure!(
        !keys.is_empty(),
        "{name} is empty; delete it and {HOW_TO_FETCH}"
    );
    Ok((keys, values))
}
