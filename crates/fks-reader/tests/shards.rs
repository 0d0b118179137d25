//! Directories of shards, whole and in part.

#![cfg(unix)]

mod common;

use std::fs;
use std::path::Path;

use common::{KEYS, both_ways, refusal, shard_files, sharded, version_of, versioned};
use fks_builder::{Builder, KeyType, Shard};
use fks_format::header::Header;
use fks_format::manifest::{Manifest, ShardFile};
use fks_reader::{Error, Index, OpenOptions, shard_of};

/// One shard's file, with the keys that belong in it.
fn shard_bytes(builder: Builder, shard: Shard, version: u64) -> Vec<u8> {
    let mut builder = builder.shard(shard);
    for key in (0..KEYS).filter(|&key| shard_of(key, shard.count) == shard.number) {
        builder.insert(key, version.to_le_bytes()).unwrap();
    }
    common::bytes_of(builder)
}

#[test]
fn a_directory_reads_like_one_file() {
    for count in [1, 5, 64] {
        let dir = tempfile::tempdir().unwrap();
        sharded(3, count).write_to_path(&dir).unwrap();
        fs::write(dir.path().join("_SUCCESS"), "").unwrap();
        for index in both_ways(&OpenOptions::new().verify(true), dir.path()) {
            let index = index.unwrap();
            assert_eq!(
                (version_of(&index), index.len(), index.shard()),
                (3, KEYS, None)
            );
            assert_eq!(index.iter().count() as u64, KEYS);
            assert_eq!(index.stats().unwrap().shards, count);
            let keys = 0..2 * KEYS;
            assert!(
                index
                    .get_many(keys.clone())
                    .eq(keys.map(|key| index.get(key)))
            );
        }
        let alone = Index::load(&shard_files(dir.path())[0]).unwrap().shard();
        assert_eq!(
            alone.map(|shard| (shard.number, shard.count)),
            Some((0, count))
        );
    }
}

#[test]
fn a_missing_foreign_or_stale_shard_is_an_error_at_open() {
    let dir = tempfile::tempdir().unwrap();
    sharded(1, 3).write_to_path(&dir).unwrap();
    let files = shard_files(dir.path());
    let dataset = Index::load(&files[1]).unwrap().shard().unwrap().dataset;
    let other = |dataset, count| shard_bytes(Builder::new(), Shard::new(dataset, 1, count), 2);
    let check = |expected: &str| {
        let error = refusal(dir.path());
        assert!(matches!(&error, Error::Shard { number: 1, path, .. } if *path == files[1]));
        assert!(error.to_string().contains(expected), "{error}");
    };
    for (bytes, expected) in [
        (common::bytes_of(versioned(1)), "not built as a shard"),
        (other(!dataset, 3), "another data set"),
        (other(dataset, 4), "another data set"),
        (fs::read(&files[2]).unwrap(), "another shard"),
        (other(dataset, 3), "not the version"),
    ] {
        common::replace(&files[1], &bytes);
        check(expected);
    }
    fs::remove_file(&files[1]).unwrap();
    check("is missing");
}

#[test]
fn shards_of_different_types_are_refused() {
    let dir = tempfile::tempdir().unwrap();
    let signatures = [(0, KeyType::Bytes), (1, KeyType::U64)].map(|(number, key_type)| {
        let bytes = shard_bytes(
            Builder::new().key_type(key_type),
            Shard::new(9, number, 2),
            1,
        );
        let signature = Header::decode(&bytes, bytes.len() as u64)
            .unwrap()
            .signature();
        fs::write(
            dir.path().join(ShardFile { number, signature }.to_string()),
            bytes,
        )
        .unwrap();
        signature
    });
    let mut manifest = Vec::new();
    Manifest::encode(9, &signatures, |bytes| manifest.extend(bytes));
    fs::write(dir.path().join("manifest"), manifest).unwrap();
    assert!(
        refusal(dir.path())
            .to_string()
            .contains("another key or value type")
    );
}

/// Opens `path` over and over, while `publish` puts one version after another there.
fn race(path: &Path, publish: impl Fn(u64) + Sync) {
    publish(1);
    for version in 2..25 {
        std::thread::scope(|scope| {
            let publisher = scope.spawn(|| publish(version));
            while !publisher.is_finished() {
                for index in both_ways(&OpenOptions::new(), path) {
                    assert!((version - 1..=version).contains(&version_of(&index.unwrap())));
                }
            }
        });
    }
}

#[test]
fn an_open_during_a_rebuild_gives_one_whole_version() {
    let dir = tempfile::tempdir().unwrap();
    race(dir.path(), |version| {
        sharded(version, 12).write_to_path(&dir).unwrap();
    });
    assert_eq!(shard_files(dir.path()).len(), 12);
}

#[test]
fn an_open_during_a_swap_of_links_gives_one_whole_version() {
    let dir = tempfile::tempdir().unwrap();
    let link = dir.path().join("current");
    race(&link, |version| {
        let place = |version: u64| dir.path().join(version.to_string());
        sharded(version, 12).write_to_path(place(version)).unwrap();
        common::relink(&link, place(version));
        if version > 1 {
            fs::remove_dir_all(place(version - 1)).unwrap();
        }
    });
}

#[test]
fn a_subset_tells_elsewhere_from_absent() {
    let dir = tempfile::tempdir().unwrap();
    sharded(7, 5).write_to_path(&dir).unwrap();
    for other in [0, 2, 4].map(|number| shard_files(dir.path())[number].clone()) {
        fs::remove_file(other).unwrap();
    }
    let options = OpenOptions::new().verify(true);
    let subset = options.load_subset(&dir, [3, 1, 3]).unwrap();

    let value = 7u64.to_le_bytes();
    let expected = |key: u64| match shard_of(key, 5) {
        1 | 3 => Ok((key < KEYS).then_some(&value[..])),
        shard => Err(shard),
    };
    for key in 0..2 * KEYS {
        assert_eq!(subset.get(key).map_err(|e| e.shard), expected(key));
    }
    for len in [0, 1, 31, 32, 33, 64, 2 * KEYS] {
        let answers = subset.get_many(0..len).map(|a| a.map_err(|e| e.shard));
        assert!(answers.eq((0..len).map(expected)));
    }
    let held = (0..KEYS).filter(|&key| expected(key).is_ok()).count();
    assert_eq!((subset.len(), subset.iter().count()), (held as u64, held));
    assert_eq!(subset.shard_count(), 5);
}

#[test]
fn a_batch_in_a_subset_reads_every_layout() {
    for sample in common::samples::all() {
        let dir = tempfile::tempdir().unwrap();
        sample
            .fill(Builder::new().shards(1))
            .write_to_path(&dir)
            .unwrap();
        let subset = OpenOptions::new().load_subset(&dir, [0]).unwrap();
        let (index, probes) = (Index::from_bytes(sample.bytes()).unwrap(), sample.probes());
        assert!(
            subset
                .get_many(&probes)
                .eq(probes.iter().map(|key| Ok(index.get(key))))
        );
    }
}

#[test]
fn a_choice_that_does_not_fit_is_refused() {
    let dir = tempfile::tempdir().unwrap();
    sharded(1, 3).write_to_path(&dir).unwrap();
    let options = OpenOptions::new();
    let shard = &shard_files(dir.path())[0];
    for (result, expected) in [
        (options.load_subset(&dir, []), "no shards were chosen"),
        (options.load_subset(&dir, [0, 3]), "no shard 3"),
        (options.load_subset(&dir, 0..), "numbered 0 to 2"),
        (options.load_subset(shard, [0]), "needs a directory"),
    ] {
        let error = result.unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
