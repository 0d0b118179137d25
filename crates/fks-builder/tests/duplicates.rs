//! Repeated keys, in memory, spilled and fed by several threads.

mod common;

use common::*;
use fks_builder::{Builder, Error, OnDuplicate, ValueType};

const BUDGETS: [u64; 2] = [1, 1 << 30];

/// Feeds `pairs` backwards from three threads, so that only positions tell their order.
fn fed_out_of_order(builder: Builder, pairs: &Pairs) -> Builder {
    std::thread::scope(|scope| {
        for thread in 0..3 {
            let mut feeder = builder.feeder().unwrap();
            scope.spawn(move || {
                for (position, (key, value)) in
                    pairs.iter().enumerate().rev().skip(thread).step_by(3)
                {
                    feeder.insert(position as u64, key, value).unwrap();
                }
                feeder.finish().unwrap();
            });
        }
    });
    builder
}

/// Values for one key: both small, both large with the last byte differing, and one of each.
fn conflicts() -> [(Vec<u8>, Vec<u8>); 3] {
    let large = |last| [vec![0; 300_000], vec![last]].concat();
    [
        (b"one".into(), b"two".into()),
        (large(1), large(2)),
        (vec![], large(0)),
    ]
}

fn far_apart(early: &[u8], late: &[u8]) -> Pairs {
    let twice = |value: &[u8]| vec![(b"twice".to_vec(), value.to_vec())];
    let mut pairs = sample(20_000);
    pairs.splice(3..3, twice(early));
    pairs.extend(twice(late));
    pairs
}

#[test]
fn a_conflict_names_the_key_and_both_positions() {
    for (early, late) in conflicts() {
        for memory in BUDGETS {
            let builder =
                fed_out_of_order(Builder::new().memory(memory), &far_apart(&early, &late));
            match builder.write_to(std::io::Cursor::new(Vec::new())) {
                Err(Error::Duplicate {
                    key, first, second, ..
                }) => assert_eq!((&key[..], first, second), (&b"twice"[..], 3, 20_001)),
                other => panic!("{other:?}"),
            }
        }
    }
}

#[test]
fn of_many_conflicts_the_earliest_is_named_safely() {
    let mut pairs = vec![
        (b"\x1b[2J\n".repeat(30), vec![1]),
        (b"\x1b[2J\n".repeat(30), vec![2]),
    ];
    pairs.extend(
        sample(500)
            .into_iter()
            .flat_map(|(key, value)| [(key.clone(), value), (key, vec![])]),
    );
    let error = filled(Builder::new(), &pairs)
        .write_to(std::io::Cursor::new(Vec::new()))
        .unwrap_err();
    let message = error.to_string();
    assert!(
        message.contains("records 0 and 1") && message.contains('…'),
        "{message}"
    );
    assert!(!message.contains(char::is_control));
}

#[test]
fn first_and_last_follow_input_order() {
    for (early, late) in conflicts() {
        for memory in BUDGETS {
            for (rule, expected) in [(OnDuplicate::First, &early), (OnDuplicate::Last, &late)] {
                let builder = Builder::new().memory(memory).on_duplicate(rule);
                let index = open(fed_out_of_order(builder, &far_apart(&early, &late)));
                assert!(index.get("twice") == Some(expected) && index.len() == 20_001);
            }
        }
    }
}

#[test]
fn equal_repeats_are_merged_and_counted() {
    let mut pairs = sample(1000);
    pairs.extend([(b"large".to_vec(), vec![9; 5000]), (vec![9; 5000], vec![])]);
    for memory in BUDGETS {
        let (bytes, report) = write(filled(
            Builder::new().seed(1).memory(memory),
            &[&pairs[..]; 3].concat(),
        ));
        assert_eq!((report.keys, report.duplicates), (1002, 2004));
        assert!(bytes == write(filled(Builder::new().seed(1), &pairs)).0);
    }
}

#[test]
fn one_key_a_million_times() {
    for (memory, rule, row) in [
        (1, OnDuplicate::Error, 0),
        (1 << 20, OnDuplicate::Last, 999_999),
        (1 << 30, OnDuplicate::First, 0),
    ] {
        let mut builder = Builder::new()
            .memory(memory)
            .value_type(ValueType::Row)
            .on_duplicate(rule);
        for _ in 0..1_000_000 {
            builder.insert_key("again").unwrap();
        }
        let index = open(builder);
        assert_eq!((index.len(), index.get_row("again")), (1, Some(row)));
    }
}
