//! The files in `fixtures/golden` stay readable.

mod common;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use common::samples::Sample;
use fks_format::Version;
use fks_reader::{Index, IntKey, KeyType, OpenOptions, Reader, ValueType};

fn entries(dir: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = fs::read_dir(dir)
        .unwrap()
        .map(|e| e.unwrap().path())
        .collect();
    paths.sort();
    paths
}

/// Each format version with its directory. There must be one for each version, and no other.
fn versions() -> Vec<(Version, PathBuf)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/golden");
    let wanted = Version::ALL.map(|version| root.join(format!("v{}", version.number())));
    let found: Vec<_> = entries(&root)
        .into_iter()
        .filter(|path| path.is_dir())
        .collect();
    assert_eq!(found, wanted);
    Version::ALL.into_iter().zip(wanted).collect()
}

fn samples_of(version: Version) -> impl Iterator<Item = Sample> {
    let samples = common::samples::all().into_iter();
    samples.filter(move |sample| sample.since <= version)
}

fn unhex(text: &str) -> Vec<u8> {
    let byte = |at| u8::from_str_radix(&text[at..at + 2], 16).unwrap();
    (0..text.len()).step_by(2).map(byte).collect()
}

fn expected<C: FromIterator<(Vec<u8>, Vec<u8>)>>(path: &Path) -> C {
    let text = fs::read_to_string(path.with_extension("pairs")).unwrap();
    let pairs = text.lines().map(|line| line.split_once(':').unwrap());
    pairs.map(|(k, v)| (unhex(k), unhex(v))).collect()
}

fn is_compressed(path: &Path) -> bool {
    path.file_name()
        .unwrap()
        .to_str()
        .unwrap()
        .starts_with("compressed-")
}

fn check_pairs(path: &Path, version: Version) {
    let expected: Vec<_> = expected(path);
    assert_eq!(expected.is_empty(), path.ends_with("empty.fks"));

    for index in common::both_ways(&OpenOptions::new().verify(true), path) {
        let index = index.unwrap();
        assert_eq!(index.stats().unwrap().format_version, version.number());
        let mut listed: Vec<_> = index.iter().collect();
        listed.sort_by_key(|&(key, _)| key);
        let pairs = expected.iter().map(|(k, v)| (&k[..], &v[..]));
        assert!(pairs.eq(listed), "{path:?}");
        let by_key = || expected.chunk_by(|a, b| a.0 == b.0);
        let batch = index.get_many(by_key().map(|pairs| &pairs[0].0));
        for (pairs, from_batch) in by_key().zip(batch) {
            let (key, value) = (&pairs[0].0[..], &pairs[0].1[..]);
            assert_eq!([index.get(key), from_batch], [Some(value); 2], "{path:?}");
            assert!(index.get_all(key).eq(pairs.iter().map(|pair| &pair.1)));
            if index.value_type() == ValueType::Id {
                assert_eq!(index.key_of(index.get_u64(key).unwrap()), Some(key));
            }
            assert_eq!(index.get([key, b"?"].concat()), None, "{path:?}");
        }
    }
}

#[test]
fn each_index_holds_its_pairs_and_no_others() {
    for (version, dir) in versions() {
        let mut paths = entries(&dir);
        paths.retain(|path| {
            path.extension().is_none_or(|end| end != "pairs") && !is_compressed(path)
        });
        let directories = if version == Version::V1 { 1 } else { 2 };
        assert_eq!(paths.len(), samples_of(version).count() + directories);
        paths.iter().for_each(|path| check_pairs(path, version));
    }
}

#[test]
fn compressed_indexes_hold_their_pairs_in_every_stored_form() {
    let (_, dir) = &versions()[1];
    for (dictionaries, sample) in (1..).zip(common::samples::compressed()) {
        let path = dir.join(sample.name).with_extension("fks");
        let (expected, mut buffer): (BTreeMap<_, _>, _) = (expected(&path), Vec::new());
        for file in [fs::read(&path).unwrap(), sample.bytes()] {
            let reader = Reader::from_bytes(file).unwrap();
            reader.verify().unwrap();
            let listed = reader.iter().map(|(k, v)| (k.to_vec(), v.to_vec()));
            assert!(listed.collect::<BTreeMap<_, _>>() == expected, "{path:?}");
            for (key, value) in &expected {
                assert_eq!(reader.get(key, &mut buffer), Some(&value[..]));
                assert!(!reader.contains([key, &b"?"[..]].concat()));
            }
            let stats = reader.stats().unwrap();
            assert_eq!(stats.dictionary_bytes, dictionaries * 8192, "{path:?}");
            assert!((1..stats.keys).contains(&stats.heap_records));
            assert_eq!(stats.wide_blocks > 0, dictionaries == 2);
            let plain = reader.iter().filter_map(|(_, value)| value.as_plain());
            assert!(plain.filter(|value| !value.is_empty()).count() >= 2);
        }
    }
}

#[test]
fn types_and_known_values_are_read_back() {
    for (_, dir) in versions() {
        let load = |name| Index::load(dir.join(name)).unwrap();
        let types = |index: &Index| (index.key_type(), index.value_type());
        let (numbers, rows) = (load("fixed-u64.fks"), load("variable-keys-rows.fks"));
        assert_eq!(types(&numbers), (KeyType::U64, ValueType::U64));
        assert_eq!(numbers.get_u64(5 << 5), Some(!5));
        assert_eq!(types(&rows), (KeyType::Bytes, ValueType::Row));
        assert_eq!(rows.get_row("word 0"), Some(0));
        assert_eq!(rows.get_row("word 900"), Some(270));
        let digests = load("fixed-hex-set.fks");
        assert_eq!(types(&digests), (KeyType::Hex, ValueType::None));
        assert_eq!(load("shards").get("quince"), Some(&b"QUINCE"[..]));
    }
}

/// Checks that `file` has the layout and the rare parts that the sample `name` is there to test.
fn check_kind(name: &str, file: &[u8]) {
    let index = Index::from_bytes(file).unwrap();
    let stats = index.stats().unwrap();
    let by_version = |layouts: [u8; 2]| layouts[stats.format_version as usize - 1];
    let is_plain = stats.keys >= 40 && stats.heap_records == 0;
    let (layout, is_right) = match name {
        "empty" => (by_version([1, 4]), stats.keys == 0),
        "fixed-bytes" | "fixed-u64" | "fixed-hex-set" => (0, is_plain),
        "variable-keys-rows" | "variable-keys-set" => (1, is_plain),
        "variable-both" => (2, is_plain),
        "stubs" => (2, (4..stats.keys).contains(&stats.heap_records)),
        "stubs-only" => (by_version([2, 4]), stats.heap_records == stats.keys),
        "wide-fixed" => (by_version([0, 3]), stats.wide_blocks > 0),
        "wide-variable" => (1, stats.wide_blocks > 0),
        "second-draw" => (by_version([0, 3]), stats.level1_draws > 1),
        "ids" => (1, stats.wide_blocks > 0 && index.next_id() == Some(130)),
        "lists" => (
            2,
            stats.wide_blocks > 0 && stats.heap_records < stats.keys && index.is_multimap(),
        ),
        "aligned-lists" => (4, index.is_multimap() && index.alignment().is_some()),
        "long-keys" => (1, stats.keys == 40),
        "keys-of-8" => (2, file[102] == 8 && stats.heap_records > 0),
        "keys-of-16" => (2, file[102] == 16 && stats.heap_records > 0),
        "signed" => (0, index.get_i64(IntKey(-2)) == Some(-100)),
        "floats" => (0, index.get_f64("word 1") == Some(0.1)),
        "aligned" => {
            let error = index.typed::<[u64; 2]>().unwrap_err().to_string();
            let is_stated = index.alignment() == Some(8)
                && error.contains("from 0 to 200 bytes")
                && index.typed::<[u32]>().is_ok();
            (2, is_stated && (1..20).contains(&stats.heap_records))
        }
        "metadata" => (
            0,
            index
                .metadata()
                .iter()
                .eq([("day", "2026-03-01"), ("schema", "couleur é")]),
        ),
        _ => panic!("{name} has no check"),
    };
    assert!(file[12] == layout && is_right, "{name}: {stats:?}");
}

/// Without this, a change in the builder's choices could leave a layout untested, unnoticed.
#[test]
fn the_samples_and_the_golden_files_have_what_their_names_say() {
    for (version, dir) in versions() {
        for sample in samples_of(version) {
            let stored = fs::read(dir.join(sample.name).with_extension("fks")).unwrap();
            check_kind(sample.name, &stored);
            check_kind(sample.name, &sample.bytes_in(version));
        }
        let shards = common::shard_files(&dir.join("shards"));
        let is_empty = |path| Index::load(path).unwrap().is_empty();
        assert!(shards.len() == 7 && shards.iter().any(is_empty));
    }
}
