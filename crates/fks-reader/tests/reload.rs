//! The reloading handle.

#![cfg(unix)]
#![allow(unsafe_code)]

mod common;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::Duration;

use common::{bytes_of, relink, replace, shard_files, sharded, version_of, versioned};
use fks_reader::{Error, OpenOptions, Reloading, shard_of};
use tempfile::TempDir;

fn follow(path: &Path) -> Reloading {
    // SAFETY: these tests only rename and remove what they map.
    unsafe { Reloading::open(path, &OpenOptions::new()) }.unwrap()
}

fn first_version() -> (TempDir, PathBuf) {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("index.fks");
    versioned(1).write_to_path(&path).unwrap();
    (dir, path)
}

fn damaged(version: u64) -> Vec<u8> {
    let mut bytes = bytes_of(versioned(version));
    bytes[1000] ^= 1;
    bytes
}

/// The first poll switches to `version`, and the second finds nothing new.
#[track_caller]
fn switches(handle: &Reloading, version: u64) {
    let polls = [(); 2].map(|()| handle.reload_if_changed().unwrap());
    assert_eq!(
        (polls, version_of(&handle.snapshot())),
        ([true, false], version)
    );
}

/// The first poll reports a problem and the second does not, while the old version stays.
#[track_caller]
fn refuses(handle: &Reloading, expected: &str) {
    let before = version_of(&handle.snapshot());
    let error = handle.reload_if_changed().unwrap_err().to_string();
    assert!(error.contains(expected), "{error}");
    assert!(!handle.reload_if_changed().unwrap());
    assert_eq!(handle.reload().unwrap_err().to_string(), error);
    assert_eq!(version_of(&handle.snapshot()), before);
}

#[test]
fn a_snapshot_keeps_its_version_and_the_last_releases_it() {
    let (_dir, path) = first_version();
    let handle = follow(&path);
    assert!(!handle.reload_if_changed().unwrap());
    let old = handle.snapshot();
    let twin = old.clone();
    versioned(2).write_to_path(&path).unwrap();
    switches(&handle.clone(), 2);
    assert_eq!((version_of(&handle.snapshot()), version_of(&old)), (2, 1));

    if cfg!(target_os = "linux") {
        let maps = || fs::read_to_string("/proc/self/maps").unwrap();
        let mappings = || maps().matches(path.to_str().unwrap()).count();
        drop(old);
        assert_eq!(mappings(), 2);
        drop(twin);
        assert_eq!(mappings(), 1);
        drop(handle);
        assert_eq!(mappings(), 0);
    }
}

#[test]
fn a_bad_or_missing_file_is_reported_once_and_the_old_one_serves() {
    let (_dir, path) = first_version();
    let handle = follow(&path);
    replace(&path, &damaged(2));
    refuses(&handle, "checksum");
    replace(&path, &damaged(2));
    refuses(&handle, "checksum");
    replace(&path, &bytes_of(versioned(2))[..500]);
    refuses(&handle, "truncated");
    fs::remove_file(&path).unwrap();
    refuses(&handle, "No such file");
    fs::create_dir(&path).unwrap();
    refuses(&handle, "without a shard manifest");
    sharded(2, 3).write_to_path(&path).unwrap();
    switches(&handle, 2);
    fs::remove_dir_all(&path).unwrap();
    versioned(3).write_to_path(&path).unwrap();
    switches(&handle, 3);
}

#[test]
fn the_first_version_is_verified_unless_that_is_turned_off() {
    let (_dir, path) = first_version();
    replace(&path, &damaged(1));
    assert!(Reloading::load(&path, &OpenOptions::new()).is_err());
    assert!(Reloading::load(&path, &OpenOptions::new().verify(false)).is_ok());
}

#[test]
fn a_new_file_with_the_old_length_and_time_is_seen() {
    let (dir, path) = first_version();
    let (handle, new) = (follow(&path), dir.path().join("new"));
    let old = fs::metadata(&path).unwrap();
    fs::copy(&path, &new).unwrap();
    let file = fs::File::open(&new).unwrap();
    file.set_modified(old.modified().unwrap()).unwrap();
    fs::rename(new, &path).unwrap();
    switches(&handle, 1);
}

#[test]
fn a_handle_that_copies_follows_writes_in_place() {
    let (_dir, path) = first_version();
    let handle = Reloading::load(&path, &OpenOptions::new()).unwrap();
    let bytes = bytes_of(versioned(2));
    fs::write(&path, &bytes[..1000]).unwrap();
    refuses(&handle, "truncated");
    fs::write(&path, &bytes).unwrap();
    switches(&handle, 2);
}

/// Kubernetes links each name to `..data/NAME`, and swaps the link `..data`.
#[test]
fn a_swap_of_a_link_along_the_path_is_seen() {
    let dir = tempfile::tempdir().unwrap();
    let at = |name: &str| dir.path().join(name);
    for (version, name) in [(1, "one"), (2, "two")] {
        fs::create_dir(at(name)).unwrap();
        versioned(version)
            .write_to_path(at(name).join("file"))
            .unwrap();
        sharded(version, 2)
            .write_to_path(at(name).join("dir"))
            .unwrap();
    }
    relink(&at("..data"), "one");
    let handles = ["file", "dir"].map(|name| {
        relink(&at(name), format!("..data/{name}"));
        follow(&at(name))
    });
    for (version, name) in [(2, "two"), (1, "one")] {
        relink(&at("..data"), name);
        handles.iter().for_each(|handle| switches(handle, version));
    }
}

#[test]
fn a_directory_copied_manifest_first_is_taken_up_once_it_is_whole() {
    let (dir, source) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    sharded(1, 2).write_to_path(&dir).unwrap();
    sharded(2, 2).write_to_path(&source).unwrap();
    let handle = follow(dir.path());
    let copy = |from: &Path, change: u8| {
        let mut bytes = fs::read(from).unwrap();
        *bytes.last_mut().unwrap() ^= change;
        replace(&dir.path().join(from.file_name().unwrap()), &bytes);
    };
    let shards = shard_files(source.path());
    copy(&shards[0], 0);
    assert!(!handle.reload_if_changed().unwrap());
    copy(&source.path().join("manifest"), 0);
    refuses(&handle, "shard 1 is missing");
    copy(&shards[1], 1);
    refuses(&handle, "checksum");
    copy(&shards[1], 0);
    switches(&handle, 2);
}

#[test]
fn a_subset_reloads_while_the_number_of_shards_stays() {
    let dir = tempfile::tempdir().unwrap();
    sharded(1, 4).write_to_path(&dir).unwrap();
    // SAFETY: the builder only renames and removes.
    let handle = unsafe { Reloading::open_subset(&dir, [shard_of(0, 4)], &OpenOptions::new()) };
    let handle = handle.unwrap();
    sharded(2, 4).write_to_path(&dir).unwrap();
    assert!(handle.reload_if_changed().unwrap());
    sharded(3, 5).write_to_path(&dir).unwrap();
    assert!(matches!(
        handle.reload_if_changed(),
        Err(Error::Subset { .. })
    ));
    assert!(!handle.reload_if_changed().unwrap());
    assert_eq!(handle.snapshot().get(0), Ok(Some(&2u64.to_le_bytes()[..])));
}

/// Whatever moment a swap falls on, the poll after it must leave the handle on the last version.
#[test]
fn swaps_that_race_with_polls_are_not_lost() {
    let dir = tempfile::tempdir().unwrap();
    let at = |name: &str| dir.path().join(name);
    replace(&at("1"), &bytes_of(versioned(1)));
    replace(&at("2"), &bytes_of(versioned(2)));
    replace(&at("bad"), &damaged(3));
    relink(&at("current"), "1");
    let handle = follow(&at("current"));
    for round in (0..200).step_by(common::step()) {
        let last = 1 + round % 2;
        std::thread::scope(|scope| {
            let swaps = scope.spawn(|| {
                for name in ["1", "bad", "2", "bad", &last.to_string()] {
                    relink(&at("current"), name);
                }
            });
            while !swaps.is_finished() {
                let _ = handle.reload_if_changed();
                assert!(version_of(&handle.snapshot()) < 3);
                std::thread::yield_now();
            }
        });
        handle.reload_if_changed().unwrap();
        assert_eq!(version_of(&handle.snapshot()), last);
    }
}

#[test]
fn a_watcher_reports_each_outcome_and_stops_when_dropped() {
    let (_dir, path) = first_version();
    let handle = follow(&path);
    let (sender, outcomes) = mpsc::channel();
    let watcher = handle.watch(Duration::from_millis(1), move |outcome| {
        sender.send(outcome.map(version_of).ok()).unwrap();
    });
    for (bytes, outcome) in [(damaged(2), None), (bytes_of(versioned(3)), Some(3))] {
        replace(&path, &bytes);
        assert_eq!(outcomes.recv_timeout(Duration::from_secs(60)), Ok(outcome));
    }
    drop(watcher);
    assert_eq!(outcomes.try_recv(), Err(mpsc::TryRecvError::Disconnected));
    // Stopping does not wait out the interval.
    drop(handle.watch(Duration::MAX, |_| {}).unwrap());
}
