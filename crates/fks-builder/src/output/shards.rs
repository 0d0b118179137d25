//! Publishes a directory of shards.
//!
//! A shard's file name includes its checksums, so a new version moves in beside the old one. The
//! rename of the manifest then switches readers over, and the old files go.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use fks_format::header::{HEADER_LEN, Header};
use fks_format::manifest::{self, Manifest, ShardFile};

use crate::error::{Error, Result};
use crate::output::replace::{
    self, Replacement, TEMP_PREFIX, TEMP_SUFFIX, cannot_create, parent, sync_directory,
};
use crate::output::turn::Turn;
use crate::progress::Observer;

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
    create_directory(&dir)?;
    let claimed = claim()?;
    let _lock = lock_directory(&dir);
    let names: Vec<_> = (0..)
        .zip(&signatures)
        .map(|(number, &signature)| ShardFile { number, signature })
        .collect();
    let path = dir.join(manifest::FILE_NAME);
    let old = replace::metadata(&path)?;

    let mut moved = Vec::new();
    let mut switch = || {
        for (name, source) in names.iter().zip(&sources) {
            let target = dir.join(name.to_string());
            if target == *source {
                continue;
            }
            if let Some(old) = &old {
                match File::open(source).and_then(|file| replace::inherit(&file, old)) {
                    // Only its owner may change a file's mode, and another user may have built it.
                    Err(cause) if cause.kind() == std::io::ErrorKind::PermissionDenied => {}
                    inherited => inherited.map_err(Error::io("set the mode of", *source))?,
                }
            }
            let is_new = replace::metadata(&target)?.is_none();
            fs::rename(source, &target).map_err(Error::io("move into place", *source))?;
            moved.extend(is_new.then_some((target, source)));
        }
        sync_directory(&dir)?;
        let (replacement, mut bytes) = (Replacement::new(&path)?, Vec::new());
        Manifest::encode(dataset, &signatures, |more| bytes.extend(more));
        replacement
            .file()
            .write_all(&bytes)
            .map_err(Error::io("write", &*path))?;
        replacement.commit(|| Ok(()))
    };
    let result = switch();
    if result.is_ok() {
        remove_leftovers(&dir, &names);
    } else if !is_current(&path, &names) {
        for (target, source) in moved {
            let _ = fs::rename(target, source);
        }
    }
    result.map(|()| claimed)
}

/// Whether the manifest at `path` names these shards, as it does if only its last sync failed.
fn is_current(path: &Path, names: &[ShardFile]) -> bool {
    let bytes = fs::read(path).unwrap_or_default();
    Manifest::decode(&bytes).is_ok_and(|manifest| manifest.files().eq(names.iter().copied()))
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
        #[cfg(unix)]
        file.sync_all()?;
        (&file).take(HEADER_LEN as u64).read_to_end(&mut start)?;
        Ok(file.metadata()?.len())
    });
    Header::decode(&start, len.map_err(Error::io("read", path))?)
        .map_err(|problem| Error::path(path, problem))
}

/// Whether `dir` exists. Fails if shards written there would replace something that is not ours.
pub(crate) fn check_directory(dir: &Path) -> Result<bool> {
    match replace::metadata(dir)? {
        None => return Ok(false),
        Some(found) if found.is_dir() => {}
        Some(_) => {
            return Err(Error::path(
                dir,
                "not a directory, which shards need; remove it or give another path",
            ));
        }
    }
    let path = dir.join(manifest::FILE_NAME);
    if let Some(found) = replace::metadata(&path)? {
        let mut start = Vec::new();
        if found.is_file() {
            let read = File::open(&path).and_then(|file| {
                file.take(manifest::MAGIC.len() as u64)
                    .read_to_end(&mut start)
            });
            read.map_err(Error::io("read", &*path))?;
        }
        if !found.is_file() || !manifest::MAGIC.starts_with(&start) {
            return Err(Error::path(
                &path,
                "not a shard manifest; remove it or give another directory",
            ));
        }
    }
    Ok(true)
}

/// Creates `dir` unless it exists, and tells whether it did.
fn create_directory(dir: &Path) -> Result<bool> {
    if check_directory(dir)? {
        return Ok(false);
    }
    match fs::create_dir(dir) {
        Err(_) if dir.is_dir() => Ok(false),
        Err(cause) => Err(Error::io("create the directory", dir)(cause)),
        Ok(()) => sync_directory(parent(dir)).map(|()| true),
    }
}

/// Keeps other builds from changing `dir` until the result is dropped, if the file system has
/// locks.
fn lock_directory(dir: &Path) -> Option<File> {
    File::open(dir).ok().filter(|dir| dir.lock().is_ok())
}

/// Removes shards that are not `current`, and what killed builds left. The new version is already
/// in place, so a file that cannot be removed is no failure: the next build tries again.
fn remove_leftovers(dir: &Path, current: &[ShardFile]) {
    let current: HashSet<String> = current.iter().map(ShardFile::to_string).collect();
    for entry in fs::read_dir(dir).into_iter().flatten().flatten() {
        let (name, path) = (entry.file_name(), entry.path());
        let Some(name) = name.to_str() else { continue };
        if ShardFile::parse(name).is_some() && !current.contains(name) {
            let _ = fs::remove_file(path);
        } else if name.starts_with(TEMP_PREFIX)
            && name.ends_with(TEMP_SUFFIX)
            && entry.file_type().is_ok_and(|kind| kind.is_dir())
            && File::open(&path).is_ok_and(|staging| staging.try_lock().is_ok())
        {
            let _ = fs::remove_dir_all(path);
        }
    }
}

/// A hidden directory in the output where one build writes its shards. It goes when dropped.
pub(crate) struct Staging {
    temp: Option<tempfile::TempDir>,
    /// Tells other builds that this one is alive.
    _lock: Option<File>,
    /// The output, if this build created it.
    created: Option<PathBuf>,
}

impl Staging {
    pub fn new(dir: &Path) -> Result<Self> {
        let dir = replace::follow_links(dir)?;
        let mut staging = Self {
            temp: None,
            _lock: None,
            created: create_directory(&dir)?.then(|| dir.clone()),
        };
        let _lock = lock_directory(&dir);
        let mut names = tempfile::Builder::new();
        #[cfg(unix)]
        names.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let temp = names
            .prefix(TEMP_PREFIX)
            .suffix(TEMP_SUFFIX)
            .tempdir_in(&dir);
        let temp = temp.map_err(|cause| cannot_create(&dir, cause))?;
        staging._lock = lock_directory(temp.path());
        staging.temp = Some(temp);
        Ok(staging)
    }

    /// Where shard `number` is to be written.
    pub fn path(&self, number: u32) -> PathBuf {
        self.temp
            .as_ref()
            .expect("set by `new`")
            .path()
            .join(number.to_string())
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        self.temp = None;
        if let Some(dir) = &self.created {
            // Succeeds only if the build failed and left it empty.
            let _ = fs::remove_dir(dir);
        }
    }
}
