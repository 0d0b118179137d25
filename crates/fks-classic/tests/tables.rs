//! Every table against `HashMap`.

use std::collections::HashMap;
use std::hash::Hash;

use fks_classic::hash::{
    CarterWegman, Digested, Division, DotProduct, HashFunction, MultiplyShift, Polynomial,
};
use fks_classic::{
    Chaining, Dictionary, DirectAddress, Error, Key, OpenAddressing, Search, TextbookFks,
};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

fn rng(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// Runs of zeros, and other strings that differ only in their length or last byte.
fn strings(max_len: usize) -> Vec<Vec<u8>> {
    let mut keys = vec![vec![]];
    for len in 0..max_len {
        for (fill, last) in [(0, 0), (0, 1), (b'a', 0), (b'a', b'a'), (0xFF, 0xFF)] {
            keys.push([vec![fill; len], vec![last]].concat());
        }
    }
    keys.sort();
    keys.dedup();
    keys
}

fn agrees<K: Key + Clone + Eq + Hash>(mut table: impl Dictionary<K, u32>, keys: &[K]) {
    let rng = &mut rng(keys.len() as u64);
    let mut model = HashMap::new();
    // Fill, churn, drain and fill again.
    for insert_share in [0.9, 0.5, 0.1, 0.7] {
        for value in 0..1000 {
            let key = keys.choose(rng).unwrap();
            if rng.random_bool(insert_share) {
                let old = model.insert(key.clone(), value);
                assert_eq!(table.insert(key.clone(), value), Ok(old));
            } else {
                assert_eq!(table.delete(key), model.remove(key));
            }
            let key = keys.choose(rng).unwrap();
            assert_eq!(table.search(key), model.get(key));
            assert_eq!(table.len(), model.len());
        }
        assert!(keys.iter().all(|key| table.search(key) == model.get(key)));
    }
}

fn hashed_tables_agree<K: Key + Clone + Eq + Hash, H: HashFunction>(
    keys: &[K],
    draw: impl Fn(&mut Xoshiro256PlusPlus) -> H,
) {
    let rng = &mut rng(7);
    agrees(Chaining::new(draw(rng)), keys);
    // The smallest, a power of two, a prime, and a size with many divisors.
    for (slots, max_load) in [(2, 0.01), (8, 0.75), (13, 0.99), (30, 0.99)] {
        let linear = OpenAddressing::linear(draw(rng));
        for table in [linear, OpenAddressing::double(draw(rng), draw(rng))] {
            let mut table = table.max_load(max_load).unwrap();
            table.resize(slots).unwrap();
            agrees(table, keys);
        }
    }
}

#[test]
fn integer_keys() {
    for (count, spacing) in [(11, 1), (28, 30), (300, 1 << 40)] {
        let keys: Vec<u64> = (0..count).map(|i| i * spacing).collect();
        hashed_tables_agree(&keys, |_| Division);
        hashed_tables_agree(&keys, MultiplyShift::draw);
        hashed_tables_agree(&keys, CarterWegman::draw);
        hashed_tables_agree(&keys, |rng| DotProduct::draw(0, rng));
        hashed_tables_agree(&keys, |rng| Polynomial::draw(5, rng));
    }
}

#[test]
fn string_keys() {
    hashed_tables_agree(&strings(7), CarterWegman::draw);
    hashed_tables_agree(&strings(7), MultiplyShift::draw);
    hashed_tables_agree(&strings(30), |_| Division);
    hashed_tables_agree(&strings(30), |rng| {
        Digested::draw(30, Polynomial::draw(5, rng), rng)
    });
}

#[test]
fn one_run_that_wraps_around_the_table() {
    let keys: Vec<u64> = (0..60).collect();
    hashed_tables_agree(&keys, |_| Polynomial::new(4099, vec![4095]).unwrap());
}

#[test]
fn direct_addressing() {
    agrees(DirectAddress::new(300).unwrap(), &Vec::from_iter(0..300));
    agrees(DirectAddress::new(65_793).unwrap(), &strings(2));
    assert!(DirectAddress::<u64, u64>::new(usize::MAX).is_err());
}

#[test]
fn a_key_outside_the_universe_is_refused_and_absent() {
    fn check(mut table: impl Dictionary<u64, ()>) {
        assert_eq!(table.insert(10, ()), Ok(None));
        assert_eq!(table.insert(11, ()), Err(Error::OutsideUniverse));
        assert_eq!(table.search(&11), None);
        assert_eq!(table.delete(&11), None);
        assert_eq!(table.len(), 1);
    }
    let function = |p| CarterWegman::new(p, 3, 4).unwrap();
    check(DirectAddress::new(11).unwrap());
    check(Chaining::new(function(11)));
    check(OpenAddressing::linear(function(11)));
    check(OpenAddressing::double(function(13), function(11)));
}

#[test]
fn churn_neither_grows_the_table_nor_slows_misses() {
    let rng = &mut rng(1);
    let mut draw = || Polynomial::draw(5, rng);
    let linear = OpenAddressing::linear(draw());
    for mut table in [linear, OpenAddressing::double(draw(), draw())] {
        for key in 0..20_000 {
            table.insert(key + 100, ()).unwrap();
            table.delete(&key);
        }
        assert_eq!((table.len(), table.slots()), (100, 256));
        let probes: usize = (0..1000).map(|key| table.probe(&key).probes).sum();
        assert!(probes < 5000, "{probes}");
    }
}

#[test]
fn probes_are_counted_as_documented() -> Result<(), Error> {
    fn counts(mut table: impl Dictionary<u64, ()>) -> [usize; 5] {
        for key in [0, 11, 22] {
            table.insert(key, ()).unwrap();
        }
        [0, 11, 22, 33, 7].map(|key| table.probe(&key).probes)
    }
    // Under division a new table has 11 slots, and double hashing steps by 1 + k mod 10.
    assert_eq!(counts(DirectAddress::new(40)?), [1; 5]);
    assert_eq!(counts(Chaining::new(Division)), [2, 3, 4, 4, 1]);
    assert_eq!(counts(OpenAddressing::linear(Division)), [1, 2, 3, 4, 1]);
    let double = OpenAddressing::double(Division, Division);
    assert_eq!(counts(double), [1, 2, 2, 2, 1]);
    Ok(())
}

#[test]
fn sizes_and_loads_that_cannot_work_are_refused() {
    let mut open = OpenAddressing::linear(Division);
    let mut chained = Chaining::new(Division);
    for key in 0..6 {
        open.insert(key, ()).unwrap();
        chained.insert(key, ()).unwrap();
    }
    for slots in [0, 1, 5] {
        assert!(open.resize(slots).is_err() && chained.resize(slots).is_err());
    }
    for load in [0.0, 1.0, f64::NAN] {
        assert!(open.clone().max_load(load).is_err());
    }
}

/// Stores every other key, and searches for all of them.
fn fks_agrees<K: Key + Clone + Eq + Hash>(keys: &[K], seed: u64) {
    let records: Vec<(K, usize)> = keys.iter().cloned().zip(0..).skip(1).step_by(2).collect();
    let model: HashMap<K, usize> = records.iter().cloned().collect();
    let table = TextbookFks::build(records, &mut rng(seed)).unwrap();
    assert_eq!(table.len(), model.len());
    assert!((model.len()..=4 * model.len()).contains(&table.slots()));
    for key in keys {
        let probed = table.probe(key);
        assert_eq!(probed.value, model.get(key));
        assert!(probed.probes <= 3);
    }
}

#[test]
fn textbook_fks() {
    for n in 0..300 {
        let keys: Vec<u64> = (0..=n).map(|i| u64::MAX - (i << (n % 55))).collect();
        fks_agrees(&keys, n);
    }
    for seed in 0..20 {
        fks_agrees(&strings(100), seed);
    }
}

#[test]
fn textbook_fks_names_a_repeated_key() {
    let records = vec![("a", 1), ("b", 2), ("a", 3)];
    let error = TextbookFks::build(records, &mut rng(0)).unwrap_err();
    assert_eq!(error.to_string(), "records 0 and 2 have the same key");
}
