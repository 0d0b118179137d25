//! Switches a directory of shards to a new version, and removes the old ones.
//!
//! A shard's file name includes its checksums, so a new version moves in beside the old one. The
//! rename of the manifest then switches readers over.
//!
//! Writers normally take turns. Where locks do not work they may overlap, and these rules keep each
//! from removing shards that the other's manifest names:
//!
//! 1. A writer creates its *draft* of the manifest before it moves any shard in.
//! 2. To learn which shards are *needed*, a writer removes all drafts, and only then reads the
//!    manifest. A draft has either become the manifest by then, or its writer will fail.
//! 3. A later draft may name the same shards again. So those that are not needed are only moved
//!    away, and put back if they are needed after that.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use fks_format::manifest::{self, Manifest, ShardFile};

use crate::error::{Error, Result};
use crate::output::rename::rename_over;
use crate::output::replace::{self, Replacement, is_temp_name, sync_directory};
use crate::output::staging::Staging;

const DRAFT_PREFIX: &str = ".fks-manifest-";
/// Ends the name of a shard that has been moved into a staging directory to be removed.
const REMOVED: &str = ".removed";

/// A shard, and where its file is when it is not in the directory.
pub(crate) type Outside = (ShardFile, PathBuf);

/// Moves `shards` into `dir`, unless they are there already, and makes `manifest` its manifest.
pub(crate) fn switch(dir: &Path, manifest: &[u8], shards: &[Outside]) -> Result<()> {
    let draft = Draft::new(dir, manifest)?;
    let mut moved = Vec::new();
    if let Err(error) = draft
        .move_in(shards, &mut moved)
        .and_then(|()| draft.commit())
    {
        take_out(dir, not_needed(dir, moved)).put_back();
        return Err(error);
    }
    // The new version is in place, so a failure from here on is none: the next writer tries again.
    remove_abandoned(dir);
    if let Ok(bin) = Staging::new(dir) {
        take_out(dir, not_needed(dir, all_shards(dir, bin.path()))).put_back();
    }
    Ok(())
}

/// Removes what killed writers left in `dir`.
pub(crate) fn remove_abandoned(dir: &Path) {
    for staging in Staging::abandoned(dir) {
        let removed = |name: String| {
            let shard = ShardFile::parse(name.strip_suffix(REMOVED)?)?;
            Some((shard, staging.path().join(name)))
        };
        let shards = names(staging.path()).filter_map(removed).collect();
        TakenOut { dir, shards }.put_back();
    }
}

struct Draft<'a> {
    dir: &'a Path,
    file: Replacement,
}

impl<'a> Draft<'a> {
    fn new(dir: &'a Path, manifest: &[u8]) -> Result<Self> {
        let path = dir.join(manifest::FILE_NAME);
        let file = Replacement::with_prefix(&path, DRAFT_PREFIX)?;
        (file.file().write_all(manifest)).map_err(Error::io("write", &*path))?;
        Ok(Self { dir, file })
    }

    /// Adds to `moved` the shards that the directory did not have.
    fn move_in(&self, shards: &[Outside], moved: &mut Vec<Outside>) -> Result<()> {
        let old = replace::access(&self.dir.join(manifest::FILE_NAME))?;
        for (shard, source) in shards {
            let target = self.dir.join(shard.to_string());
            let is_new = replace::metadata(&target)?.is_none();
            if target == *source {
                if is_new {
                    return Err(overtaken(self.dir));
                }
                continue;
            }
            if let Some(old) = &old {
                match File::open(source).and_then(|file| old.give_to(&file)) {
                    // Only its owner may change a file's mode, and another user may have built it.
                    Err(cause) if cause.kind() == ErrorKind::PermissionDenied => {}
                    given => given.map_err(Error::io("set the mode of", &**source))?,
                }
            }
            rename_over(source, &target).map_err(Error::io("move into place", &**source))?;
            moved.extend(is_new.then(|| (*shard, source.clone())));
        }
        sync_directory(self.dir)
    }

    fn commit(self) -> Result<()> {
        self.file.commit(|| Ok(())).map_err(|error| match error {
            Error::Io { cause, .. } if cause.kind() == ErrorKind::NotFound => overtaken(self.dir),
            other => other,
        })
    }
}

fn overtaken(dir: &Path) -> Error {
    Error::path(
        dir,
        "another writer published here at the same moment, and its version stays; run this again, \
         and one writer at a time where the file system has no working locks",
    )
}

fn names(dir: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok())
}

/// The shards in `dir`, each with a place in `bin`.
fn all_shards(dir: &Path, bin: &Path) -> Vec<Outside> {
    let with_place = |name: String| Some((ShardFile::parse(&name)?, bin.join(name + REMOVED)));
    names(dir).filter_map(with_place).collect()
}

/// Tells of each shard whether it is needed. If that cannot be found out, all are.
fn needed(dir: &Path) -> impl Fn(&ShardFile) -> bool + use<> {
    let current = || {
        for entry in fs::read_dir(dir).ok()? {
            let name = entry.ok()?.file_name();
            if is_temp_name(&name, DRAFT_PREFIX)
                && let Err(cause) = fs::remove_file(dir.join(name))
                && cause.kind() != ErrorKind::NotFound
            {
                return None;
            }
        }
        match fs::read(dir.join(manifest::FILE_NAME)) {
            Ok(bytes) => Some(Manifest::decode(&bytes).ok()?.files().collect()),
            // On Windows it may be missing for a moment while it is replaced.
            Err(cause) if cause.kind() == ErrorKind::NotFound && cfg!(unix) => Some(HashSet::new()),
            Err(_) => None,
        }
    };
    let current: Option<HashSet<ShardFile>> = current();
    move |shard| {
        current
            .as_ref()
            .is_none_or(|current| current.contains(shard))
    }
}

fn not_needed(dir: &Path, mut shards: Vec<Outside>) -> Vec<Outside> {
    let is_needed = needed(dir);
    shards.retain(|(shard, _)| !is_needed(shard));
    shards
}

fn take_out(dir: &Path, mut shards: Vec<Outside>) -> TakenOut<'_> {
    shards.retain(|(shard, place)| fs::rename(dir.join(shard.to_string()), place).is_ok());
    TakenOut { dir, shards }
}

#[must_use]
struct TakenOut<'a> {
    dir: &'a Path,
    shards: Vec<Outside>,
}

impl TakenOut<'_> {
    /// Puts back the shards that are needed after all.
    fn put_back(self) {
        if self.shards.is_empty() {
            return;
        }
        let is_needed = needed(self.dir);
        for (shard, place) in self.shards.iter().filter(|(shard, _)| is_needed(shard)) {
            let _ = fs::rename(place, self.dir.join(shard.to_string()));
        }
    }
}

#[cfg(test)]
mod tests {
    use fks_format::hash::generate;

    use super::*;

    /// The steps of `switch` for a version of two shards. Each call takes one, and gives the outcome
    /// once there is one.
    fn writer<'a>(dir: &'a Path, own: &'a Path, version: u64) -> impl FnMut() -> Option<bool> + 'a {
        let shard = |number: u32| {
            let (signature, path) = (version, own.join(number.to_string()));
            fs::write(&path, "").unwrap();
            (ShardFile { number, signature }, path)
        };
        let (shards, mut manifest) = ([shard(0), shard(1)], Vec::new());
        Manifest::encode(0, &[version; 2], |more| manifest.extend(more));
        let (mut step, mut draft, mut is_published) = (0, None, false);
        let (mut leaving, mut taken_out) = (Vec::new(), None);
        move || {
            step += 1;
            match step {
                1 => draft = Some(Draft::new(dir, &manifest).unwrap()),
                2 => draft.as_ref()?.move_in(&shards, &mut leaving).unwrap(),
                3 => is_published = draft.take()?.commit().is_ok(),
                4 if is_published => leaving = not_needed(dir, all_shards(dir, own)),
                4 => leaving = not_needed(dir, leaving.clone()),
                5 => taken_out = Some(take_out(dir, leaving.clone())),
                6 => taken_out.take()?.put_back(),
                _ => return Some(is_published),
            }
            None
        }
    }

    #[test]
    fn a_needed_shard_comes_back_from_the_bin_of_a_killed_writer() {
        let temp = tempfile::tempdir().unwrap();
        let (dir, bin) = (temp.path(), temp.path().join(".fks-killed.tmp"));
        fs::create_dir(&bin).unwrap();
        let mut first = writer(dir, &bin, 0);
        while first().is_none() {}
        let whole: HashSet<_> = names(dir).filter(|name| !name.starts_with('.')).collect();
        drop(take_out(dir, all_shards(dir, &bin)));
        assert_eq!(names(&bin).count(), 2);
        remove_abandoned(dir);
        assert_eq!(names(dir).collect::<HashSet<_>>(), whole);
    }

    #[test]
    fn writers_that_overlap_leave_the_version_of_one_that_succeeded() {
        let mut failures = 0;
        for case in 0..240 {
            let temp = tempfile::tempdir().unwrap();
            let [dir, own @ ..] = ["index", "a", "b", "c"].map(|name| temp.path().join(name));
            own.iter()
                .chain([&dir])
                .for_each(|dir| fs::create_dir(dir).unwrap());
            let mut first = writer(&dir, &own[0], 0);
            while first().is_none() {}
            // Distinct versions, the same one twice, and the old one again.
            let versions = [[1, 2], [1, 1], [1, 0]][case as usize % 3];
            let mut writers = [0, 1].map(|n| writer(&dir, &own[n + 1], versions[n]));
            let (mut outcomes, mut turn) = ([None; 2], 0);
            for step in 0.. {
                turn ^= usize::from(generate(case, step).is_multiple_of(3));
                outcomes[turn] = writers[turn]();
                if !outcomes.contains(&None) {
                    break;
                }
            }
            let manifest = fs::read(dir.join(manifest::FILE_NAME)).unwrap();
            for shard in Manifest::decode(&manifest).unwrap().files() {
                assert!(dir.join(shard.to_string()).exists(), "case {case}");
                let is_writer =
                    |n: usize| outcomes[n] == Some(true) && versions[n] == shard.signature;
                assert!(is_writer(0) || is_writer(1), "case {case}");
            }
            failures += usize::from(outcomes.contains(&Some(false)));
        }
        assert!(failures > 0, "no writers overlapped");
    }
}
