//! A compressed index gives back what went in, and is only written where it is smaller.

mod common;

use std::collections::HashMap;
use std::io::Cursor;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use common::{Pairs, bytes, filled, twins, write};
use fks_builder::{Builder, Error, KeyType, MAX_KEY_LEN, Stage, ValueType};
use fks_reader::{Instructions, Reader, Stats};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

fn compressing() -> Builder {
    Builder::new().compress(true).seed(5)
}

/// `len` bytes of made-up words, of which a few are common and most are rare.
fn text(rng: &mut StdRng, len: usize) -> Vec<u8> {
    let mut text = Vec::new();
    while text.len() < len {
        let rarity = rng.random_range(1..=8);
        let number: u64 = rng.random_range(0..1 << rarity);
        text.extend(format!("{:x} ", number.wrapping_mul(0x9e37_79b9_7f4a) >> 24).bytes());
    }
    text.truncate(len);
    text
}

fn articles(count: usize) -> Pairs {
    let rng = &mut StdRng::seed_from_u64(1);
    let article = |number| {
        let key = format!("https://example.org/articles/{number}/index.html");
        (key.into_bytes(), text(rng, number % 150))
    };
    (0..count).map(article).collect()
}

/// Builds, and checks every way of reading against `pairs`.
fn reads_back(builder: Builder, pairs: &Pairs) -> Stats {
    let (file, report) = write(filled(builder, pairs));
    let (reader, mut buffer) = (Reader::from_bytes(&file).unwrap(), Vec::new());
    reader.verify().unwrap();
    let model: HashMap<_, _> = pairs.iter().cloned().collect();
    let listed: Pairs = reader
        .iter()
        .map(|(k, v)| (k.to_vec(), v.to_vec()))
        .collect();
    assert!(listed.len() == model.len() && HashMap::from_iter(listed) == model);

    let near = |(key, _): &(Vec<u8>, _)| {
        let shorter = &key[..key.len().saturating_sub(1)];
        [
            key.clone(),
            shorter.to_vec(),
            [key, &b"\0"[..]].concat(),
            [shorter, b"?"].concat(),
        ]
    };
    let probes: Vec<_> = pairs.iter().flat_map(near).collect();
    for instructions in Instructions::ALL {
        let Some(reader) = reader.clone().with_instructions(instructions) else {
            continue;
        };
        assert_eq!(reader.get_many(&probes).count(), probes.len());
        for (probe, found) in probes.iter().zip(reader.get_many(&probes)) {
            let expected = model.get(probe).map(|value| &value[..]);
            assert!(reader.get(probe, &mut buffer) == expected, "get {probe:?}");
            assert!(found.map(|value| value.read(&mut buffer)) == expected);
            assert_eq!(reader.contains(probe), expected.is_some());
        }
    }
    let stats = reader.stats().unwrap();
    let plain_len: usize = model.iter().map(|(k, v)| k.len() + v.len()).sum();
    assert_eq!(
        [stats.payload_bytes, report.payload_bytes],
        [plain_len as u64; 2]
    );
    stats
}

#[test]
fn text_shrinks_and_small_inputs_never_grow() {
    for count in [0, 1, 10, 100, 150, 200, 300, 500, 1000, 5000] {
        let pairs = articles(count);
        let plain = write(filled(Builder::new().seed(5), &pairs)).1.file_bytes;
        let stats = reads_back(compressing(), &pairs);
        assert!(stats.file_bytes <= plain, "{count} keys");
        assert!(count < 5000 || stats.file_bytes < plain / 2, "{stats:?}");
    }
}

#[test]
fn data_that_does_not_shrink_gives_the_plain_file() {
    let rng = &mut StdRng::seed_from_u64(2);
    for (keys, values) in [(16..=16, 16..=16), (4..=40, 0..=300)] {
        let mut pair = |_| (bytes(rng, keys.clone()), bytes(rng, values.clone()));
        let pairs: Pairs = (0..3000).map(&mut pair).collect();
        let [plain, compressed] =
            [false, true].map(|on| write(filled(compressing().compress(on), &pairs)).0);
        assert!(plain == compressed);
    }
}

#[test]
fn strings_of_every_length_and_kind_come_back() {
    let (rng, mut pairs) = (&mut StdRng::seed_from_u64(3), articles(6000));
    for len in (0..300).chain(1015..1035).chain([4094, 4095, 5000]) {
        let zeros_last = [text(rng, len), vec![0; len % 4]].concat();
        for string in [
            text(rng, len),
            bytes(rng, len..=len),
            vec![0; len],
            zeros_last,
        ] {
            pairs.push((string.clone(), string));
        }
    }
    let stats = reads_back(compressing(), &pairs);
    assert!(
        stats.stored_bytes < stats.payload_bytes * 3 / 4,
        "{stats:?}"
    );
}

#[test]
fn a_string_that_does_not_shrink_is_stored_plain() {
    let (rng, mut pairs) = (&mut StdRng::seed_from_u64(4), articles(3000));
    pairs.extend((0..50).map(|number| (vec![number], bytes(rng, 30..=30))));
    let reader = Reader::from_bytes(write(filled(compressing(), &pairs)).0).unwrap();
    assert!(reader.plain().is_none());
    let is_plain = |(key, value): &(Vec<u8>, Vec<u8>)| {
        reader.find(key).unwrap().as_plain() == Some(&value[..])
    };
    assert!(pairs[3000..].iter().all(is_plain) && !is_plain(&pairs[100]));
}

#[test]
fn values_longer_than_a_buffer_are_coded_in_parts() {
    let (rng, mut pairs) = (&mut StdRng::seed_from_u64(5), articles(100));
    for (key, len) in (0..).zip([256 << 10, (256 << 10) + 1, 512 << 10, 700_001]) {
        pairs.push((vec![key, 0], text(rng, len)));
    }
    pairs.push((b"zeros".to_vec(), vec![0; 600_000]));
    pairs.push((b"noise".to_vec(), bytes(rng, 300_000..=300_000)));
    let stats = reads_back(compressing().memory(0), &pairs);
    assert!(stats.stored_bytes < stats.payload_bytes / 2, "{stats:?}");
}

#[test]
fn keys_alone_are_coded_beside_values_that_are_not() {
    let rng = &mut StdRng::seed_from_u64(6);
    let keys = || (0..2000).map(|number| format!("{}{number}", "/some/long/path".repeat(20)));
    let mut pairs: Pairs = keys().map(|key| (key.into(), bytes(rng, 0..=9))).collect();
    pairs.push((b"noise".to_vec(), bytes(rng, 300_000..=300_000)));
    pairs.push((vec![b'k'; MAX_KEY_LEN], vec![1]));
    let stats = reads_back(compressing(), &pairs);
    assert!(
        stats.stored_bytes < stats.payload_bytes - 400_000,
        "{stats:?}"
    );

    let mut builder = compressing().value_type(ValueType::Row);
    keys().for_each(|key| builder.insert_key(key).unwrap());
    let reader = Reader::from_bytes(write(builder).0).unwrap();
    reader.verify().unwrap();
    assert!(reader.plain().is_none());
    for (row, key) in (0..).zip(keys()) {
        assert_eq!([reader.get_row(&key), reader.get_u64(&key)], [Some(row); 2]);
    }
}

/// Such keys have the shape of the word keys for which lookups take a short cut.
#[test]
fn keys_that_all_code_to_one_length_are_found() {
    let mut fixed_lengths = Vec::new();
    for words in 1..12 {
        let word = |number: usize| format!("<{}>", char::from(b'a' + number as u8 % 20)).repeat(5);
        let key = |number: usize| {
            let digits = [number, number / 20, number / 400].into_iter().cycle();
            digits
                .take(words)
                .map(word)
                .collect::<String>()
                .into_bytes()
        };
        let pairs: Pairs = (0..2000).map(|number| (key(number), vec![])).collect();
        let stats = reads_back(compressing(), &pairs);
        if stats.layout == "fixed" && stats.dictionary_bytes > 0 {
            fixed_lengths.push(stats.stored_bytes / stats.keys);
        }
    }
    assert!(fixed_lengths.contains(&8), "{fixed_lengths:?}");
}

#[test]
fn integer_keys_stay_plain() {
    let numbered = |(number, (_, value)): (u64, _)| (number.to_le_bytes().to_vec(), value);
    let pairs = (0..).zip(articles(3000)).map(numbered).collect();
    let (file, _) = write(filled(compressing().key_type(KeyType::U64), &pairs));
    let reader = Reader::from_bytes(file).unwrap();
    assert!(reader.plain().is_none() && reader.iter().all(|(key, _)| key.as_plain().is_some()));
    reads_back(compressing().key_type(KeyType::U64), &pairs);
}

#[test]
fn wide_blocks_and_later_draws_hash_the_plain_key() {
    for (count, is_redrawn) in [(3, false), (100, true)] {
        let mut pairs = articles(2000);
        pairs.extend(twins(5, count).into_iter().map(|key| (key, vec![1])));
        let stats = reads_back(compressing(), &pairs);
        assert_eq!(stats.level1_draws > 1, is_redrawn);
        assert!(is_redrawn || stats.wide_blocks > 0);
        let reader = Reader::from_bytes(write(filled(compressing(), &pairs)).0).unwrap();
        assert!(reader.iter().any(|(key, _)| key.as_plain().is_none()));
    }
}

#[test]
fn the_bytes_do_not_depend_on_threads_memory_or_order() {
    let (rng, mut pairs) = (&mut StdRng::seed_from_u64(7), articles(30_000));
    pairs.extend((0..20).map(|key| (vec![key], text(rng, 900 + 15_000 * usize::from(key)))));
    let expected = write(filled(compressing().threads(1), &pairs)).0;
    for (memory, threads) in [(0, 2), (3_000_001, 1), (1 << 30, 7)] {
        pairs.reverse();
        let builder = compressing().memory(memory).threads(threads);
        let (file, report) = write(filled(builder, &pairs));
        assert_eq!(report.spilled_bytes > 0, memory < 1 << 30);
        assert!(file == expected, "{memory} bytes, {threads} threads");
    }
}

#[test]
fn the_stage_reports_progress_and_can_be_cancelled() {
    let (seen, flag) = (Arc::new(Mutex::new(None)), Arc::new(AtomicBool::new(false)));
    let (log, cancel) = (seen.clone(), flag.clone());
    let builder = compressing().cancel_flag(flag).progress(move |progress| {
        if progress.stage == Stage::Compressing && progress.done > 0 {
            *log.lock().unwrap() = Some(progress.total);
            cancel.store(true, Ordering::Relaxed);
        }
    });
    let result = filled(builder, &articles(3000)).write_to(Cursor::new(Vec::new()));
    assert!(matches!(result, Err(Error::Cancelled)));
    assert_eq!(*seen.lock().unwrap(), Some(3000));
}

#[test]
fn format_1_refuses_it() {
    let error = compressing()
        .format_version(1)
        .insert("k", "v")
        .unwrap_err();
    assert!(
        error.to_string().contains("cannot be compressed"),
        "{error}"
    );
}
