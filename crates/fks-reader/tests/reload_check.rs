//! A service's own check on each version that a reloading handle finds.

mod common;

use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use common::{sharded, version_of, versioned};
use fks_builder::Builder;
use fks_reader::{Error, Index, OpenOptions, Reloading, Snapshot};

type Verdict = Result<(), Box<dyn std::error::Error + Send + Sync>>;

fn only_newer(new: &Snapshot, old: Option<&Snapshot>) -> Verdict {
    match old.map(|old| (version_of(new), version_of(old))) {
        Some((new, old)) if new <= old => Err(format!("{new} is not after {old}").into()),
        _ => Ok(()),
    }
}

fn not_empty(new: &Snapshot, _: Option<&Snapshot>) -> Verdict {
    if new.is_empty() {
        Err("no keys".into())
    } else {
        Ok(())
    }
}

fn load(path: &std::path::Path) -> Reloading<Index> {
    Reloading::load(path, &OpenOptions::new()).unwrap()
}

#[test]
fn a_rejected_version_is_reported_once_and_the_old_one_stays() {
    for build in [versioned, |version| sharded(version, 3)] {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("index");
        build(5).write_to_path(&path).unwrap();
        let handle = load(&path).with_check(only_newer).unwrap();

        build(4).write_to_path(&path).unwrap();
        let error = handle.reload_if_changed().unwrap_err();
        assert!(matches!(error, Error::Rejected { .. }));
        assert_eq!(
            error.to_string(),
            format!("{path:?}: rejected: 4 is not after 5")
        );
        assert!(!handle.reload_if_changed().unwrap());
        assert!(handle.reload().is_err(), "asking again checks again");
        assert_eq!(version_of(&handle.snapshot()), 5);

        build(6).write_to_path(&path).unwrap();
        assert!(handle.reload_if_changed().unwrap());
        assert_eq!(version_of(&handle.snapshot()), 6);
    }
}

#[test]
fn the_first_version_must_pass_too() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("index");
    Builder::new().write_to_path(&path).unwrap();
    let handle = load(&path);
    let error = handle.clone().with_check(not_empty).unwrap_err();
    assert!(error.to_string().ends_with("rejected: no keys"), "{error}");
    handle.reload().expect("a check that failed was not added");
}

#[test]
fn a_watcher_started_earlier_runs_every_check() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("index");
    versioned(2).write_to_path(&path).unwrap();
    let (handle, (send, outcomes)) = (load(&path), mpsc::channel());
    let report = move |outcome: Result<&Index, Error>| {
        let outcome = outcome.map(version_of).map_err(|error| error.to_string());
        send.send(outcome).unwrap();
    };
    let _watcher = handle.watch(Duration::from_millis(1), report).unwrap();
    let _handle = handle
        .with_check(not_empty)
        .unwrap()
        .with_check(only_newer)
        .unwrap();
    let publish = |builder: Builder| {
        builder.write_to_path(&path).unwrap();
        outcomes.recv_timeout(Duration::from_secs(120)).unwrap()
    };
    assert!(publish(Builder::new()).unwrap_err().ends_with("no keys"));
    assert!(
        publish(versioned(1))
            .unwrap_err()
            .ends_with("1 is not after 2")
    );
    assert_eq!(publish(versioned(3)), Ok(3));
}

#[test]
fn a_check_sees_subsets_and_no_damaged_version() {
    let dir = tempfile::tempdir().unwrap();
    let day = |day: &str| {
        Builder::new()
            .shards(2)
            .metadata("day", day)
            .write_to_path(&dir)
            .unwrap()
    };
    day("Monday");
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = seen.clone();
    let handle = Reloading::load_subset(&dir, [1], &OpenOptions::new()).unwrap();
    let handle = handle
        .with_check(move |new, old| {
            log.lock().unwrap().push((new.clone(), old.cloned()));
            Ok(())
        })
        .unwrap();
    day("Tuesday");
    std::fs::write(&common::shard_files(dir.path())[1], "damaged").unwrap();
    assert!(matches!(handle.reload(), Err(Error::File { .. })));
    day("Wednesday");
    handle.reload().unwrap();

    let seen = seen.lock().unwrap();
    let days = seen.iter().map(|(new, old)| {
        let old = old.as_ref().and_then(|old| old.metadata().get("day"));
        (new.metadata().get("day").unwrap(), old)
    });
    assert!(days.eq([("Monday", None), ("Wednesday", Some("Monday"))]));
}
