//! An update gives what a build of the resulting pairs would, and loses nothing on the way.
#![allow(unsafe_code)]

mod common;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};

use common::*;
use fks_builder::{Builder, Error, KeyType, OnDuplicate, Report, Stage, ValueType, shard_of};
use fks_reader::{Index, Reader};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

fn update(path: &Path) -> Builder {
    // SAFETY: no test writes to an index while it is being updated.
    unsafe { Builder::update(path) }.unwrap()
}

fn merge(builder: &mut Builder, path: &Path) -> Result<(), Error> {
    // SAFETY: no test writes to an index while it is being read.
    unsafe { builder.insert_index(path) }
}

fn place() -> (tempfile::TempDir, PathBuf) {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("index");
    (dir, path)
}

/// The bytes of a file, or of each file in a directory.
fn files(path: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let Ok(entries) = fs::read_dir(path) else {
        return [(PathBuf::new(), fs::read(path).unwrap())].into();
    };
    let entries = entries.map(Result::unwrap);
    entries
        .map(|entry| (entry.file_name().into(), fs::read(entry.path()).unwrap()))
        .collect()
}

fn counts(Report { changes: c, .. }: &Report) -> [u64; 5] {
    [c.added, c.replaced, c.unchanged, c.deleted, c.not_found]
}

fn with_keys(mut builder: Builder, keys: &str) -> Builder {
    for key in keys.split_whitespace() {
        match key.strip_prefix('-') {
            Some(key) => builder.delete(key).unwrap(),
            None => builder.insert_key(key).unwrap(),
        }
    }
    builder
}

/// The pairs of an index of integers, as `a=0 b=1`.
fn numbers(path: &Path) -> String {
    let index = Index::load(path).unwrap();
    index.verify().unwrap();
    let pair = |(key, _)| {
        format!(
            "{}={}",
            <[u8]>::escape_ascii(key),
            index.get_u64(key).unwrap()
        )
    };
    Vec::from_iter(index.iter().map(pair).collect::<BTreeSet<_>>()).join(" ")
}

type Kind = fn(Builder) -> Builder;
const FILE_AND_SHARDS: [Kind; 2] = [|builder| builder, |builder| builder.shards(3)];

#[test]
fn an_update_writes_the_bytes_that_a_build_of_its_result_would() {
    let kinds: [Kind; 5] = [
        |builder| builder,
        |builder| builder.format_version(1).key_type(KeyType::Hex),
        |builder| builder.shards(7).metadata("day", "1"),
        |builder| builder.compress(true),
        |builder| builder.compress(true).shards(2),
    ];
    let rng = &mut StdRng::seed_from_u64(1);
    for kind in kinds {
        let ((_dir, path), (_other, fresh)) = (place(), place());
        let value = |rng: &mut StdRng| {
            let times = if rng.random_ratio(1, 200) { 300 } else { 3 };
            format!("the value is {} ", rng.random_range(0..3)).repeat(times)
        };
        let mut model: BTreeMap<_, _> = (0..6000).map(|n| (n.to_string(), value(rng))).collect();
        let build = |model: &BTreeMap<String, String>, path| {
            let mut builder = kind(Builder::new().seed(5));
            model
                .iter()
                .for_each(|(k, v)| builder.insert(k, v).unwrap());
            builder.write_to_path(path).unwrap()
        };
        build(&model, &path);
        for (size, memory, threads) in [(0, 1 << 30, 1), (3, 1 << 30, 2), (3000, 1, 3)] {
            let key = |rng: &mut StdRng| rng.random_range(0..9000).to_string();
            let inserts: BTreeMap<_, _> = (0..size).map(|_| (key(rng), value(rng))).collect();
            let deletions: BTreeSet<_> = (0..size / 2).map(|_| key(rng)).collect();
            let mut builder = update(&path).memory(memory).threads(threads);
            deletions
                .iter()
                .for_each(|key| builder.delete(key).unwrap());
            let mut expected = [0; 5];
            for (key, value) in inserts {
                builder.insert(&key, &value).unwrap();
                if !deletions.contains(&key) {
                    let old = model.insert(key, value.clone());
                    expected[old.map_or(0, |old| 1 + usize::from(old == value))] += 1;
                }
            }
            for key in &deletions {
                expected[3 + usize::from(model.remove(key).is_none())] += 1;
            }
            let (report, built) = (builder.write_to_path(&path).unwrap(), build(&model, &fresh));
            assert!(files(&path) == files(&fresh));
            assert_eq!(counts(&report), expected);
            let sizes = |r: &Report| (r.keys, r.values, r.file_bytes, r.payload_bytes, r.seed);
            assert_eq!(sizes(&report), sizes(&built));
        }
    }
}

#[test]
fn a_file_of_many_parts_is_copied_whole() {
    let (_dir, path) = place();
    let pair = |n: u32| {
        (
            n.to_le_bytes().to_vec(),
            vec![n as u8; 100 + n as usize % 300],
        )
    };
    let pairs: Pairs = (0..30_000).map(pair).collect();
    let report = filled(Builder::new(), &pairs[1..].to_vec()).write_to_path(&path);
    assert!(report.unwrap().file_bytes > 6 << 20);
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = seen.clone();
    let builder = update(&path).memory(1 << 20).threads(2);
    let builder = builder.progress(move |progress| log.lock().unwrap().push(progress));
    let (bytes, _) = write(filled(builder, &pairs[..1].to_vec()));
    check(&Index::from_bytes(bytes).unwrap(), &pairs);
    let seen = seen.lock().unwrap();
    let copied = seen.iter().rfind(|at| at.stage == Stage::Copying).unwrap();
    assert_eq!((copied.done, copied.total), (30_000, 30_000));
}

#[test]
fn integers_are_compared_as_numbers_whatever_their_width() {
    let (_dir, path) = place();
    let mut builder = Builder::new().value_type(ValueType::U64);
    builder.insert_u64("small", 1).unwrap();
    builder.insert_u64("large", u64::MAX).unwrap();
    builder.write_to_path(&path).unwrap();
    let mut builder = with_keys(update(&path), "-large");
    builder.insert_u64("small", 1).unwrap();
    let report = builder.write_to_path(&path).unwrap();
    assert_eq!(
        (counts(&report), report.payload_bytes),
        ([0, 0, 1, 1, 0], 6)
    );
    assert_eq!(numbers(&path), "small=1");
}

#[test]
fn signed_integers_and_floats_keep_their_bits() {
    let (_dir, path) = place();
    let mut builder = Builder::new().value_type(ValueType::I64);
    builder.insert_i64("kept", -2).unwrap();
    builder.insert_i64("same", -1).unwrap();
    builder.write_to_path(&path).unwrap();
    let mut builder = update(&path);
    builder.insert_i64("same", -1).unwrap();
    builder.insert_i64("wide", i64::MIN).unwrap();
    assert_eq!(
        counts(&builder.write_to_path(&path).unwrap()),
        [1, 0, 1, 0, 0]
    );
    assert_eq!(Index::load(&path).unwrap().get_i64("kept"), Some(-2));

    let nan = f64::from_bits(0xfff0_0000_0000_0007);
    let mut builder = Builder::new().value_type(ValueType::F64);
    builder.insert_f64("nan", nan).unwrap();
    builder.insert_f64("zero", 0.0).unwrap();
    builder.write_to_path(&path).unwrap();
    let mut builder = update(&path);
    builder.insert_f64("zero", -0.0).unwrap();
    assert_eq!(
        counts(&builder.write_to_path(&path).unwrap()),
        [0, 1, 0, 0, 0]
    );
    let found = Index::load(&path).unwrap().get_f64("nan");
    assert_eq!(found.map(f64::to_bits), Some(nan.to_bits()));
}

#[test]
fn row_numbers_count_on_from_the_largest() {
    for kind in FILE_AND_SHARDS {
        let (_dir, path) = place();
        let apply = |builder, keys| with_keys(builder, keys).write_to_path(&path).unwrap();
        apply(kind(Builder::new().value_type(ValueType::Row)), "a a b c");
        let report = apply(update(&path), "d b e -c");
        assert_eq!(numbers(&path), "a=0 b=2 d=4 e=6");
        assert_eq!(counts(&report), [2, 0, 1, 1, 0]);
        let report = apply(update(&path).on_duplicate(OnDuplicate::Last), "a");
        assert_eq!(numbers(&path), "a=7 b=2 d=4 e=6");
        assert_eq!(counts(&report), [0, 1, 0, 0, 0]);
        // Whichever shard a key goes to, its number follows those of all shards.
        for (row, key) in (8..).zip(["f", "g", "h", "i"]) {
            apply(update(&path), key);
            assert_eq!(Index::load(&path).unwrap().get_row(key), Some(row));
        }
    }
}

#[test]
fn old_keys_keep_their_ids_and_deleted_ids_stay_unused() {
    for kind in FILE_AND_SHARDS {
        let (_dir, path) = place();
        let apply = |builder, keys| with_keys(builder, keys).write_to_path(&path).unwrap();
        apply(kind(Builder::new().value_type(ValueType::Id)), "a a b c");
        apply(update(&path), "-c");
        let report = apply(update(&path), "z b gone c z -gone -a");
        assert_eq!(numbers(&path), "b=1 c=4 z=3");
        assert_eq!(counts(&report), [2, 0, 1, 1, 1]);
        let index = Index::load(&path).unwrap();
        let keys = [0, 1, 2, 3, 4, 5].map(|id| index.key_of(id).map(|key| key[0]));
        assert_eq!(keys, [None, Some(b'b'), None, Some(b'z'), Some(b'c'), None]);
        assert!(update(&path).insert_u64("y", 0).is_err());
    }
}

#[test]
fn the_values_of_a_key_are_replaced_together_and_keep_their_order() {
    let kinds: [Kind; 3] = [|b| b, |b| b.shards(9), |b| b.compress(true).memory(1)];
    for kind in kinds {
        let ((_dir, path), (_other, fresh)) = (place(), place());
        let list = |key: &str, numbers: std::ops::Range<u32>| -> Pairs {
            let pair = |n| (key.into(), format!("the value with number {n}").into());
            numbers.rev().map(pair).collect()
        };
        let start = || kind(Builder::new().seed(1).on_duplicate(OnDuplicate::All));
        let (long, same) = (list("long", 0..5000), list("same", 0..3));
        let old = [&long[..], &same, &list("cut", 0..3), &list("gone", 0..2)].concat();
        filled(start(), &old).write_to_path(&path).unwrap();
        let change = [same, list("cut", 1..3), list("new", 0..2)].concat();
        let builder = with_keys(filled(update(&path), &change), "-gone");
        let report = builder.write_to_path(&path).unwrap();
        assert_eq!((counts(&report), report.values), ([1, 1, 1, 1, 0], 5007));
        let expected = filled(start(), &[long, change].concat());
        expected.write_to_path(&fresh).unwrap();
        assert!(files(&path) == files(&fresh));

        let mut builder = start();
        merge(&mut builder, &path).unwrap();
        builder.write_to_path(&fresh).unwrap();
        assert!(files(&path) == files(&fresh));

        let one = update(&path).on_duplicate(OnDuplicate::Last);
        assert!(matches!(
            one.write_to_path(&path),
            Err(Error::Mismatch { .. })
        ));
        let set = update(&path).value_type(ValueType::None);
        assert_eq!(set.write_to_path(&fresh).unwrap().values, 4);
    }
}

#[test]
fn new_rows_join_the_old_ones_of_a_multimap() {
    let (_dir, path) = place();
    let builder = Builder::new().value_type(ValueType::Row);
    with_keys(builder, "a b").write_to_path(&path).unwrap();
    let builder = update(&path).on_duplicate(OnDuplicate::All);
    with_keys(builder, "a c a").write_to_path(&path).unwrap();
    let report = with_keys(update(&path), "a").write_to_path(&path).unwrap();
    assert_eq!(counts(&report), [0, 1, 0, 0, 0]);
    let index = Index::load(&path).unwrap();
    assert!(index.get_all("a").eq([[0], [2], [4], [5]]));
}

#[test]
#[cfg(unix)]
fn only_the_shards_that_change_are_written() {
    use std::os::unix::fs::MetadataExt;
    let (_dir, path) = place();
    let pairs = sample(500);
    let builder = Builder::new().shards(8).metadata("day", "1");
    filled(builder, &pairs).write_to_path(&path).unwrap();
    let inodes = || -> Vec<u64> {
        let shards = files(&path).into_keys().skip(1);
        shards
            .map(|name| path.join(name).metadata().unwrap().ino())
            .collect()
    };
    let written = |builder: Builder| {
        let before = inodes();
        let kept = builder.write_to_path(&path).unwrap().changes.kept_shards;
        let changed = (0..).zip(before.into_iter().zip(inodes()));
        let changed: Vec<u32> = changed
            .filter(|(_, (a, b))| a != b)
            .map(|(n, _)| n)
            .collect();
        assert_eq!(changed.len() as u32 + kept, 8);
        Index::load(&path).unwrap().verify().unwrap();
        changed
    };
    let new = vec![(b"new".to_vec(), vec![1])];
    assert_eq!(written(filled(update(&path), &new)), [shard_of("new", 8)]);
    assert_eq!(
        written(with_keys(update(&path), "-new")),
        [shard_of("new", 8)]
    );
    let same = update(&path)
        .metadata("day", "1")
        .format_version(2)
        .shards(8);
    assert_eq!(written(filled(with_keys(same, "-absent"), &pairs)), []);
    assert_eq!(written(update(&path).metadata("by", "me")).len(), 8);
    assert_eq!(written(update(&path).seed(1)).len(), 8);
    let index = Index::load(&path).unwrap();
    check(&index, &pairs);
    assert_eq!(
        Vec::from_iter(index.metadata().iter()),
        [("by", "me"), ("day", "1")]
    );

    // The minimum counts the keys of the shards that stay, too.
    assert_eq!(written(filled(update(&path).min_keys(501), &new)).len(), 1);
    let error = with_keys(update(&path).min_keys(501), "-new").write_to_path(&path);
    assert!(matches!(error, Err(Error::TooFewKeys { keys: 500, .. })));

    update(&path).shards(3).write_to_path(&path).unwrap();
    assert_eq!(files(&path).len(), 4);
    check(&Index::load(&path).unwrap(), &[pairs, new].concat());
}

#[test]
fn any_changed_byte_stops_an_update_and_a_merge() {
    let (dir, path) = place();
    let pairs = [sample(20), vec![(vec![7], vec![8; 300])]].concat();
    let (sound, _) = write(filled(Builder::new().metadata("a", "b"), &pairs));
    for at in 0..sound.len() {
        let mut damaged = sound.clone();
        damaged[at] ^= 1 << (at % 8);
        fs::write(&path, &damaged).unwrap();
        // SAFETY: the file is written only between updates.
        let updated = unsafe { Builder::update(&path) }.and_then(|b| b.write_to_path(&path));
        assert!(matches!(updated, Err(Error::Index(_))), "{at}");
        assert!(matches!(
            merge(&mut Builder::new(), &path),
            Err(Error::Index(_))
        ));
        assert!(files(dir.path()).into_values().eq([damaged]));
    }
}

#[test]
fn updates_at_the_same_time_all_count() {
    for kind in FILE_AND_SHARDS {
        let (dir, path) = place();
        kind(Builder::new()).write_to_path(&path).unwrap();
        let pairs = sample(24);
        std::thread::scope(|scope| {
            for mine in pairs.chunks(6) {
                scope.spawn(|| {
                    for pair in mine.chunks(1) {
                        let builder = filled(update(&path), &pair.to_vec());
                        builder.write_to_path(&path).unwrap();
                    }
                });
            }
        });
        check(&Index::load(&path).unwrap(), &pairs);
        assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 1);
    }
}

#[test]
fn an_update_goes_on_from_a_build_that_overtook_it_unless_the_types_changed() {
    let (_dir, path) = place();
    let pairs = sample(10);
    Builder::new().write_to_path(&path).unwrap();
    let slow = filled(update(&path), &pairs[..5].to_vec());
    let build = filled(Builder::new().metadata("day", "2"), &pairs[5..].to_vec());
    build.write_to_path(&path).unwrap();
    slow.write_to_path(&path).unwrap();
    let index = Index::load(&path).unwrap();
    check(&index, &pairs);
    assert_eq!(index.metadata().get("day"), Some("2"));

    let slow = update(&path);
    let build = Builder::new().key_type(KeyType::Hex);
    build.write_to_path(&path).unwrap();
    assert!(matches!(
        slow.write_to_path(&path),
        Err(Error::Replaced { .. })
    ));
}

#[test]
fn a_file_moved_in_during_an_update_is_not_overwritten() {
    let ((_dir, path), (_other, moved)) = (place(), place());
    Builder::new().write_to_path(&path).unwrap();
    filled(Builder::new(), &sample(3))
        .write_to_path(&moved)
        .unwrap();
    let target = path.clone();
    let builder = update(&path).progress(move |progress| {
        if progress.stage == Stage::Syncing {
            fs::rename(&moved, &target).unwrap();
        }
    });
    assert!(matches!(
        builder.write_to_path(&path),
        Err(Error::Replaced { .. })
    ));
    check(&Index::load(&path).unwrap(), &sample(3));
}

#[test]
fn a_build_waits_for_a_running_update_and_can_be_cancelled_meanwhile() {
    for kind in FILE_AND_SHARDS {
        let (_dir, path) = place();
        kind(Builder::new()).write_to_path(&path).unwrap();
        let (target, (result, outcome)) = (path.clone(), mpsc::channel());
        let builder = update(&path).progress(move |progress| {
            if progress.stage == Stage::Syncing {
                let flag = Arc::new(AtomicBool::new(false));
                let build = kind(Builder::new().cancel_flag(flag.clone()));
                let build =
                    build.progress(move |at| flag.store(at.stage == Stage::Waiting, Relaxed));
                result.send(build.write_to_path(&target)).unwrap();
            }
        });
        filled(builder, &sample(9)).write_to_path(&path).unwrap();
        assert!(matches!(outcome.recv().unwrap(), Err(Error::Cancelled)));
        check(&Index::load(&path).unwrap(), &sample(9));
    }
}

#[test]
fn what_an_update_cannot_do_is_refused() {
    let ((_dir, path), (_other, copy)) = (place(), place());
    let builder = Builder::new().shards(2).format_version(1);
    filled(builder, &sample(9)).write_to_path(&path).unwrap();
    let before = files(&path);
    let refusals: [(Kind, &str); 5] = [
        (
            |b| b.key_type(KeyType::U64),
            "has bytes keys, but the new one is to have u64 keys",
        ),
        (|b| b.value_type(ValueType::Row), "has bytes values"),
        (|b| b.value_type(ValueType::None), "drop all its values"),
        (|b| b.compress(true), "format version 1"),
        (
            |b| filled(b, &vec![(vec![], vec![1]), (vec![], vec![2])]),
            "different values",
        ),
    ];
    for (change, words) in refusals {
        let error = change(update(&path)).write_to_path(&path).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
        assert!(files(&path) == before);
    }
    update(&path)
        .value_type(ValueType::None)
        .write_to_path(&copy)
        .unwrap();
    assert_eq!(Index::load(&copy).unwrap().get("key 8"), Some(&[][..]));

    let shard = path.join(before.keys().last().unwrap());
    // SAFETY: nothing writes to the file.
    let error = unsafe { Builder::update(shard) }.unwrap_err();
    assert!(error.to_string().contains("its directory"));
    assert!(Builder::new().delete("key").is_err());
}

#[test]
fn merged_indexes_take_their_place_among_the_other_records() {
    let ((_a, first), (_b, second), (_c, out)) = (place(), place(), place());
    let pair = |(key, _): (Vec<u8>, _)| (key.clone(), [&b"a wordy value for "[..], &key].concat());
    let pairs: Pairs = sample(3000).into_iter().map(pair).collect();
    let builder = Builder::new().shards(4).compress(true);
    filled(builder, &pairs).write_to_path(&first).unwrap();
    assert!(Reader::load(&first).unwrap().plain().is_none());
    let other = vec![(pairs[0].0.clone(), b"other".to_vec())];
    filled(Builder::new(), &other)
        .write_to_path(&second)
        .unwrap();
    let merged = |rule| {
        let mut builder = Builder::new().on_duplicate(rule);
        merge(&mut builder, &first).and(merge(&mut builder, &second))?;
        builder
            .write_to_path(&out)
            .map(|_| Index::load(&out).unwrap())
    };
    assert!(matches!(
        merged(OnDuplicate::Error),
        Err(Error::Duplicate { .. })
    ));
    check(&merged(OnDuplicate::First).unwrap(), &pairs);
    check(
        &merged(OnDuplicate::Last).unwrap(),
        &[pairs, other].concat(),
    );

    let mut builder = Builder::new().value_type(ValueType::U64);
    assert!(matches!(
        merge(&mut builder, &first),
        Err(Error::Mismatch { .. })
    ));
    assert_eq!(builder.write_to_path(&out).unwrap().keys, 0);

    for (value_type, expected) in [
        (ValueType::Row, "a=0 b=2 x=3 y=4 z=7"),
        (ValueType::Id, "a=0 b=1 x=4 y=3 z=5"),
    ] {
        let start = || Builder::new().value_type(value_type);
        with_keys(start(), "a a b")
            .write_to_path(first.join("one"))
            .unwrap();
        let keys = if value_type == ValueType::Id {
            // This leaves id 2 unused.
            let one = first.join("one");
            with_keys(update(&one), "c").write_to_path(&one).unwrap();
            with_keys(update(&one), "-c").write_to_path(&one).unwrap();
            "y x b"
        } else {
            "x y y b"
        };
        with_keys(start(), keys).write_to_path(&second).unwrap();
        let mut builder = start();
        merge(&mut builder, &first.join("one")).unwrap();
        merge(&mut builder, &second).unwrap();
        with_keys(builder, "z").write_to_path(&out).unwrap();
        assert_eq!(numbers(&out), expected);
    }
}
