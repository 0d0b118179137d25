//! Publishes a directory of shards.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use fks_format::header::{HEADER_LEN, Header};
use fks_format::manifest::{Manifest, ShardFile};

use crate::error::{Error, Result};
use crate::output::switch::switch;
use crate::output::turn::Turn;
use crate::output::{directory, replace};
use crate::progress::Observer;
use crate::sys;

/// Makes finished shard files the contents of the directory `dir`.
///
/// This is the last step for shards that were built apart, each with
/// [`Builder::shard`](crate::Builder::shard). `files` must be all the shards of one data set, in
/// any order, on the same file system as `dir`. They are moved in, the manifest is replaced in one
/// step, and the shards of earlier versions are removed. Readers see the whole old version or the
/// whole new one.
pub fn publish_shards(dir: impl AsRef<Path>, files: &[impl AsRef<Path>]) -> Result<()> {
    let dir = dir.as_ref();
    publish(dir, files, || Turn::take(dir, &Observer::default())).map(drop)
}

/// Publishes `files` once `claim` allows it. A file that is already in its place stays there.
pub(crate) fn publish<T>(
    dir: &Path,
    files: &[impl AsRef<Path>],
    claim: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let dir = replace::follow_links(dir)?;
    let files: Vec<&Path> = files.iter().map(AsRef::as_ref).collect();
    let (dataset, signatures, sources) = check_set(&dir, &files)?;
    directory::create(&dir)?;
    let claimed = claim()?;
    let mut manifest = Vec::new();
    Manifest::encode(dataset, &signatures, |more| manifest.extend(more));
    let shards: Vec<_> = (0..)
        .zip(signatures)
        .map(|(number, signature)| ShardFile { number, signature })
        .zip(sources.into_iter().map(Path::to_owned))
        .collect();
    switch(&dir, &manifest, &shards).map(|()| claimed)
}

/// Returns the data set of `files`, with their signatures and paths in shard order.
fn check_set<'a>(dir: &Path, files: &[&'a Path]) -> Result<(u64, Vec<u64>, Vec<&'a Path>)> {
    let mut shards = Vec::new();
    let mut model = None;
    for &path in files {
        let header = sync_and_read_header(path)?;
        let shard = header
            .shard
            .ok_or_else(|| Error::path(path, "an index, but not built as a shard"))?;
        let kind = (
            shard.dataset,
            shard.count,
            header.key_type,
            header.value_type,
        );
        if *model.get_or_insert(kind) != kind {
            return Err(Error::path(
                path,
                format!("not of the same data set as {:?}", files[0]),
            ));
        }
        shards.push((shard.number, header.signature(), path));
    }
    let (dataset, count, ..) =
        model.ok_or_else(|| Error::path(dir, "no shard files were given"))?;
    shards.sort_unstable();
    if let Some(twice) = shards.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        return Err(Error::path(
            twice[1].2,
            format!("shard {} was given twice", twice[1].0),
        ));
    }
    if let Some(missing) = (0..count).find(|&number| {
        shards
            .get(number as usize)
            .is_none_or(|shard| shard.0 != number)
    }) {
        return Err(Error::path(
            dir,
            format!("shard {missing} of {count} is not among the files given"),
        ));
    }
    let (signatures, paths) = shards
        .into_iter()
        .map(|(_, signature, path)| (signature, path))
        .unzip();
    Ok((dataset, signatures, paths))
}

fn sync_and_read_header(path: &Path) -> Result<Header> {
    let mut start = Vec::new();
    let len = File::open(path).and_then(|file| {
        // Whoever wrote it may not have made it durable, and the version before it is about to go.
        if cfg!(unix) {
            sys::sync(&file)?;
        } else if let Ok(writable) = File::options().write(true).open(path) {
            // Windows syncs only through a handle that may write.
            sys::sync(&writable)?;
        }
        (&file).take(HEADER_LEN as u64).read_to_end(&mut start)?;
        Ok(file.metadata()?.len())
    });
    Header::decode(&start, len.map_err(Error::io("read", path))?)
        .map_err(|problem| Error::path(path, problem))
}
