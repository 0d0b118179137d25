//! Whatever goes wrong, the path holds one whole index and nothing else is left.

mod common;

use std::fs;
use std::io::{self, Cursor, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use common::*;
use fks_builder::{Builder, Error, Shard, Stage, check_output, publish_shards, shard_of};
use fks_reader::Index;

fn names(dir: &Path) -> Vec<String> {
    let name = |entry: io::Result<fs::DirEntry>| entry.unwrap().file_name().into_string().unwrap();
    let mut names: Vec<_> = fs::read_dir(dir).unwrap().map(name).collect();
    names.sort();
    names
}

/// Fails once, at its nth operation.
struct Faulty {
    out: Cursor<Vec<u8>>,
    countdown: isize,
}

impl Faulty {
    fn tick(&mut self) -> io::Result<()> {
        self.countdown -= 1;
        if self.countdown == -1 {
            Err(io::ErrorKind::StorageFull.into())
        } else {
            Ok(())
        }
    }
}

impl Write for Faulty {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.tick()?;
        self.out.write(&bytes[..bytes.len().min(1_500_000)])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Faulty {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.tick()?;
        self.out.seek(to)
    }
}

#[test]
fn a_failure_at_each_successive_write_is_reported() {
    let mut pairs = numbered((0..20_000).map(|number| format!("{number:100}")));
    pairs.push((b"large".to_vec(), vec![1; 3 << 20]));
    for countdown in 0.. {
        let mut writer = Faulty {
            out: Cursor::default(),
            countdown,
        };
        let result = filled(Builder::new().seed(1), &pairs).write_to(&mut writer);
        if writer.countdown >= 0 {
            assert!(result.is_ok() && countdown > 12);
            check(&Index::from_bytes(writer.out.get_ref()).unwrap(), &pairs);
            break;
        }
        assert!(
            matches!(result, Err(Error::Io { cause, .. }) if cause.kind() == io::ErrorKind::StorageFull)
        );
        // The header goes last: what opens is whole.
        assert!(
            Index::from_bytes(writer.out.get_ref()).map_or(true, |index| index.verify().is_ok())
        );
    }
}

#[test]
fn cancelling_at_any_point_leaves_the_old_index() {
    for sharded in [false, true] {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("index");
        let builder = || {
            if sharded {
                Builder::new().shards(2)
            } else {
                Builder::new()
            }
        };
        filled(builder(), &sample(3)).write_to_path(&path).unwrap();
        let listing = || (names(dir.path()), sharded.then(|| names(&path)));
        let before = listing();
        for step in 0.. {
            let (flag, calls) = (Arc::new(AtomicBool::new(false)), AtomicUsize::new(0));
            let builder = builder()
                .seed(1)
                .memory(1)
                .tmp_dir(dir.path())
                .cancel_flag(flag.clone());
            let builder =
                builder.progress(move |_| flag.store(calls.fetch_add(1, Relaxed) >= step, Relaxed));
            let Err(error) = filled(builder, &sample(10)).write_to_path(&path) else {
                assert!(step > 10);
                break;
            };
            assert!(matches!(error, Error::Cancelled));
            assert_eq!(listing(), before);
            check(&Index::load(&path).unwrap(), &sample(3));
        }
        check(&Index::load(&path).unwrap(), &sample(10));
    }
}

#[test]
fn a_failed_first_build_leaves_nothing() {
    let dir = tempfile::tempdir().unwrap();
    let conflict = vec![(vec![], vec![1]), (vec![], vec![2])];
    for builder in [Builder::new(), Builder::new().shards(3)] {
        filled(builder, &conflict)
            .write_to_path(dir.path().join("index"))
            .unwrap_err();
        assert_eq!(names(dir.path()), [""; 0]);
    }
}

#[test]
fn progress_counts_each_stage_up_to_its_total() {
    let (dir, seen) = (
        tempfile::tempdir().unwrap(),
        Arc::new(Mutex::new(Vec::new())),
    );
    let log = seen.clone();
    let builder = Builder::new().progress(move |progress| log.lock().unwrap().push(progress));
    filled(builder, &[sample(5000), sample(7)].concat())
        .write_to_path(dir.path().join("index"))
        .unwrap();
    let seen = seen.lock().unwrap();
    let stages = seen.chunk_by(|a, b| a.stage == b.stage && a.done <= b.done);
    let ends: Vec<_> = stages
        .map(|stage| stage[stage.len() - 1])
        .map(|end| (end.stage, end.done, end.total))
        .collect();
    assert_eq!(
        ends,
        [
            (Stage::Sorting, 5007, 5007),
            (Stage::Writing, 5000, 5000),
            (Stage::Syncing, 0, 0)
        ]
    );
}

#[test]
fn a_panic_in_the_callback_reaches_the_caller() {
    let builder = Builder::new()
        .threads(4)
        .progress(|progress| assert!(progress.done < 5000));
    let build = std::thread::spawn(move || write(filled(builder, &sample(20_000))));
    assert!(build.join().is_err());
}

#[test]
fn racing_builds_leave_one_whole_index() {
    for shards in [None, Some(4)] {
        let dir = tempfile::tempdir().unwrap();
        let path = &dir.path().join("index");
        std::thread::scope(|scope| {
            for count in [100, 200, 300, 400] {
                let builder =
                    move || shards.map_or_else(Builder::new, |count| Builder::new().shards(count));
                scope.spawn(move || {
                    for _ in 0..3 {
                        filled(builder(), &sample(count))
                            .write_to_path(path)
                            .unwrap();
                    }
                });
            }
        });
        let index = Index::load(path).unwrap();
        check(&index, &sample(index.len() as usize));
        assert_eq!(names(dir.path()), ["index"]);
        assert!(shards.is_none() || names(path).len() == 5);
    }
}

#[test]
#[cfg(unix)]
fn a_new_file_follows_the_umask_and_a_replaced_one_keeps_its_mode_and_links() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let dir = tempfile::tempdir().unwrap();
    let [path, link, plain, shards] =
        ["index", "link", "plain", "shards"].map(|name| dir.path().join(name));
    let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o7777;
    fs::write(&plain, "").unwrap();
    Builder::new().write_to_path(&path).unwrap();
    assert_eq!(mode(&path), mode(&plain));

    fs::set_permissions(&path, fs::Permissions::from_mode(0o462)).unwrap();
    symlink("index", &link).unwrap();
    filled(Builder::new(), &sample(5))
        .write_to_path(&link)
        .unwrap();
    assert!(link.is_symlink() && mode(&path) == 0o462);
    check(&Index::load(&path).unwrap(), &sample(5));

    Builder::new().shards(2).write_to_path(&shards).unwrap();
    assert!(
        names(&shards)
            .iter()
            .all(|name| mode(&shards.join(name)) == mode(&plain))
    );
    fs::set_permissions(shards.join("manifest"), fs::Permissions::from_mode(0o640)).unwrap();
    Builder::new().shards(2).write_to_path(&shards).unwrap();
    assert!(
        names(&shards)
            .iter()
            .all(|name| mode(&shards.join(name)) == 0o640)
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_replaced_index_keeps_its_acl_or_its_lack_of_one() {
    const ACCESS: &str = "system.posix_acl_access";
    // The owner may read and write, user 1234 may read, and the owning group may do nothing.
    let entries = [
        (1u16, 6u16, !0),
        (2, 4, 1234u32),
        (4, 0, !0),
        (16, 4, !0),
        (32, 0, !0),
    ];
    let mut acl = 2u32.to_le_bytes().to_vec();
    for (tag, rights, id) in entries {
        acl.extend([tag, rights].map(u16::to_le_bytes).concat());
        acl.extend(id.to_le_bytes());
    }
    for shards in [None, Some(2)] {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("index");
        let (home, model) = match shards {
            None => (dir.path(), path.clone()),
            Some(_) => (&*path, path.join("manifest")),
        };
        let rebuild = || {
            let builder = shards.map_or_else(Builder::new, |count| Builder::new().shards(count));
            builder.write_to_path(&path).unwrap();
            let acl_of = |name: String| xattr::get(home.join(name), ACCESS).unwrap();
            Vec::from_iter(names(home).into_iter().map(acl_of))
        };
        let files = rebuild().len();
        match xattr::set(&model, ACCESS, &acl) {
            Err(cause) if cause.kind() == io::ErrorKind::Unsupported => return,
            result => result.unwrap(),
        }
        assert_eq!(rebuild(), vec![Some(acl.clone()); files]);
        xattr::remove(&model, ACCESS).unwrap();
        xattr::set(home, "system.posix_acl_default", &acl).unwrap();
        assert_eq!(rebuild(), vec![None; files]);
    }
}

#[test]
fn a_rebuild_leaves_an_open_index_its_answers() {
    for shards in [None, Some(2)] {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("index");
        let build = |count| {
            let builder = shards.map_or_else(Builder::new, |count| Builder::new().shards(count));
            filled(builder.seed(1), &sample(count))
                .write_to_path(&path)
                .unwrap();
        };
        build(5);
        #[allow(unsafe_code)]
        // SAFETY: the files are only replaced by renaming.
        let old = unsafe { Index::open(&path) }.unwrap();
        // The first has the same shards again.
        for count in [5, 9] {
            build(count);
            check(&old, &sample(5));
            check(&Index::load(&path).unwrap(), &sample(count));
        }
        drop(old);
        build(3);
        assert_eq!(names(dir.path()), ["index"]);
        assert!(
            shards.is_none() || names(&path).len() == 3,
            "{:?}",
            names(&path)
        );
    }
}

#[test]
#[cfg(windows)]
fn an_index_that_cannot_be_replaced_is_refused_before_the_work() {
    use std::os::windows::fs::OpenOptionsExt;
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("index");
    Builder::new().write_to_path(&path).unwrap();
    let _held = fs::File::options()
        .read(true)
        .share_mode(1)
        .open(&path)
        .unwrap();
    let error = check_output(&path, false).unwrap_err().to_string();
    assert!(error.contains("another program has it open"), "{error}");
}

#[test]
fn what_a_killed_writer_left_goes_and_what_a_live_one_has_stays() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path();
    for name in [".fks-killed.tmp", ".fks-alive.tmp"] {
        fs::create_dir(path.join(name)).unwrap();
        fs::write(path.join(name).join("0"), "a part of a shard").unwrap();
    }
    fs::write(path.join(".fks-killed.tmp/lock"), "").unwrap();
    fs::write(path.join(".fks-manifest-killed.tmp"), "").unwrap();
    let alive = fs::File::create(path.join(".fks-alive.tmp/lock")).unwrap();
    alive.lock().unwrap();
    Builder::new().shards(1).write_to_path(path).unwrap();
    assert_eq!(names(path)[..2], [".fks-alive.tmp", "manifest"]);
    assert_eq!(names(&path.join(".fks-alive.tmp")), ["0", "lock"]);
}

#[test]
fn what_is_not_an_index_s_place_is_refused() {
    let dir = tempfile::tempdir().unwrap();
    let at = |name| dir.path().join(name);
    fs::write(at("manifest"), "a list of cargo").unwrap();
    let cases = [
        (at(""), false, "a directory"),
        (at("new/"), false, "a directory"),
        (at("missing/index"), false, "missing"),
        (at("missing/index"), true, "missing"),
        (at("manifest"), true, "not a directory"),
        (at(""), true, "not a shard manifest"),
    ];
    for (path, sharded, reason) in cases {
        let builder = if sharded {
            Builder::new().shards(2)
        } else {
            Builder::new()
        };
        for error in [
            check_output(&path, sharded).unwrap_err(),
            builder.write_to_path(&path).unwrap_err(),
        ] {
            assert!(error.to_string().contains(reason), "{error}");
        }
    }
    check_output(at("fine"), false)
        .and(check_output(at("fine"), true))
        .unwrap();
    assert_eq!(names(dir.path()), ["manifest"]);
}

#[test]
fn shards_are_the_same_whatever_the_budget_and_old_ones_go() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path();
    fs::write(path.join("notes.txt"), "not ours").unwrap();
    fs::create_dir(path.join(".fks-killed.tmp")).unwrap();
    for (count, keys) in [(1, 50), (300, 100), (7, 30_000), (3, 0)] {
        let listings = [1 << 30, 1].map(|memory| {
            filled(
                Builder::new().seed(1).shards(count).memory(memory),
                &sample(keys),
            )
            .write_to_path(path)
            .unwrap();
            names(path)
        });
        // A shard's name includes its checksums.
        assert_eq!(listings[0], listings[1]);
        assert_eq!(listings[0].len() as u32, count + 2);
        check(&Index::load(path).unwrap(), &sample(keys));
    }
}

#[test]
fn shards_built_apart_are_published_only_as_a_whole_set() {
    let dir = tempfile::tempdir().unwrap();
    let out = dir.path().join("out");
    let build = |dataset: u64, number: u32| {
        let path = dir.path().join(format!("{dataset}-{number}"));
        let mine = sample(100)
            .into_iter()
            .filter(|(key, _)| shard_of(key, 2) == number)
            .collect();
        filled(Builder::new().shard(Shard::new(dataset, number, 2)), &mine)
            .write_to_path(&path)
            .unwrap();
        path
    };
    let (zero, one, foreign) = (build(1, 0), build(1, 1), build(2, 1));
    let refusals = [
        (vec![&one], "shard 0 of 2"),
        (vec![&zero, &one, &one], "twice"),
        (vec![&zero, &foreign], "same data set"),
        (vec![], "no shard files"),
    ];
    for (files, reason) in refusals {
        let error = publish_shards(&out, &files).unwrap_err().to_string();
        assert!(error.contains(reason) && !out.exists(), "{error}");
    }
    publish_shards(&out, &[one, zero]).unwrap();
    check(&Index::load(&out).unwrap(), &sample(100));

    let elsewhere = Shard::new(1, 1 - shard_of("key", 2), 2);
    assert!(matches!(
        Builder::new().shard(elsewhere).insert("key", ""),
        Err(Error::WrongShard { .. })
    ));
}

#[test]
fn too_few_distinct_keys_leave_the_old_index() {
    for shards in [None, Some(3)] {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("index");
        let build = |min, pairs: &Pairs| {
            let builder = shards.map_or_else(Builder::new, |count| Builder::new().shards(count));
            filled(builder.min_keys(min), pairs).write_to_path(&path)
        };
        build(1, &vec![]).unwrap_err();
        assert_eq!(names(dir.path()), [""; 0]);
        build(10, &sample(10)).unwrap();
        let error = build(10, &[sample(9), sample(9)].concat()).unwrap_err();
        assert!(matches!(
            error,
            Error::TooFewKeys {
                keys: 9,
                min: 10,
                ..
            }
        ));
        check(&Index::load(&path).unwrap(), &sample(10));
    }
}

#[test]
fn a_build_tells_when_it_replaces_a_version_newer_than_itself() {
    for shards in [None, Some(3)] {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("index");
        let builder = || shards.map_or_else(Builder::new, |count| Builder::new().shards(count));
        let slow = builder();
        // A file system's clock moves in ticks.
        std::thread::sleep(std::time::Duration::from_millis(30));
        assert!(!builder().write_to_path(&path).unwrap().overwrote_newer);
        assert!(slow.write_to_path(&path).unwrap().overwrote_newer);
        assert!(!builder().write_to_path(&path).unwrap().overwrote_newer);
    }
}

#[test]
fn a_single_file_does_not_replace_a_manifest() {
    let dir = tempfile::tempdir().unwrap();
    let (shards, manifest) = (dir.path(), dir.path().join("manifest"));
    Builder::new().shards(2).write_to_path(shards).unwrap();
    let written = Builder::new().write_to_path(&manifest).map(drop);
    for result in [check_output(&manifest, false), written] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains("the manifest of a directory"), "{message}");
    }
    Index::load(shards).unwrap().verify().unwrap();
}
