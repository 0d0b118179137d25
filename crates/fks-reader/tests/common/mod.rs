#![allow(dead_code, reason = "each test file uses a part")]

pub mod abuse;
pub mod samples;

use std::fs;
use std::path::{Path, PathBuf};

use fks_builder::Builder;
use fks_reader::Index;

pub const KEYS: u64 = 200;

/// A builder of `KEYS` keys whose values all tell the `version`.
pub fn versioned(version: u64) -> Builder {
    fill(Builder::new(), version)
}

pub fn sharded(version: u64, shards: u32) -> Builder {
    fill(Builder::new().shards(shards), version)
}

pub fn fill(builder: Builder, version: u64) -> Builder {
    let mut builder = builder.seed(version).threads(1);
    for key in 0..KEYS {
        builder.insert(key, version.to_le_bytes()).unwrap();
    }
    builder
}

/// The version of an index from [`versioned`], on which all its keys must agree.
pub fn version_of(index: &Index) -> u64 {
    let version = index.get_u64(0).unwrap();
    assert!((0..KEYS).all(|key| index.get_u64(key) == Some(version)));
    assert_eq!(index.get(KEYS), None);
    version
}

pub fn bytes_of(builder: Builder) -> Vec<u8> {
    let mut out = std::io::Cursor::new(Vec::new());
    builder.write_to(&mut out).unwrap();
    out.into_inner()
}

/// Both ways to open a path. The tests never write to a file that they keep mapped.
#[allow(unsafe_code)]
pub fn both_ways(
    options: &fks_reader::OpenOptions,
    path: &Path,
) -> [Result<Index, fks_reader::Error>; 2] {
    // SAFETY: as above.
    [unsafe { options.open(path) }, options.load(path)]
}

/// The error for `path`, which must be the same both ways.
pub fn refusal(path: &Path) -> fks_reader::Error {
    let [mapped, copied] = both_ways(&Default::default(), path).map(Result::unwrap_err);
    assert_eq!(mapped.to_string(), copied.to_string());
    mapped
}

/// Puts a new file at `path` by a rename.
pub fn replace(path: &Path, bytes: &[u8]) {
    let temp = path.with_extension("new");
    fs::write(&temp, bytes).unwrap();
    fs::rename(temp, path).unwrap();
}

/// Points the link `path` at `target` in one step.
#[cfg(unix)]
pub fn relink(path: &Path, target: impl AsRef<Path>) {
    let temp = path.with_file_name("new-link");
    std::os::unix::fs::symlink(target, &temp).unwrap();
    fs::rename(temp, path).unwrap();
}

/// The shard files in `dir`, in order.
pub fn shard_files(dir: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(dir).unwrap().map(|e| e.unwrap().path());
    let mut paths: Vec<_> = paths
        .filter(|path| path.extension().is_some_and(|end| end == "fks"))
        .collect();
    paths.sort();
    paths
}

/// Exhaustive tests take every `step()`-th case. Set `FKS_TEST_STEP` under a slow checker.
pub fn step() -> usize {
    std::env::var("FKS_TEST_STEP").map_or(1, |step| step.parse().unwrap())
}
