//! Several values a key: all are kept, in the order of the input.

mod common;

use std::collections::HashMap;
use std::io::Cursor;

use common::{Pairs, bytes, filled, open, twins, write};
use fks_builder::{Builder, OnDuplicate, Shard, ValueType, publish_shards, shard_of};
use fks_reader::{Index, OpenOptions, Reader, Stored, decode_i64, decode_u64};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

fn multimap() -> Builder {
    Builder::new().on_duplicate(OnDuplicate::All).seed(7)
}

fn by_key(pairs: impl IntoIterator<Item = (Vec<u8>, Vec<u8>)>) -> HashMap<Vec<u8>, Vec<Vec<u8>>> {
    let mut model = HashMap::<_, Vec<_>>::new();
    for (key, value) in pairs {
        model.entry(key).or_default().push(value);
    }
    model
}

fn check<B: AsRef<[u8]>>(reader: &Reader<Index<B>>, pairs: &Pairs) {
    reader.verify().unwrap();
    let model = by_key(pairs.clone());
    assert!(reader.is_multimap());
    assert_eq!(reader.len(), model.len() as u64);
    assert_eq!(reader.value_count(), pairs.len() as u64);
    for ((key, values), first) in model.iter().zip(reader.get_many(model.keys())) {
        assert_eq!(reader.get_all(key).len(), values.len());
        assert!(reader.get_all(key).map(Stored::to_vec).eq(values.clone()));
        assert!(reader.find(key).unwrap().to_vec() == values[0]);
        assert!(first.unwrap().to_vec() == values[0]);
        assert_eq!(reader.get_all([key, &b"absent"[..]].concat()).len(), 0);
    }
    let listed: Pairs = reader
        .iter()
        .map(|(k, v)| (k.to_vec(), v.to_vec()))
        .collect();
    assert_eq!(listed.chunk_by(|a, b| a.0 == b.0).count(), model.len());
    assert!(by_key(listed) == model);

    let keys = model.keys().map(Vec::len).sum::<usize>();
    let payload = keys + pairs.iter().map(|(_, value)| value.len()).sum::<usize>();
    assert_eq!(reader.stats().unwrap().payload_bytes, payload as u64);
}

fn builds(builder: Builder, pairs: &Pairs) -> Reader<Index<Vec<u8>>> {
    let (file, report) = write(filled(builder, pairs));
    assert_eq!((report.values, report.duplicates), (pairs.len() as u64, 0));
    let reader = Reader::from_bytes(file).unwrap();
    check(&reader, pairs);
    reader
}

/// Pairs of which the first few `keys` have many, and the last few have one or none.
fn skewed(keys: &[Vec<u8>], count: usize, mut value: impl FnMut(&mut StdRng) -> Vec<u8>) -> Pairs {
    let mut rng = StdRng::seed_from_u64(count as u64);
    let pair = |_| {
        let number = keys.len() as f64 * rng.random::<f64>().powi(4);
        (keys[number as usize].clone(), value(&mut rng))
    };
    (0..count).map(pair).collect()
}

fn words(count: usize) -> Vec<Vec<u8>> {
    (0..count).map(|n| format!("word {n}").into()).collect()
}

#[test]
fn values_of_any_lengths_are_kept_in_order() {
    let mut keys = words(400);
    (keys[1], keys[2]) = (vec![], vec![7; 5000]);
    for lengths in [0..=0, 0..=1, 4..=4, 0..=140, 500..=1100] {
        for count in [0, 1, 2, 40, 1500] {
            builds(
                multimap(),
                &skewed(&keys, count, |rng| bytes(rng, lengths.clone())),
            );
        }
    }
    builds(
        multimap(),
        &skewed(&keys[..3], 7, |rng| bytes(rng, 200_000..=1_200_000)),
    );
}

#[test]
fn keys_with_one_digest_keep_their_values_apart() {
    let value = |rng: &mut StdRng| bytes(rng, 0..=9);
    for memory in [0, 1 << 30] {
        let pairs = skewed(&[twins(7, 3), words(60)].concat(), 4000, value);
        let stats = builds(multimap().memory(memory), &pairs).stats().unwrap();
        assert!(stats.wide_blocks > 0);
        let pairs = skewed(&twins(7, 12), 4000, value);
        let stats = builds(multimap().memory(memory), &pairs).stats().unwrap();
        assert!(stats.level1_draws > 1);
    }
}

#[test]
fn keys_with_one_value_stay_in_their_blocks() {
    let mut pairs: Pairs = (0..1000u64)
        .map(|n| (n.to_le_bytes().into(), vec![1]))
        .collect();
    assert_eq!(builds(multimap(), &pairs).stats().unwrap().layout, "fixed");
    pairs.push(pairs[5].clone());
    // A block that happens to be crowded sends its records to the heap too.
    let stats = builds(multimap(), &pairs).stats().unwrap();
    assert!((1..50).contains(&stats.heap_records), "{stats:?}");
}

#[test]
fn an_ordinary_index_gives_one_value_for_each_key() {
    let index = open(filled(Builder::new(), &vec![(vec![1], vec![2; 500]); 2]));
    assert!(!index.is_multimap() && index.value_count() == 1);
    assert!(index.get_all([1]).eq([[2; 500]]));
}

#[test]
fn the_bytes_depend_on_positions_and_not_on_threads_or_memory() {
    // The first key's values are many times what the least memory can sort, or merge at once.
    let pairs = skewed(&words(30), 60_000, |rng| bytes(rng, 0..=20));
    let (expected, _) = write(filled(multimap().threads(1), &pairs));
    let builder = multimap().threads(2).memory(0);
    let mut feeders = [(); 2].map(|()| builder.feeder().unwrap());
    for (position, (key, value)) in pairs.iter().enumerate().rev() {
        feeders[position % 2]
            .insert(position as u64, key, value)
            .unwrap();
    }
    feeders.into_iter().for_each(|f| f.finish().unwrap());
    let (file, report) = write(builder);
    assert!(report.spilled_bytes > 0 && file == expected);
    check(&Reader::from_bytes(file).unwrap(), &pairs);
}

#[test]
fn numbers_are_widened_in_lists_too() {
    let long = "k".repeat(2000);
    let keys = ["a", "b", "a", &long, "a", &long, &long];
    let mut rows = multimap().value_type(ValueType::Row);
    let mut unsigned = multimap().value_type(ValueType::U64);
    let mut signed = multimap().value_type(ValueType::I64);
    for (key, number) in keys.into_iter().zip([1, -2, -3, -4, 1 << 20, 200, -4]) {
        rows.insert_key(key).unwrap();
        unsigned.insert_u64(key, i64::unsigned_abs(number)).unwrap();
        signed.insert_i64(key, number).unwrap();
    }
    let [rows, unsigned, signed] = [rows, unsigned, signed].map(open);
    for index in [&rows, &unsigned, &signed] {
        index.verify().unwrap();
    }
    assert!(rows.get_all("a").flat_map(decode_u64).eq([0, 2, 4]));
    assert!(
        unsigned
            .get_all("a")
            .flat_map(decode_u64)
            .eq([1, 3, 1 << 20])
    );
    assert!(
        signed
            .get_all("a")
            .flat_map(decode_i64)
            .eq([1, -3, 1 << 20])
    );
    assert!(signed.get_all(&long).flat_map(decode_i64).eq([-4, 200, -4]));
    assert_eq!(
        (rows.get_row("a"), signed.get_i64("b")),
        (Some(0), Some(-2))
    );
}

#[test]
fn each_value_is_compressed_alone() {
    let url = |n| format!("https://example.org/catalogue/items/{n}/description").into();
    let keys: Vec<_> = (0..3000).map(url).collect();
    let visit = |rng: &mut StdRng| {
        let times = if rng.random_ratio(1, 500) { 400 } else { 1 };
        let status = rng.random_range(200..204);
        format!("{{\"method\":\"GET\",\"status\":{status}}}")
            .repeat(times)
            .into()
    };
    let pairs = skewed(&keys, 12_000, visit);
    let reader = builds(multimap().compress(true), &pairs);
    assert!(
        reader
            .iter()
            .all(|(key, value)| key.as_plain().or(value.as_plain()).is_none())
    );
    // The usual key length is of the plain keys, which have some 50 bytes.
    let (file, _) = write(filled(multimap().compress(true), &pairs));
    assert_eq!(file[102], 64);
}

#[test]
fn shards_built_together_or_apart_and_subsets_have_all_values() {
    let pairs = skewed(&words(200), 3000, |rng| bytes(rng, 0..=9));
    let [together, apart] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let builder = filled(multimap().shards(3).memory(0), &pairs);
    builder.write_to_path(&together).unwrap();
    let files = [0, 1, 2].map(|number| {
        let (mut own, path) = (pairs.clone(), apart.path().join(number.to_string()));
        own.retain(|(key, _)| shard_of(key, 3) == number);
        let builder = filled(multimap().shard(Shard::new(1, number, 3)), &own);
        builder.write_to_path(&path).unwrap();
        check(&Reader::load(&path).unwrap(), &own);
        path
    });
    publish_shards(&apart, &files).unwrap();
    check(&Reader::load(&together).unwrap(), &pairs);
    check(&Reader::load(&apart).unwrap(), &pairs);

    let subset = OpenOptions::new().load_subset(&together, [1]).unwrap();
    for (key, values) in by_key(pairs) {
        match subset.get_all(&key) {
            Ok(found) => assert!(found.eq(&values) && shard_of(&key, 3) == 1),
            Err(elsewhere) => assert_eq!(elsewhere.shard, shard_of(&key, 3)),
        }
    }
}

#[test]
fn options_that_do_not_fit_a_multimap_are_refused() {
    for (builder, hint) in [
        (multimap().format_version(1), "version 1"),
        (multimap().value_type(ValueType::None), "set"),
        (multimap().value_type(ValueType::Id), "id map"),
    ] {
        let error = builder.write_to(Cursor::new(Vec::new())).unwrap_err();
        assert!(error.to_string().contains(hint), "{error}");
    }
}
