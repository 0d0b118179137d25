//! A subset, and a reader of either kind, answer as the whole index does.

use std::collections::BTreeSet;

use fks_builder::{Builder, OnDuplicate, ValueType};
use fks_reader::{Index, OpenOptions, Reader, shard_of};

const KEYS: u64 = 300;

#[test]
fn a_subset_gives_the_numbers_that_the_index_does() {
    use ValueType as V;
    for value_type in [V::Bytes, V::None, V::Row, V::U64, V::I64, V::F64, V::Id] {
        let dir = tempfile::tempdir().unwrap();
        let mut builder = Builder::new().value_type(value_type).shards(3);
        for key in 0..KEYS {
            match value_type {
                V::Bytes => builder.insert(key, vec![1; key as usize % 10]),
                V::U64 => builder.insert_u64(key, key * key),
                V::I64 => builder.insert_i64(key, -(key as i64)),
                V::F64 => builder.insert_f64(key, key as f64 / 3.0),
                _ => builder.insert_key(key),
            }
            .unwrap();
        }
        builder.write_to_path(&dir).unwrap();
        let index = Index::load(&dir).unwrap();
        let subset = OpenOptions::new().load_subset(&dir, [0, 2]).unwrap();
        let reader = OpenOptions::new().load_subset_reader(&dir, [0, 2]).unwrap();
        macro_rules! agree {
            ($($method:ident),*) => {$(
                for key in 0..KEYS + 20 {
                    let expected = match shard_of(key, 3) {
                        1 => Err(1),
                        _ => Ok(index.$method(key)),
                    };
                    for answer in [subset.$method(key), reader.$method(key)] {
                        assert_eq!(answer.map_err(|elsewhere| elsewhere.shard), expected);
                    }
                }
            )*};
        }
        agree!(contains, get_u64, get_i64, get_f64, get_row);
        let held = (0..KEYS).filter(|key| shard_of(key, 3) != 1).count();
        assert_eq!(
            (subset.keys().count(), subset.values().count()),
            (held, held)
        );
        assert_eq!((&subset).into_iter().count(), held);
        let stats = subset.stats().unwrap();
        assert_eq!((stats.shards, stats.keys), (2, held as u64));
    }
}

#[test]
fn keys_come_once_and_values_as_often_as_they_were_given() {
    let key = |number: u64| format!("a key that is long enough to be compressed, {}", number / 2);
    let value = |number: u64| format!("value {number} ").repeat(5);
    let all =
        |spell: fn(u64) -> String| BTreeSet::from_iter((0..4000).map(|n| spell(n).into_bytes()));
    for compress in [false, true] {
        let dir = tempfile::tempdir().unwrap();
        let mut builder = Builder::new()
            .on_duplicate(OnDuplicate::All)
            .compress(compress)
            .shards(2);
        builder.extend((0..4000).map(|number| (key(number), value(number))));
        builder.write_to_path(&dir).unwrap();

        let reader = Reader::load(&dir).unwrap();
        let keys: Vec<_> = reader.keys().map(|key| key.to_vec()).collect();
        let values: Vec<_> = reader.values().map(|value| value.to_vec()).collect();
        assert_eq!((keys.len(), values.len()), (2000, 4000));
        assert_eq!(reader.plain().is_none(), compress);
        if let Some(index) = reader.plain() {
            assert!(index.keys().eq(&keys) && index.values().eq(&values));
        }
        let subset = OpenOptions::new().load_subset_reader(&dir, 0..2).unwrap();
        assert!(subset.keys().map(|key| key.to_vec()).eq(keys.clone()));
        assert!(
            subset
                .values()
                .map(|value| value.to_vec())
                .eq(values.clone())
        );
        assert!(BTreeSet::from_iter(keys) == all(key) && BTreeSet::from_iter(values) == all(value));
    }
}

#[test]
fn a_subset_reads_a_compressed_value_of_eight_bytes_as_an_integer() {
    let dir = tempfile::tempdir().unwrap();
    let mut builder = Builder::new().compress(true).shards(1);
    builder.extend((0..4000).map(|key| (key, "8 bytes!".repeat(1 + key as usize % 9))));
    builder.write_to_path(&dir).unwrap();
    let subset = OpenOptions::new().load_subset_reader(&dir, [0]).unwrap();
    assert!(subset.plain().is_none());
    assert_eq!(
        subset.get_u64(0),
        Ok(Some(u64::from_le_bytes(*b"8 bytes!")))
    );
    assert_eq!(
        (subset.get_u64(1), subset.contains(1)),
        (Ok(None), Ok(true))
    );
}
