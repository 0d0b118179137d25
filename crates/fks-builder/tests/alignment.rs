//! `Builder::align`: every value starts at a multiple, wherever its record lies.

mod common;

use common::{Pairs, bytes, check, filled, twins, write};
use fks_builder::{Builder, OnDuplicate, ValueType};
use fks_reader::{Index, Stats};
use rand::SeedableRng;
use rand::rngs::StdRng;

const ALIGNS: [usize; 7] = [1, 2, 4, 8, 16, 32, 64];

type Lengths = std::ops::RangeInclusive<usize>;

fn aligned(align: usize) -> Builder {
    Builder::new().align(align).seed(7)
}

/// Distinct keys, of at least 3 bytes, with random values.
fn random(count: u32, keys: Lengths, values: Lengths) -> Pairs {
    let mut rng = StdRng::seed_from_u64(count.into());
    let pair = |number: u32| {
        let mut key = bytes(&mut rng, keys.clone());
        key[..3].copy_from_slice(&number.to_le_bytes()[..3]);
        (key, bytes(&mut rng, values.clone()))
    };
    (0..count).map(pair).collect()
}

/// Builds, and checks the answers and each value's offset.
fn builds_aligned(align: usize, pairs: &Pairs) -> Stats {
    let file = write(filled(aligned(align), pairs)).0;
    let index = Index::from_bytes(&file[..]).unwrap();
    for (key, _) in pairs {
        let at = index.get(key).unwrap().as_ptr().addr() - file.as_ptr().addr();
        assert_eq!(at % align, 0, "key {key:?}");
    }
    assert_eq!(index.alignment(), Some(align));
    check(&index, pairs)
}

#[test]
fn values_are_aligned_in_every_layout() {
    for align in ALIGNS {
        for count in [0, 1, 9, 700] {
            for (keys, values) in [
                (8..=8, 8..=8),
                (16..=16, 48..=48),
                (3..=3, 5..=5),
                (3..=30, 12..=12),
                (3..=30, 0..=0),
                (3..=90, 0..=120),
                (8..=8, 256..=256),
                (3..=40, 900..=1100),
            ] {
                builds_aligned(align, &random(count, keys, values));
            }
        }
    }
}

#[test]
fn values_are_aligned_behind_stubs_and_in_wide_blocks() {
    for align in ALIGNS {
        let mut pairs = random(300, 32..=32, 32..=32);
        pairs.extend(twins(7, 3).into_iter().map(|key| (key, vec![1; 32])));
        let stats = builds_aligned(align, &pairs);
        assert!(stats.wide_blocks > 0 && (stats.layout == "fixed") == (align <= 32));

        // The last two need the long form of a heap record's lengths.
        let large = [(7, 301), (9, 5001), (4097, 3), (5, 1 << 20)];
        pairs.extend(large.map(|(key, value)| (vec![0xff; key], vec![2; value])));
        let stats = builds_aligned(align, &pairs);
        assert!(stats.wide_blocks > 0 && stats.heap_records >= 7);
    }
}

#[test]
fn padding_takes_little_more_than_it_must() {
    for (align, keys, values) in [
        (8, 8..=8, 24..=24),
        (4, 8..=32, 16..=16),
        (8, 8..=32, 24..=24),
        (16, 3..=20, 0..=60),
        (64, 8..=8, 16..=16),
        (64, 8..=8, 64..=64),
        (64, 8..=8, 512..=512),
    ] {
        let pairs = random(9000, keys, values);
        let plain = write(filled(Builder::new().seed(7), &pairs));
        let stats = builds_aligned(align, &pairs);
        // A record and its length cannot take less than this.
        let least = |(key, value): &(Vec<u8>, Vec<u8>)| {
            (1 + key.len() + value.len()).next_multiple_of(align) as u64
        };
        let least: u64 = pairs.iter().map(least).sum();
        assert!(
            stats.file_bytes < least * 9 / 8 + 10 * stats.keys,
            "{align}: {stats:?}"
        );
        if stats.layout == "fixed" {
            assert!(stats.file_bytes < plain.1.file_bytes + 200);
        } else if stats.heap_records < stats.keys {
            assert!(
                stats.heap_records + 8 * stats.wide_blocks < stats.keys / 100,
                "{align}: {stats:?}"
            );
        }
        assert_eq!(stats.layout == "fixed", least == 40 * 9000 && align == 8);
    }
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_memory() {
    let mut pairs = random(60_000, 3..=20, 0..=40);
    for (number, (_, value)) in pairs.iter_mut().enumerate().step_by(5) {
        value.resize(200 + number % 1000, 3);
    }
    let (spilled, report) = write(filled(aligned(16).memory(0).threads(1), &pairs));
    assert!(report.spilled_bytes > 0);
    assert!(spilled == write(filled(aligned(16).threads(3), &pairs)).0);
    Index::from_bytes(spilled).unwrap().verify().unwrap();
}

#[test]
fn aligned_integers_have_eight_bytes_in_every_shard() {
    for value_type in [
        ValueType::U64,
        ValueType::Row,
        ValueType::Id,
        ValueType::I64,
    ] {
        let dir = tempfile::tempdir().unwrap();
        let mut builder = aligned(8).value_type(value_type).shards(5);
        let sign = if value_type == ValueType::I64 { -1 } else { 1 };
        let key = |number: i64| format!("{number:0>0$}", [1, 300, 2000][number as usize % 3]);
        for number in 0..300 {
            match value_type {
                ValueType::I64 => builder.insert_i64(key(number), -number),
                ValueType::U64 => builder.insert_u64(key(number), number as u64),
                _ => builder.insert_key(key(number)),
            }
            .unwrap();
        }
        builder.write_to_path(&dir).unwrap();
        let index = Index::load(&dir).unwrap();
        index.verify().unwrap();
        let numbers = index.typed::<i64>().unwrap();
        assert!((0..300).all(|number| numbers.get(key(number)) == Some(&(sign * number).to_le())));
    }
}

#[test]
fn each_of_several_values_is_aligned() {
    let all = |align| aligned(align).on_duplicate(OnDuplicate::All);
    // The keys have from 1 to 63 values, of one length or of many.
    let key = |number: usize| format!("key {}", number.isqrt());
    for lengths in [&[12][..], &[0, 4, 40, 2000, 8]] {
        let value = |number: usize| vec![number as u32; lengths[number % lengths.len()] / 4];
        for align in [4, 64] {
            let mut builder = all(align);
            let stored =
                |number| Vec::from_iter(value(number).into_iter().flat_map(u32::to_ne_bytes));
            builder.extend((0..1024).map(|number| (key(number), stored(number))));
            let dir = tempfile::tempdir().unwrap();
            builder.write_to_path(dir.path().join("index")).unwrap();
            let index = Index::load(dir.path().join("index")).unwrap();
            index.verify().unwrap();
            assert!(
                index
                    .iter()
                    .all(|(_, value)| value.as_ptr().addr() % align == 0)
            );
            let typed = index.typed::<[u32]>().unwrap();
            let found = (0..32).flat_map(|root| typed.get_all(key(root * root)));
            assert!(found.eq((0..1024).map(value)));
        }
    }

    let mut builder = all(8).value_type(ValueType::I64);
    (0..5).for_each(|number| builder.insert_i64("key", -number).unwrap());
    let index = common::open(builder);
    index.verify().unwrap();
    assert!(
        index
            .get_all("key")
            .eq((0..5i64).map(|number| (-number).to_le_bytes()))
    );
}

#[test]
#[allow(unsafe_code)]
fn an_update_keeps_the_alignment() {
    let dir = tempfile::tempdir().unwrap();
    let mut pairs = random(500, 3..=20, 8..=8);
    filled(aligned(8).shards(3), &pairs)
        .write_to_path(&dir)
        .unwrap();
    let more = vec![(b"another".to_vec(), vec![1; 24])];
    // SAFETY: nothing writes to the shards in place.
    let update = unsafe { Builder::update(&dir) }.unwrap();
    filled(update, &more).write_to_path(&dir).unwrap();
    pairs.extend(more);
    let index = Index::load(&dir).unwrap();
    check(&index, &pairs);
    assert_eq!(index.typed::<[u64]>().unwrap().iter().count(), 501);
    assert!(index.typed::<u64>().is_err());
}

#[test]
fn what_cannot_be_aligned_is_refused() {
    for (mut builder, why) in [
        (aligned(0), "must be 1, 2, 4"),
        (aligned(12), "must be 1, 2, 4"),
        (aligned(128), "must be 1, 2, 4"),
        (aligned(4).compress(true), "--align or --compress"),
        (
            aligned(4).format_version(1),
            "version 1 cannot hold aligned",
        ),
    ] {
        let error = builder.insert("key", "value").unwrap_err().to_string();
        assert!(error.contains(why), "{error}");
    }
}
