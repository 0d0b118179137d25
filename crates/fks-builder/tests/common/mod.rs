#![allow(dead_code)]

use std::collections::HashMap;
use std::io::Cursor;

use fks_builder::{Builder, Report};
use fks_reader::{Index, Instructions, Stats};
use rand::RngExt;
use rand::rngs::StdRng;

#[path = "../../../fks-format/tests/common/twins.rs"]
mod twins;
#[allow(unused_imports)]
pub use twins::twins;

pub type Pairs = Vec<(Vec<u8>, Vec<u8>)>;

pub fn filled(mut builder: Builder, pairs: &Pairs) -> Builder {
    for (key, value) in pairs {
        builder.insert(key, value).unwrap();
    }
    builder
}

pub fn write(builder: Builder) -> (Vec<u8>, Report) {
    let mut out = Cursor::new(Vec::new());
    let report = builder.write_to(&mut out).unwrap();
    assert_eq!(report.file_bytes, out.get_ref().len() as u64);
    (out.into_inner(), report)
}

pub fn open(builder: Builder) -> Index<Vec<u8>> {
    Index::from_bytes(write(builder).0).unwrap()
}

/// Builds, and checks the index against a `HashMap` of the same pairs, with each instruction set.
pub fn builds(builder: Builder, pairs: &Pairs) -> Stats {
    let index = open(filled(builder, pairs));
    let others = Instructions::ALL
        .into_iter()
        .filter_map(|set| index.clone().with_instructions(set));
    others
        .skip(1)
        .for_each(|index| check_lookups(&index, pairs));
    check(&index, pairs)
}

pub fn check<B: AsRef<[u8]>>(index: &Index<B>, pairs: &Pairs) -> Stats {
    let model: HashMap<&[u8], &[u8]> = pairs.iter().map(|(k, v)| (&k[..], &v[..])).collect();
    index.verify().unwrap();
    assert_eq!(index.len(), model.len() as u64);
    assert_eq!(index.iter().count(), model.len());
    assert!(index.iter().collect::<HashMap<_, _>>() == model);

    check_lookups(index, pairs);

    let stats = index.stats().unwrap();
    assert_eq!(stats.buckets, stats.keys);
    assert_eq!(stats.bucket_sizes.iter().sum::<u64>(), stats.keys);
    assert!(stats.slots <= 4 * stats.keys);
    let parts = stats.header_bytes + stats.table_bytes + stats.record_bytes + stats.free_bytes;
    assert_eq!(
        parts + stats.heap_bytes + stats.checksum_bytes,
        stats.file_bytes
    );
    stats
}

fn check_lookups<B: AsRef<[u8]>>(index: &Index<B>, pairs: &Pairs) {
    let model: HashMap<&[u8], &[u8]> = pairs.iter().map(|(k, v)| (&k[..], &v[..])).collect();
    let mut probes = vec![
        vec![],
        vec![0],
        vec![0; 8],
        vec![0xff; 8],
        vec![0; 254],
        vec![0xff; 255],
    ];
    for (key, _) in pairs {
        probes.push(key.clone());
        probes.push([key, &b"\0"[..]].concat());
        if let Some((last, rest)) = key.split_last() {
            probes.push(rest.to_vec());
            probes.push([rest, &[last ^ 0x80]].concat());
        }
    }
    let mut batch = index.get_many(&probes);
    for probe in &probes {
        let expected = model.get(&probe[..]).copied();
        assert!(index.get(probe) == expected, "get {probe:?}");
        assert!(batch.next() == Some(expected), "get_many {probe:?}");
        assert!(index.key_comparisons(probe) <= 1);
    }
    assert_eq!(batch.next(), None);
}

pub fn bytes(rng: &mut StdRng, lengths: std::ops::RangeInclusive<usize>) -> Vec<u8> {
    let mut bytes = vec![0; rng.random_range(lengths)];
    rng.fill(&mut bytes[..]);
    bytes
}

/// Gives each key its own value.
pub fn numbered<K: AsRef<[u8]>>(keys: impl IntoIterator<Item = K>) -> Pairs {
    let pair = |(number, key): (u32, K)| (key.as_ref().to_vec(), number.to_le_bytes().to_vec());
    (0..).zip(keys).map(pair).collect()
}

pub fn sample(count: usize) -> Pairs {
    numbered((0..count).map(|number| format!("key {number}")))
}
