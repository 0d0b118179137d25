//! Memory, threads and input order change nothing in the bytes; limits and misuse are refused.

mod common;

use std::io::{Cursor, Seek};

use common::*;
use fks_builder::{Builder, Error, KeyType, MAX_KEY_LEN, MAX_VALUE_LEN, Shard, ValueType};
use fks_reader::Index;
use rand::SeedableRng;
use rand::rngs::StdRng;

#[test]
fn the_same_seed_gives_the_same_bytes() {
    let rng = &mut StdRng::seed_from_u64(1);
    let mut mixed = [sample(120_000), numbered(twins(5, 3))].concat();
    mixed.extend((0..300).map(|_| (bytes(rng, 20..=2000), bytes(rng, 0..=9000))));
    let fixed = numbered((0..150_000u64).map(u64::to_le_bytes));
    let large = (0..9000)
        .map(|_| (bytes(rng, 20..=40), bytes(rng, 300..=1100)))
        .collect();
    for mut pairs in [mixed, fixed, large] {
        let (expected, report) = write(filled(Builder::new().seed(5).threads(1), &pairs));
        assert_eq!(report.spilled_bytes, 0);
        check(&Index::from_bytes(&expected).unwrap(), &pairs);
        for (memory, threads) in [(0, 2), (3_000_001, 1), (1 << 30, 7)] {
            pairs.reverse();
            let (bytes, report) = write(filled(
                Builder::new().seed(5).memory(memory).threads(threads),
                &pairs,
            ));
            assert_eq!(report.spilled_bytes > 0, memory < 1 << 30);
            assert!(bytes == expected, "{memory} bytes, {threads} threads");
        }
    }
}

/// Only a spill of over 64 MiB is kept in slabs that are freed while the index is written.
#[test]
fn a_large_spill_gives_the_same_shards() {
    let dir = tempfile::tempdir().unwrap();
    let value = |key: u64| key.to_le_bytes().repeat(120);
    let manifests = [8 << 20, 1 << 30].map(|memory| {
        let mut builder = Builder::new().seed(1).shards(3).memory(memory);
        (0..150_000u64).for_each(|key| builder.insert(key, value(key)).unwrap());
        let report = builder.write_to_path(&dir).unwrap();
        assert_eq!(report.spilled_bytes > 128 << 20, memory < 1 << 30);
        let index = Index::load(&dir).unwrap();
        assert!((0..150_000u64).all(|key| index.get(key) == Some(&value(key))));
        std::fs::read(dir.path().join("manifest")).unwrap()
    });
    assert_eq!(manifests[0], manifests[1]);
}

#[test]
fn without_a_seed_the_report_tells_the_one_drawn() {
    let build = |builder| write(filled(builder, &sample(100)));
    let (bytes, report) = build(Builder::new());
    assert_ne!(bytes, build(Builder::new()).0);
    assert_eq!(bytes, build(Builder::new().seed(report.seed)).0);
}

#[test]
fn a_writer_is_used_from_where_it_stands() {
    let mut out = Cursor::new(b"before".to_vec());
    out.set_position(6);
    filled(Builder::new(), &sample(100))
        .write_to(&mut out)
        .unwrap();
    assert_eq!(out.stream_position().unwrap(), out.get_ref().len() as u64);
    check(
        &Index::from_bytes(out.get_ref().strip_prefix(b"before").unwrap()).unwrap(),
        &sample(100),
    );
}

#[test]
fn a_file_that_only_appends_is_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let appending = std::fs::File::options().append(true).open(&file).unwrap();
    let error = filled(Builder::new(), &sample(10))
        .write_to(appending)
        .unwrap_err();
    assert!(error.to_string().contains("appending"), "{error}");
}

#[test]
fn a_refused_record_leaves_the_builder_usable() {
    let mut builder = Builder::new();
    assert!(matches!(
        builder.insert(vec![0; MAX_KEY_LEN + 1], ""),
        Err(Error::KeyTooLong { .. })
    ));
    assert!(matches!(
        builder.insert("k", vec![0; MAX_VALUE_LEN + 1]),
        Err(Error::ValueTooLong { .. })
    ));
    builds(builder, &sample(10));
}

#[test]
fn misuse_is_an_error_and_never_a_wrong_index() {
    let is_misuse = |result: Result<(), Error>| matches!(result, Err(Error::Usage { .. }));
    let finish = |builder: Builder| builder.write_to(Cursor::new(Vec::new())).map(drop);
    assert!(is_misuse(Builder::new().insert_key("k")));
    assert!(is_misuse(Builder::new().insert_u64("k", 1)));
    assert!(is_misuse(
        Builder::new().value_type(ValueType::None).insert("k", "v")
    ));
    assert!(is_misuse(
        Builder::new().value_type(ValueType::U64).insert_key("k")
    ));
    assert!(is_misuse(
        Builder::new().key_type(KeyType::U64).insert("7", "v")
    ));
    assert!(is_misuse(Builder::new().shards(0).insert("k", "v")));
    assert!(is_misuse(
        Builder::new().shard(Shard::new(1, 2, 2)).insert("k", "v")
    ));
    assert!(is_misuse(Builder::new().feeder().unwrap().insert(
        1 << 48,
        "k",
        "v"
    )));
    assert!(is_misuse(finish(Builder::new().shards(2))));
    assert!(is_misuse(finish(
        filled(Builder::new(), &sample(1)).seed(1)
    )));

    let builder = Builder::new();
    builder
        .feeder()
        .unwrap()
        .insert(0, "never handed in", "v")
        .unwrap();
    assert!(is_misuse(finish(builder)));
}

#[test]
fn a_missing_temp_directory_matters_only_when_spilling() {
    let dir = tempfile::tempdir().unwrap();
    let nowhere = || Builder::new().tmp_dir(dir.path().join("nowhere"));
    builds(nowhere(), &vec![(b"large".to_vec(), vec![1; 100_000])]);
    let error = filled(nowhere().memory(1), &sample(10))
        .write_to(Cursor::new(Vec::new()))
        .unwrap_err();
    assert!(error.to_string().contains("nowhere"), "{error}");
}

#[test]
#[ignore = "writes two files of over 4 GiB; run it with --release"]
fn offsets_past_4_gib() {
    // Large values put the heap past 2^32; values just small enough for a block, the blocks.
    for (count, len) in [(4500u64, 1 << 20), (22_000_000, 180)] {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("large.fks");
        let value = |key: u64| key.to_le_bytes().repeat(len / 8);
        let mut builder = Builder::new().tmp_dir(dir.path());
        (0..count).for_each(|key| builder.insert(key, value(key)).unwrap());
        assert!(builder.write_to_path(&path).unwrap().file_bytes > 1 << 32);
        let index = Index::load(&path).unwrap();
        index.verify().unwrap();
        assert!((0..count).all(|key| index.get(key) == Some(&value(key))));
        assert_eq!(index.get(count), None);
    }
}
