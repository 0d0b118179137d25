//! Keys and values that are numbers.

mod common;

use std::io::Cursor;

use common::{open, twins, write};
use fks_builder::{Builder, Error, IntKey, Key, KeyType, ValueType};
use fks_reader::{Index, decode_f64, decode_i64};

fn stored(key: impl Key) -> Vec<u8> {
    key.key_bytes().as_ref().to_vec()
}

fn signed() -> Builder {
    Builder::new().value_type(ValueType::I64).seed(7)
}

/// None of this names a type. It compiles only while `u64` is the one integer that is a `Key`.
#[test]
fn an_integer_literal_is_a_u64_key() {
    let mut builder = Builder::new().key_type(KeyType::U64);
    for id in 0..1000 {
        builder.insert(id, "small").unwrap();
    }
    builder.insert(5_000_000_000, "large").unwrap();
    builder.insert(1 << 63, "top").unwrap();
    let index = open(builder);
    assert_eq!(index.get(1), Some(&b"small"[..]));
    assert_eq!(index.get(5_000_000_000), Some(&b"large"[..]));
    assert_eq!(index.get(9_223_372_036_854_775_808), Some(&b"top"[..]));
    for id in 0..1000 {
        assert!(index.contains(id) && size_of_val(&id) == 8);
    }
    assert_eq!(index.get_many(990..1010).flatten().count(), 10);
    assert_eq!(stored(!0), [0xff; 8]);
}

#[test]
fn other_integers_have_the_bytes_of_their_value() {
    let seven = [
        stored(IntKey(7u8)),
        stored(IntKey(7u32)),
        stored(IntKey(7usize)),
        stored(IntKey(7i16)),
        stored(IntKey(7i64)),
    ];
    assert!(seven.iter().all(|bytes| *bytes == stored(7)));
    assert_eq!(stored(IntKey(u32::MAX)), stored(0xffff_ffff));
    assert_eq!(stored(IntKey(-2i32)), (-2i64).to_le_bytes());
    let uuid = 0x0001_0203_0405_0607_0809_0a0b_0c0d_0e0f_u128;
    assert_eq!(stored(IntKey(uuid)), Vec::from_iter(0..16));

    for key_type in [KeyType::U64, KeyType::I64] {
        let mut builder = Builder::new().key_type(key_type);
        builder.insert(IntKey(7u32), "x").unwrap();
        assert!(matches!(
            builder.insert(IntKey(uuid), "x"),
            Err(Error::Usage { .. })
        ));
        assert!(open(builder).contains(7));
    }
}

/// Keys for each place where a value can lie: in blocks of each layout, in the heap, in a wide block.
fn key_sets() -> [Vec<Vec<u8>>; 4] {
    let padded = |len: fn(usize) -> usize| -> Vec<Vec<u8>> {
        (0..300)
            .map(|n| format!("{n:0>0$}", len(n)).into())
            .collect()
    };
    [
        padded(|_| 8),
        padded(|n| [1, 9, 20, 30, 300, 2000][n % 6]),
        padded(|n| 250 + 3 * n),
        [twins(7, 3), padded(|_| 32)].concat(),
    ]
}

#[test]
fn signed_values_take_the_fewest_bytes_and_keep_their_sign() {
    for width in 1..=8 {
        let least = i64::MIN >> (64 - 8 * width);
        let numbers = [-1, 0, least, 1, !least, least >> 7, -128, 127];
        for keys in key_sets() {
            let pairs = || keys.iter().zip(numbers.into_iter().cycle());
            let mut builder = signed();
            pairs().for_each(|(key, number)| builder.insert_i64(key, number).unwrap());
            let index = open(builder);
            index.verify().unwrap();
            for (key, number) in pairs() {
                assert_eq!(index.get_i64(key), Some(number));
                assert_eq!(index.get(key), Some(&number.to_le_bytes()[..width]));
                assert_eq!((index.get_u64(key), index.get_f64(key)), (None, None));
            }
        }
    }
    for (number, width) in [(128, 2), (-129, 2), (1 << 31, 5)] {
        let mut builder = signed();
        builder.insert_i64("key", number).unwrap();
        assert_eq!(open(builder).get("key").unwrap().len(), width);
    }
}

#[test]
fn shards_may_differ_in_width_and_spilling_changes_nothing() {
    let number = |id: i64| if id == 5 { i64::MIN } else { id % 100 };
    let fill = |builder: Builder| {
        let mut builder = builder.key_type(KeyType::I64);
        for id in -20_000..20_000 {
            builder.insert_i64(IntKey(id), number(id)).unwrap();
        }
        builder
    };
    let (spilled, report) = write(fill(signed().memory(0)));
    assert!(report.spilled_bytes > 0 && spilled == write(fill(signed())).0);

    let dir = tempfile::tempdir().unwrap();
    fill(signed().shards(3)).write_to_path(&dir).unwrap();
    let index = Index::load(&dir).unwrap();
    assert!(index.iter().any(|(_, value)| value.len() == 1));
    assert_eq!(index.iter().count(), 40_000);
    for (key, value) in &index {
        assert_eq!(decode_i64(value), decode_i64(key).map(number));
    }
}

#[test]
fn floats_keep_every_bit() {
    let all_bits = [
        0,
        1,
        1 << 63,
        0x7ff << 52,
        0x7ff << 52 | 0x7a2,
        u64::MAX,
        1.5f64.to_bits(),
    ];
    let mut builder = Builder::new().value_type(ValueType::F64);
    // A repeated NaN is the same value.
    for &bits in all_bits.iter().chain(&all_bits) {
        builder.insert_f64(bits, f64::from_bits(bits)).unwrap();
    }
    let index = open(builder);
    index.verify().unwrap();
    for bits in all_bits {
        assert_eq!(index.get_f64(bits).map(f64::to_bits), Some(bits));
        assert_eq!(
            index.get(bits).and_then(decode_f64).map(f64::to_bits),
            Some(bits)
        );
        assert_eq!((index.get_u64(bits), index.get_i64(bits)), (None, None));
    }
}

#[test]
fn the_wrong_insert_names_the_right_one() {
    for (value_type, method) in [
        (ValueType::I64, "insert_i64"),
        (ValueType::F64, "insert_f64"),
    ] {
        let error = Builder::new()
            .value_type(value_type)
            .insert_u64(1, 1)
            .unwrap_err();
        assert!(error.to_string().contains(method), "{error}");
    }
}

#[test]
fn an_error_in_extend_fails_the_write() {
    let dir = tempfile::tempdir().unwrap();
    let spoiled = || {
        let mut builder = Builder::new().key_type(KeyType::U64);
        builder.extend([("8 bytes!", "a"), ("short", "b"), ("8 again!", "c")]);
        builder.extend([(1, "d")]);
        builder.insert(2, "e").unwrap();
        builder
    };
    let path = dir.path().join("index");
    for written in [
        spoiled().write_to_path(&path),
        spoiled().write_to(Cursor::new(Vec::new())),
    ] {
        assert!(
            written
                .unwrap_err()
                .to_string()
                .contains("8 little-endian bytes")
        );
    }
    assert!(!path.exists());
}
