//! The files in `fixtures/golden` stay readable.

mod common;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use fks_reader::{Index, KeyType, OpenOptions, Stats, ValueType};

fn golden(name: &str) -> PathBuf {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    root.join("fixtures/golden/v1").join(name)
}

fn unhex(text: &str) -> Vec<u8> {
    let byte = |at| u8::from_str_radix(&text[at..at + 2], 16).unwrap();
    (0..text.len()).step_by(2).map(byte).collect()
}

#[test]
fn each_index_holds_its_pairs_and_no_others() {
    let mut indexes = 0;
    for entry in fs::read_dir(golden("")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|end| end == "pairs") {
            continue;
        }
        indexes += 1;
        let text = fs::read_to_string(path.with_extension("pairs")).unwrap();
        let pairs = text.lines().map(|line| line.split_once(':').unwrap());
        let expected: BTreeMap<_, _> = pairs.map(|(k, v)| (unhex(k), unhex(v))).collect();

        for index in common::both_ways(&OpenOptions::new().verify(true), &path) {
            let index = index.unwrap();
            let mut listed: Vec<_> = index.iter().collect();
            listed.sort();
            let pairs = expected.iter().map(|(k, v)| (&k[..], &v[..]));
            assert!(pairs.clone().eq(listed), "{path:?}");
            for (key, value) in pairs {
                assert_eq!(index.get(key), Some(value), "{path:?}");
                assert_eq!(index.get([key, b"?"].concat()), None, "{path:?}");
            }
        }
    }
    assert_eq!(indexes, common::samples::all().len() + 1);
}

#[test]
fn types_are_read_back() {
    let load = |name| Index::load(golden(name)).unwrap();
    let types = |index: &Index| (index.key_type(), index.value_type());
    let (numbers, rows) = (load("fixed-u64.fks"), load("variable-keys-rows.fks"));
    assert_eq!(types(&numbers), (KeyType::U64, ValueType::U64));
    assert_eq!(numbers.get_u64(5 << 5), Some(!5));
    assert_eq!(types(&rows), (KeyType::Bytes, ValueType::Row));
    assert_eq!(rows.get_row("word 0"), Some(0));
    assert_eq!(rows.get_row("word 900"), Some(270));
    let digests = load("fixed-hex-set.fks");
    assert_eq!(types(&digests), (KeyType::Hex, ValueType::None));
}

/// Without this, a change in the builder's choices could leave a layout untested, unnoticed.
#[test]
fn the_samples_and_the_golden_files_have_what_their_names_say() {
    for sample in common::samples::all() {
        let name = sample.name;
        let stored = fs::read(golden(name).with_extension("fks")).unwrap();
        for file in [stored, sample.bytes()] {
            let stats: Stats = Index::from_bytes(&file).unwrap().stats().unwrap();
            let (layout, is_right) = match name {
                "empty" => (file[12], stats.keys == 0),
                "fixed-bytes" | "fixed-u64" | "fixed-hex-set" => (0, true),
                "variable-keys-rows" | "variable-keys-set" => (1, true),
                "variable-both" => (2, true),
                "stubs" => (2, (4..stats.keys).contains(&stats.heap_records)),
                "stubs-only" => (2, stats.heap_records == stats.keys),
                "wide-fixed" => (0, stats.wide_blocks > 0),
                "wide-variable" => (1, stats.wide_blocks > 0),
                "second-draw" => (0, stats.level1_draws > 1),
                _ => panic!("{name} has no check"),
            };
            assert!(file[12] == layout && is_right, "{name}: {stats:?}");
        }
    }
    let shards = common::shard_files(&golden("shards"));
    let is_empty = |path| Index::load(path).unwrap().is_empty();
    assert!(shards.len() == 7 && shards.iter().any(is_empty));
}
