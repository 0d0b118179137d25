//! Key sets that have broken other static indexes, and random ones, against `HashMap`.

mod common;

use common::*;
use fks_builder::{Builder, KeyType, MAX_KEY_LEN, OnDuplicate, ValueType};
use fks_format::hash::Family;
use fks_format::header::Header;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

fn seeded(seed: u64) -> Builder {
    Builder::new().seed(seed)
}

#[test]
fn every_small_size_under_many_seeds() {
    for count in 0..300 {
        for seed in 0..if count < 20 { 20 } else { 2 } {
            let seed = seed + 100 * count as u64;
            builds(seeded(seed), &sample(count));
            builds(
                seeded(seed),
                &numbered((0..count as u64).map(u64::to_le_bytes)),
            );
        }
    }
}

#[test]
fn random_shapes_match_a_hash_map() {
    let limits = [0, 1, 3, 8, 9, 20, 32, 33, 64, 190, 260, 1100, 5000];
    for seed in 0..150 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let mut lengths = || {
            let longest = limits[rng.random_range(0..limits.len())];
            [0, longest / 2, longest, longest][rng.random_range(0..4)]..=longest
        };
        let (keys, values) = (lengths(), lengths());
        let count = rng.random_range(0..300_000 / (60 + keys.end() + values.end()));
        let pairs = (0..count)
            .map(|_| (bytes(rng, keys.clone()), bytes(rng, values.clone())))
            .collect();
        builds(seeded(seed).on_duplicate(OnDuplicate::Last), &pairs);
    }
}

#[test]
fn every_fixed_width_is_chosen_unasked() {
    for width in 1..=64 {
        let rng = &mut StdRng::seed_from_u64(width as u64);
        let pairs = (0..2500)
            .map(|_| (bytes(rng, width..=width), vec![]))
            .collect();
        assert_eq!(builds(seeded(1), &pairs).layout, "fixed");
    }
}

#[test]
fn a_crowded_last_block_keeps_its_records_within_reach() {
    // Under these seeds the last block would run on into the tail, past what a slot can say.
    for (seed, last) in [(37797, 255u8), (99657, 63)] {
        builds(
            seeded(seed),
            &(0..=last).map(|byte| (vec![byte], vec![])).collect(),
        );
    }
}

#[test]
fn evenly_spaced_integers_fill_buckets_like_random_keys() {
    for shift in (0..52).step_by(3) {
        let numbers = || (0..4000u64).map(|number| number << shift);
        for pairs in [
            numbered(numbers().map(u64::to_le_bytes)),
            numbered(numbers().map(|n| n.to_string())),
        ] {
            let stats = builds(seeded(shift), &pairs);
            assert!(
                (7500..8500).contains(&stats.slots),
                "shift {shift}: {}",
                stats.slots
            );
        }
    }
}

#[test]
fn a_function_that_loads_blocks_unevenly_is_drawn_again() {
    for (seed, suffix, version) in [(1677, &[][..], 1), (1677, &[], 2), (21, &[7; 8], 2)] {
        let stats = |seed| {
            let mut builder = seeded(seed).format_version(version);
            for number in 0..60_000u64 {
                builder
                    .insert([&number.to_be_bytes(), suffix].concat(), [0; 8])
                    .unwrap();
            }
            open(builder).stats().unwrap()
        };
        let (unlucky, usual) = (stats(seed), stats(1));
        assert!(
            unlucky.level1_draws > 1 && unlucky.wide_blocks == 0,
            "{unlucky:?}"
        );
        assert_eq!(unlucky.file_bytes, usual.file_bytes);
    }
}

#[test]
fn records_of_one_size_move_along_rather_than_make_a_block_wide() {
    let rng = &mut StdRng::seed_from_u64(3);
    // Without that, about one block in 800 of these would be wide.
    let pairs = (0..100_000)
        .map(|_| (bytes(rng, 20..=20), vec![]))
        .collect();
    let index = open(filled(seeded(3), &pairs));
    index.verify().unwrap();
    assert_eq!(index.stats().unwrap().wide_blocks, 0);
}

#[test]
fn keys_that_differ_only_in_length() {
    builds(seeded(1), &numbered(["", "a", "a\0", "a\0\0"]));
    for byte in [0, b'a', 0xff] {
        builds(seeded(2), &numbered((0..600).map(|len| vec![byte; len])));
    }
}

#[test]
fn keys_that_differ_in_one_byte_anywhere() {
    let lengths = (1..=70).chain([255, 256, 257, 300]);
    let flipped = |len: usize| {
        (0..len).map(move |at| (0..len).map(|i| u8::from(i == at)).collect::<Vec<_>>())
    };
    let stats = builds(seeded(3), &numbered(lengths.flat_map(flipped)));
    assert!(stats.max_bucket < 10);
}

#[test]
fn a_long_common_prefix_and_the_longest_key() {
    builds(
        seeded(4),
        &numbered((0..300).map(|number| format!("{}{number}", "x".repeat(4096)))),
    );
    builds(
        seeded(4),
        &numbered([4094, 4095, 4096, MAX_KEY_LEN].map(|len| vec![7; len])),
    );
}

#[test]
fn zeros_ones_and_empty_values_are_told_from_absent() {
    builds(seeded(5), &vec![(vec![], vec![])]);
    builds(
        seeded(5),
        &vec![(vec![0; 20], vec![]), (vec![0xff; 20], vec![])],
    );
    for seed in 0..50 {
        let index = open(filled(
            seeded(seed),
            &numbered((1..40u64).map(u64::to_le_bytes)),
        ));
        assert_eq!((index.get(0u64), index.get(u64::MAX)), (None, None));
    }
}

#[test]
fn rows_sets_and_integers() {
    let mut rows = seeded(6).value_type(ValueType::Row);
    let long = "k".repeat(2000);
    for key in ["zero", "one", "zero", &long]
        .into_iter()
        .map(String::from)
        .chain((4..300).map(|n| n.to_string()))
    {
        rows.insert_key(key).unwrap();
    }
    let rows = open(rows);
    rows.verify().unwrap();
    let found = ["zero", "one", &long, "299", "300"].map(|key| rows.get_row(key));
    assert_eq!(found, [Some(0), Some(1), Some(3), Some(299), None]);
    assert!(rows.iter().all(|(_, value)| value.len() == 2));

    let mut set = seeded(6).value_type(ValueType::None);
    set.insert_key("in").unwrap();
    let set = open(set);
    assert_eq!(
        (set.get("in"), set.contains("out"), set.get_row("in")),
        (Some(&[][..]), false, None)
    );

    let bytes = vec![
        (b"text".to_vec(), b"42".to_vec()),
        (b"word".to_vec(), 42u64.to_le_bytes().to_vec()),
    ];
    let bytes = open(filled(seeded(6), &bytes));
    assert_eq!(
        (bytes.get_u64("text"), bytes.get_u64("word")),
        (None, Some(42))
    );

    for bits in 0..64 {
        let mut numbers = seeded(bits)
            .key_type(KeyType::U64)
            .value_type(ValueType::U64);
        numbers.insert_u64(1u64, u64::MAX >> bits).unwrap();
        numbers.insert_u64(2u64, 0).unwrap();
        let numbers = open(numbers);
        assert_eq!(
            [1u64, 2, 3].map(|key| numbers.get_u64(key)),
            [Some(u64::MAX >> bits), Some(0), None]
        );
        assert_eq!(
            (numbers.key_type(), numbers.get_row(1u64)),
            (KeyType::U64, None)
        );
    }
}

#[test]
fn distinct_keys_with_one_digest_are_all_kept() {
    for memory in [1, 1 << 30] {
        for (count, draws) in [(2, 1), (20, 1), (40, 2), (1000, 2)] {
            let pairs = [numbered(twins(7, count)), sample(3000)].concat();
            let stats = builds(seeded(7).memory(memory), &pairs);
            assert_eq!(stats.level1_draws, draws);
            assert!(draws > 1 || (stats.wide_blocks > 0 && stats.max_bucket >= count));
        }
        // The same in the fixed layout.
        let others = (0..500u64).map(|number| [number; 4].map(u64::to_le_bytes).concat());
        let stats = builds(
            seeded(7).memory(memory),
            &numbered(twins(7, 3).into_iter().chain(others)),
        );
        assert!(stats.layout == "fixed" && stats.wide_blocks > 0);
    }
}

#[test]
fn a_few_huge_values_leave_the_file_near_the_payload() {
    let mut pairs = sample(5000);
    pairs.extend(
        [(1 << 20) - 1, 1 << 20, 5 << 20]
            .map(|len: usize| (len.to_string().into(), vec![len as u8; len])),
    );
    let stats = builds(seeded(8), &pairs);
    assert!(stats.file_bytes < stats.payload_bytes + 5000 * 12);
}

#[test]
fn overhead_stays_small_and_lookups_stay_in_their_blocks() {
    let rng = &mut StdRng::seed_from_u64(9);
    for (keys, values, most) in [
        (8..=32, 8, 12),
        (8..=8, 8, 8),
        (20..=20, 0, 8),
        (16..=16, 4, 8),
    ] {
        let pairs = (0..40_000)
            .map(|_| (bytes(rng, keys.clone()), vec![1; values]))
            .collect();
        let stats = open(filled(seeded(9), &pairs)).stats().unwrap();
        assert!(
            stats.file_bytes - stats.payload_bytes <= most * stats.keys,
            "{stats:?}"
        );
        assert!(stats.heap_records < stats.keys / 200, "{stats:?}");
    }
}

#[test]
fn only_keys_of_over_one_word_get_the_vector_hash() {
    for (last, family) in [("8 bytes.", Family::Nh64), ("9 bytes..", Family::Nh32)] {
        let pairs = numbered(["", "a", "five.", last]);
        let (file, _) = write(filled(seeded(1), &pairs));
        let header = Header::decode(&file, file.len() as u64).unwrap();
        assert_eq!(header.family, family);
        builds(seeded(1), &pairs);
    }
}
