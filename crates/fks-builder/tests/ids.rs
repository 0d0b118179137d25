//! Id maps: ids go by first appearance, lead back to their keys, and survive a rebuild.

mod common;

use std::collections::HashMap;
use std::io::Cursor;

use common::{bytes, open, twins, write};
use fks_builder::{Builder, Error, OnDuplicate, Shard, ValueType};
use fks_reader::{Index, Reader};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

fn id_map() -> Builder {
    Builder::new().value_type(ValueType::Id).seed(7)
}

fn with_keys(mut builder: Builder, keys: &[Vec<u8>]) -> Builder {
    keys.iter().for_each(|key| builder.insert_key(key).unwrap());
    builder
}

/// Checks that `index` numbers `keys` in order of first appearance.
fn check<B: AsRef<[u8]>>(index: &Index<B>, keys: &[Vec<u8>]) {
    index.verify().unwrap();
    let mut model = HashMap::new();
    for key in keys {
        let next = model.len() as u64;
        let id = *model.entry(key).or_insert(next);
        assert_eq!(index.get_u64(key), Some(id));
        assert_eq!(index.key_of(id), Some(&key[..]));
    }
    let count = model.len() as u64;
    assert_eq!((index.len(), index.next_id()), (count, Some(count)));
    assert_eq!((index.key_of(count), index.key_of(u64::MAX)), (None, None));
}

/// Keys with many repeats. A few are too long to travel in their parcel, with or without an id.
fn visits(count: usize) -> Vec<Vec<u8>> {
    let mut rng = StdRng::seed_from_u64(1);
    let users: Vec<_> = (0..count.div_ceil(2))
        .map(|n| bytes(&mut rng, if n % 200 == 9 { 1021..=1026 } else { 0..=30 }))
        .collect();
    (0..count)
        .map(|_| users[rng.random_range(0..users.len())].clone())
        .collect()
}

fn refusal(builder: Builder) -> Error {
    builder.write_to(Cursor::new(Vec::new())).unwrap_err()
}

#[test]
fn ids_go_by_first_appearance_and_lead_back() {
    for count in [0, 1, 2, 3, 17, 700, 5000] {
        let keys = visits(count);
        check(&open(with_keys(id_map(), &keys)), &keys);
    }
    let words: Vec<_> = (0..300u64).map(|n| (!n).to_le_bytes().to_vec()).collect();
    check(&open(with_keys(id_map(), &words)), &words);
}

#[test]
fn ids_lead_back_from_wide_blocks_and_after_a_second_draw() {
    let keys = [twins(7, 3), visits(80)].concat();
    let index = open(with_keys(id_map(), &keys));
    assert!(index.stats().unwrap().wide_blocks > 0);
    check(&index, &keys);

    let keys = twins(7, 12);
    let index = open(with_keys(id_map(), &keys));
    assert!(index.stats().unwrap().level1_draws > 1);
    check(&index, &keys);
}

#[test]
fn the_bytes_depend_on_positions_and_not_on_threads_or_memory() {
    let keys = visits(30_000);
    let (expected, _) = write(with_keys(id_map().threads(1), &keys));
    let builder = id_map().threads(2).memory(0);
    let mut feeders = [(); 2].map(|()| builder.feeder().unwrap());
    for (number, key) in keys.iter().enumerate().rev() {
        // Positions may have gaps of any size.
        let position = 3 * number as u64 + (u64::from(number > 20_000) << 47);
        feeders[number % 2].insert_key(position, key).unwrap();
    }
    feeders.into_iter().for_each(|f| f.finish().unwrap());
    let (file, report) = write(builder);
    assert!(report.spilled_bytes > 0 && file == expected);
    assert_eq!(report.keys + report.duplicates, 30_000);
}

#[test]
fn ids_are_counted_over_all_shards_which_only_together_know_the_way_back() {
    // Among many small shards some are empty. The twins make a few large ones draw level 1 again.
    for (count, shards) in [(5, 70), (3000, 1), (300, 3)] {
        let (dir, keys) = (
            tempfile::tempdir().unwrap(),
            [visits(count), twins(7, 90)].concat(),
        );
        let builder = with_keys(id_map().shards(shards), &keys);
        builder.write_to_path(&dir).unwrap();
        let index = Index::load(&dir).unwrap();
        check(&index, &keys);
        assert!(index.stats().unwrap().level1_draws > shards.into());

        let mut paths = std::fs::read_dir(&dir).unwrap().map(|e| e.unwrap().path());
        let lone = Index::load(paths.find(|path| !path.ends_with("manifest")).unwrap()).unwrap();
        lone.verify().unwrap();
        assert!(
            lone.iter()
                .all(|(key, _)| lone.get_u64(key) == index.get_u64(key))
        );
        assert_eq!(lone.next_id().is_some(), shards == 1);
        assert_eq!(lone.key_of(0).is_some(), shards == 1);
    }
}

#[test]
fn an_id_leads_back_to_a_compressed_key() {
    let url = |n| format!("https://example.org/catalogue/items/{n}/description").into();
    let keys: Vec<_> = (0..3000).map(url).collect();
    let reader = Reader::from_bytes(write(with_keys(id_map().compress(true), &keys)).0).unwrap();
    reader.verify().unwrap();
    assert!(reader.plain().is_none());
    for (id, key) in (0..).zip(keys) {
        assert_eq!(reader.get_u64(&key), Some(id));
        assert_eq!(reader.key_of(id).unwrap().to_vec(), key);
    }
}

#[test]
fn the_way_back_takes_a_few_bytes_a_key() {
    let keys: Vec<_> = (0..20_000).map(|n| format!("user {n}").into()).collect();
    let len = |builder| write(with_keys(builder, &keys)).0.len();
    let more = len(id_map()) - len(id_map().value_type(ValueType::Row));
    assert!(
        (2 * keys.len()..2 * keys.len() + 200).contains(&more),
        "{more}"
    );
}

#[test]
fn given_ids_stay_and_those_left_out_are_never_used_again() {
    for (shards, rule) in [(1, OnDuplicate::Error), (3, OnDuplicate::Last)] {
        let dir = tempfile::tempdir().unwrap();
        let mut builder = id_map().shards(shards).on_duplicate(rule).next_id(300);
        builder.insert_key("new").unwrap();
        builder.insert_key("old").unwrap();
        builder.insert_u64("old", 256).unwrap();
        builder.insert_u64("older", 1).unwrap();
        builder.insert_key("newer").unwrap();
        builder.insert_key("older").unwrap();
        builder.insert_key("new").unwrap();
        builder.write_to_path(&dir).unwrap();

        let index = Index::load(&dir).unwrap();
        index.verify().unwrap();
        let used = (0..400).filter_map(|id| Some((id, str::from_utf8(index.key_of(id)?).ok()?)));
        assert!(used.eq([(1, "older"), (256, "old"), (300, "new"), (301, "newer")]));
        assert_eq!((index.len(), index.next_id()), (4, Some(302)));
    }
    let emptied = open(id_map().next_id(9));
    emptied.verify().unwrap();
    assert_eq!((emptied.next_id(), emptied.key_of(0)), (Some(9), None));

    let mut builder = id_map().next_id(2);
    builder.insert_key("new").unwrap();
    builder.insert_u64("old", 5).unwrap();
    assert_eq!(open(builder).get_u64("new"), Some(6));
}

#[test]
fn given_ids_must_not_contradict_each_other() {
    let giving = |ids: &[(&str, u64)]| {
        let mut builder = id_map();
        ids.iter()
            .for_each(|(key, id)| builder.insert_u64(key, *id).unwrap());
        refusal(builder)
    };
    let shared = giving(&[("b", 4), ("c", 0), ("a", 4)]);
    assert!(matches!(
        shared,
        Error::SharedId {
            id: 4,
            first: 0,
            second: 2,
            ..
        }
    ));
    assert!(matches!(
        giving(&[("a", 0), ("a", 1)]),
        Error::Duplicate { .. }
    ));
    for id in [1 << 24, u64::MAX] {
        assert!(giving(&[("a", id)]).to_string().contains("too far apart"));
    }
}

#[test]
fn options_that_do_not_fit_an_id_map_are_refused() {
    for (builder, hint) in [
        (id_map().format_version(1), "version 1"),
        (id_map().shard(Shard::new(1, 0, 2)), "all shards"),
        (id_map().next_id(u64::MAX), "2^40"),
        (Builder::new().next_id(1), "ValueType::Id"),
    ] {
        assert!(refusal(builder).to_string().contains(hint), "{hint}");
    }
    assert!(id_map().insert("key", "value").is_err());
}
