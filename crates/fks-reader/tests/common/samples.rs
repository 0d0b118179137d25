//! Small indexes that between them have every layout and kind. The golden files are made of these.

use std::io::Cursor;

use fks_builder::{Builder, KeyType, OnDuplicate, ValueType};
use fks_format::Version;
use fks_format::hash::generate;

#[path = "../../../fks-format/tests/common/twins.rs"]
mod twins;

const SEED: u64 = 7;

pub type Pairs = Vec<(Vec<u8>, Vec<u8>)>;

pub struct Sample {
    pub name: &'static str,
    pub key_type: KeyType,
    pub value_type: ValueType,
    /// As they are stored, and sorted.
    pub pairs: Pairs,
    /// The first format version that has a golden file of it.
    pub since: Version,
    /// Sets further options.
    options: fn(Builder) -> Builder,
}

impl Sample {
    fn new<K: AsRef<[u8]>, V: AsRef<[u8]>>(
        name: &'static str,
        (key_type, value_type): (KeyType, ValueType),
        pairs: impl IntoIterator<Item = (K, V)>,
    ) -> Self {
        let owned = |(key, value): (K, V)| (key.as_ref().to_vec(), value.as_ref().to_vec());
        let mut pairs: Pairs = pairs.into_iter().map(owned).collect();
        pairs.sort();
        Self {
            name,
            key_type,
            value_type,
            pairs,
            since: Version::V1,
            options: |builder| builder,
        }
    }

    /// Makes it a sample of something that came with format 2.
    fn new_in_2(self, options: fn(Builder) -> Builder) -> Self {
        Self {
            since: Version::V2,
            options,
            ..self
        }
    }

    pub fn fill(&self, builder: Builder) -> Builder {
        let builder = builder.key_type(self.key_type).value_type(self.value_type);
        let mut builder = (self.options)(builder).seed(SEED).threads(1);
        for (key, value) in &self.pairs {
            match self.value_type {
                ValueType::Bytes => builder.insert(key, value),
                ValueType::None => builder.insert_key(key),
                ValueType::I64 => builder.insert_i64(key, fks_reader::decode_i64(value).unwrap()),
                ValueType::F64 => builder.insert_f64(key, fks_reader::decode_f64(value).unwrap()),
                _ => builder.insert_u64(key, fks_reader::decode_u64(value).unwrap()),
            }
            .unwrap();
        }
        builder
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.bytes_in(Version::NEWEST)
    }

    pub fn bytes_in(&self, version: Version) -> Vec<u8> {
        let mut out = Cursor::new(Vec::new());
        self.fill(Builder::new().format_version(version.number()))
            .write_to(&mut out)
            .unwrap();
        out.into_inner()
    }

    /// Each key with its first value.
    pub fn firsts(&self) -> impl Iterator<Item = &(Vec<u8>, Vec<u8>)> {
        self.pairs
            .chunk_by(|a, b| a.0 == b.0)
            .map(|pairs| &pairs[0])
    }

    /// Its keys, and as many that are nearly its keys.
    pub fn probes(&self) -> Vec<Vec<u8>> {
        let near = |key: &[u8]| match key.split_last() {
            Some((last, rest)) => [rest, &[last ^ 0x80]].concat(),
            None => vec![0],
        };
        let both = self.firsts().flat_map(|(k, _)| [k.clone(), near(k)]);
        both.chain([vec![]]).collect()
    }
}

/// `len` bytes that depend on `number`.
fn noise(number: u64, len: u64) -> Vec<u8> {
    (0..len).map(|at| generate(number, at) as u8).collect()
}

/// Keys with one level-1 digest, which only a wide block or a second draw can tell apart.
fn colliding(count: u64) -> impl Iterator<Item = Vec<u8>> {
    twins::twins(SEED, count).into_iter()
}

fn numbered(keys: impl Iterator<Item = Vec<u8>>) -> impl Iterator<Item = (Vec<u8>, [u8; 1])> {
    keys.zip((0..=u8::MAX).map(|number| [number]))
}

/// Keys with one value, in blocks and in the heap, and keys with each form of list.
fn lists() -> impl Iterator<Item = (Vec<u8>, Vec<u8>)> {
    let values = |key: &[u8], lengths: &[u64]| {
        let pair = |(number, &len)| (key.to_vec(), noise(number, len));
        (0..).zip(lengths).map(pair).collect::<Pairs>()
    };
    let lists = [
        values(b"large", &[200]),
        values(b"empty", &[0; 3]),
        values(b"one length", &[1; 130]),
        values(b"any lengths", &[3, 0, 130, 1]),
    ];
    let wide = colliding(3).flat_map(move |key| values(&key, &[2, 2]));
    let single = (0..30).map(|n| (noise(n, 4), noise(!n, n % 3)));
    lists.into_iter().flatten().chain(wide).chain(single)
}

pub fn all() -> Vec<Sample> {
    use {KeyType as K, ValueType as V};
    let bytes = (K::Bytes, V::Bytes);
    let words = || (0..40u16).map(|n| format!("word {}", n * n));
    // Every length at which the digest changes its method, and both its neighbours.
    let lengths = (0..=35).chain([47, 48, 49, 64, 65]);
    let large = |n: u64| (noise(n, 3 + n), noise(!n, 200 + n));
    vec![
        Sample::new("empty", bytes, [("", ""); 0]),
        Sample::new(
            "fixed-bytes",
            bytes,
            (0..40).map(|n| (format!("{n:03}"), noise(n, 2))),
        ),
        Sample::new(
            "fixed-u64",
            (K::U64, V::U64),
            (0..40u64).map(|n| ((n << n).to_le_bytes(), (!n).to_le_bytes())),
        ),
        Sample::new(
            "fixed-hex-set",
            (K::Hex, V::None),
            (0..40).map(|n| (noise(n, 20), "")),
        ),
        Sample::new(
            "variable-keys-rows",
            (K::Bytes, V::Row),
            words().zip((0..).step_by(9).map(u16::to_le_bytes)),
        ),
        Sample::new(
            "variable-keys-set",
            (K::Bytes, V::None),
            words().map(|word| (word, "")),
        ),
        Sample::new(
            "variable-both",
            bytes,
            lengths.map(|len| (noise(len, len), noise(!len, len % 7))),
        ),
        Sample::new(
            "stubs",
            bytes,
            (10..40)
                .map(|n| (noise(n, 4), noise(n, n % 3)))
                .chain((0..3).map(large))
                // This key's lengths take the long form.
                .chain([(noise(99, 4095), vec![1])]),
        ),
        Sample::new("stubs-only", bytes, (0..9).map(large)),
        Sample::new(
            "wide-fixed",
            bytes,
            numbered(colliding(3).chain((0..30).map(|n| noise(n, 32)))),
        ),
        Sample::new(
            "wide-variable",
            bytes,
            numbered(colliding(3).chain(words().map(Vec::from))),
        ),
        Sample::new("second-draw", bytes, numbered(colliding(12))),
        Sample::new(
            "long-keys",
            bytes,
            numbered((0..40).map(|n| noise(n, 60 + 2 * n - n % 3))),
        )
        .new_in_2(|builder| builder),
        Sample::new(
            "keys-of-8",
            (K::U64, V::Bytes),
            (0..40u64).map(|n| {
                (
                    (n << n).to_le_bytes(),
                    noise(n, if n == 0 { 200 } else { n % 5 }),
                )
            }),
        )
        .new_in_2(|builder| builder),
        Sample::new(
            "keys-of-16",
            (K::Hex, V::Bytes),
            (0..40).map(|n| (noise(n, 16), noise(!n, if n == 0 { 200 } else { n % 5 }))),
        )
        .new_in_2(|builder| builder),
        Sample::new(
            "signed",
            (K::I64, V::I64),
            (-6..6i64).map(|n| (n.to_le_bytes(), (n as i16 * 50).to_le_bytes())),
        )
        .new_in_2(|builder| builder),
        Sample::new(
            "floats",
            (K::Bytes, V::F64),
            words().zip([-0.0, 0.1, f64::INFINITY, f64::from_bits(!0)].map(f64::to_le_bytes)),
        )
        .new_in_2(|builder| builder),
        Sample::new(
            "aligned",
            bytes,
            (1..20)
                .map(|n| (noise(n, n), noise(!n, n % 4 * 4)))
                .chain([large(0)]),
        )
        .new_in_2(|builder| builder.align(8)),
        // Two of every three ids are unused, and so are the last.
        Sample::new(
            "ids",
            (K::Bytes, V::Id),
            colliding(3)
                .chain(words().map(Vec::from))
                .zip((0..=u8::MAX).step_by(3).map(|id| [id])),
        )
        .new_in_2(|builder| builder.next_id(130)),
        Sample::new("lists", bytes, lists())
            .new_in_2(|builder| builder.on_duplicate(OnDuplicate::All)),
        Sample::new(
            "aligned-lists",
            bytes,
            [("a", 3), ("a", 0), ("a", 9), ("b", 4), ("b", 4), ("c", 1)]
                .map(|(key, len)| (key, noise(len, len))),
        )
        .new_in_2(|builder| builder.on_duplicate(OnDuplicate::All).align(8)),
        Sample::new("metadata", bytes, [("apple", "red")]).new_in_2(|builder| {
            builder
                .metadata("schema", "couleur é")
                .metadata("day", "2026-03-01")
        }),
    ]
}

/// Samples that only a `Reader` opens: with coded values, and with coded keys too. Few and long
/// repetitive strings are the least that pays for a dictionary.
pub fn compressed() -> Vec<Sample> {
    let bytes = (KeyType::Bytes, ValueType::Bytes);
    let chant = |word: &str, n: usize| format!("{}{n}", word.repeat(n)).into_bytes();
    let values = || {
        // Then strings that do not shrink, and one that still goes to the heap.
        let others = [vec![], noise(1, 8), noise(2, 30), chant("tra-", 1500)];
        (0..12).map(move |n| chant("tra-", n * n * 5)).chain(others)
    };
    // The longest are stored plain.
    let keys = (0..15)
        .map(|n| chant("/a/b", 250 - n * n))
        .chain([chant("/a/b", 260)]);
    let more = (0..6).map(|n| (chant("/a/b", 240 - n), vec![]));
    let wide = colliding(3).map(|key| (key, chant("tra-", 9)));
    [
        Sample::new(
            "compressed-values",
            bytes,
            (0..).map(|n| noise(n, 3)).zip(values()),
        ),
        Sample::new(
            "compressed-both",
            bytes,
            keys.zip(values()).chain(more).chain(wide),
        ),
    ]
    .map(|sample| sample.new_in_2(|builder| builder.compress(true)))
    .into()
}

/// The contents of the golden directory, which are so few that some of its shards are empty.
pub fn for_shards() -> (Sample, u32) {
    let keys = ["apple", "fig", "lime", "pear", "plum", "quince", "sloe", ""];
    // The integers' width would differ from shard to shard, so the values are bytes.
    let pairs = keys.map(|key| (key, key.to_uppercase()));
    let bytes = (KeyType::Bytes, ValueType::Bytes);
    (Sample::new("shards", bytes, pairs), 7)
}

/// The contents of the golden directory of an id map, whose last shard has no entries.
pub fn for_id_shards() -> (Sample, u32) {
    let keys = ["plum", "apple", "sloe", "fig", "lime"].map(Vec::from);
    let types = (KeyType::Bytes, ValueType::Id);
    (
        Sample::new("id-shards", types, numbered(keys.into_iter())),
        4,
    )
}
