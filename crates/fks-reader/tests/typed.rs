//! Values lent as structs and slices.

mod common;

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};
use fks_builder::{Builder, Shard, publish_shards};
use fks_reader::{Index, Lendable, OpenOptions, shard_of};

#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C, align(8))]
struct Place {
    latitude: f64,
    people: u32,
    zone: i32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(128))]
struct Page([u8; 128]);

fn place(number: u32) -> Place {
    let (latitude, zone) = (f64::from(number) / 7.0, -(number as i32));
    Place {
        latitude,
        people: number,
        zone,
    }
}

fn places_in(builder: Builder) -> Builder {
    let mut builder = builder.seed(7);
    for number in 0..2000 {
        builder
            .insert(format!("place {number}"), bytes_of(&place(number)))
            .unwrap();
    }
    builder
}

fn load(builder: Builder) -> Index {
    let dir = tempfile::tempdir().unwrap();
    builder.write_to_path(dir.path().join("index")).unwrap();
    Index::load(dir.path().join("index")).unwrap()
}

/// An index whose values have these lengths.
fn with_lengths(mut builder: Builder, lengths: &[usize]) -> Index {
    builder.extend((0..).zip(lengths).map(|(key, &len)| (key, vec![1; len])));
    load(builder)
}

#[track_caller]
fn refuses<T: Lendable + ?Sized>(index: &Index<impl AsRef<[u8]>>, why: &str) {
    let error = index.typed::<T>().unwrap_err().to_string();
    assert!(
        error.contains(why) && error.contains(std::any::type_name::<T>()),
        "{error}"
    );
}

/// A `u64` itself has an alignment of only 4 on some CPUs.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(8))]
struct Word(u64);

#[test]
fn every_key_lends_its_struct() {
    let keys = || (0..2010).map(|number| format!("place {number}"));
    let expected: Vec<_> = (0..2010)
        .map(|number| (number < 2000).then(|| place(number)))
        .collect();
    let expected = || expected.iter().map(Option::as_ref);
    for builder in [Builder::new(), Builder::new().shards(3)] {
        let index = load(places_in(builder.align(8)));
        let places = index.typed::<Place>().unwrap();
        assert!(keys().map(|key| places.get(key)).eq(expected()));
        assert!(places.get_many(keys()).eq(expected()));
        let is_own =
            |(key, place): &(&[u8], &Place)| *key == format!("place {}", place.people).as_bytes();
        assert_eq!(places.iter().filter(is_own).count(), 2000);
        let lent = bytes_of(places.get("place 5").unwrap());
        assert!(
            std::ptr::eq(lent, index.get("place 5").unwrap()),
            "not a copy"
        );
    }
}

#[test]
fn a_subset_lends_its_own_keys() {
    let dir = tempfile::tempdir().unwrap();
    places_in(Builder::new().align(8).shards(3))
        .write_to_path(&dir)
        .unwrap();
    let subset = OpenOptions::new().load_subset(&dir, [0, 2]).unwrap();
    let places = subset.typed::<Place>().unwrap();
    let keys = || (0..2010).map(|number| format!("place {number}"));
    for ((number, key), answer) in (0..).zip(keys()).zip(places.get_many(keys())) {
        assert_eq!(places.get(&key), answer);
        let expected = match shard_of(&key, 3) {
            1 => Err(1),
            _ => Ok((number < 2000).then(|| place(number))),
        };
        assert_eq!(
            answer
                .map(|place| place.copied())
                .map_err(|elsewhere| elsewhere.shard),
            expected
        );
    }
    assert_eq!(places.iter().count() as u64, subset.len());
    assert!(subset.typed::<u64>().is_err());
}

#[test]
fn slices_may_have_any_length_and_none() {
    let vector = |id: u64| Vec::from_iter((0..id).map(|at| at as f32 - 0.5));
    let mut builder = Builder::new().align(4);
    (0..400).for_each(|id| builder.insert(id, cast_slice(&vector(id))).unwrap());
    let index = load(builder);
    let vectors = index.typed::<[f32]>().unwrap();
    assert!((0..400).all(|id| vectors.get(id) == Some(&vector(id))));
    assert_eq!(vectors.get(400), None);
}

#[test]
fn the_file_and_the_type_decide() {
    let aligned = |align, lengths| with_lengths(Builder::new().align(align), lengths);
    // Every value here happens to be aligned, but nothing promises that of the next build.
    refuses::<Word>(
        &with_lengths(Builder::new(), &[8, 8]),
        "build it with `--align 8`",
    );
    refuses::<[Word]>(
        &aligned(4, &[8, 8]),
        "only 4; build the index with `--align 8`",
    );
    refuses::<Page>(&aligned(64, &[128]), "at most 64");
    refuses::<[u32; 2]>(&aligned(4, &[12, 12]), "12 bytes each, and it has 8");
    refuses::<u32>(&aligned(4, &[4, 0, 4]), "from 0 to 4 bytes");
    refuses::<u32>(&aligned(4, &[0]), "0 bytes each");
    refuses::<[u32]>(&aligned(4, &[4, 6, 8]), "not all multiples of 4");
    refuses::<[()]>(&aligned(4, &[4]), "not all multiples of 0");

    let triples = aligned(16, &[24, 0, 36, 1200]);
    refuses::<[[u32; 6]]>(&triples, "not all multiples of 24");
    assert_eq!(
        triples.typed::<[[u32; 3]]>().unwrap().get(2).unwrap().len(),
        3
    );
    assert_eq!(aligned(8, &[]).typed::<Place>().unwrap().get(0), None);
}

#[test]
fn bytes_must_lie_at_an_aligned_address() {
    let file = common::bytes_of(places_in(Builder::new().align(8)));
    let mut words = vec![0u64; file.len() / 8 + 2];
    for shift in 0..8 {
        let buffer = &mut bytemuck::cast_slice_mut(&mut words)[shift..][..file.len()];
        buffer.copy_from_slice(&file);
        let index = Index::from_bytes(&*buffer).unwrap();
        index.verify().unwrap();
        assert_eq!(index.typed::<[u32]>().is_ok(), shift % 4 == 0);
        match shift {
            0 => assert_eq!(index.typed().unwrap().get("place 9"), Some(&place(9))),
            _ => refuses::<Place>(&index, "not at an address that is a multiple of 8"),
        }
    }
}

#[test]
fn every_shard_has_a_say_but_an_empty_one_has_none_on_lengths() {
    // The first shard is aligned to 8 and has a value of 8 bytes.
    let with_second = |second: Builder, len: Option<usize>| {
        let dir = tempfile::tempdir().unwrap();
        let shards = [(0, Builder::new().align(8), Some(8)), (1, second, len)];
        let files = shards.map(|(number, builder, len)| {
            let mut builder = builder.shard(Shard::new(1, number, 2));
            let key = (0..).find(|&key| shard_of(key, 2) == number).unwrap();
            builder.extend(len.map(|len| (key, vec![0; len])));
            let path = dir.path().join(number.to_string());
            builder.write_to_path(&path).unwrap();
            path
        });
        publish_shards(&dir, &files).unwrap();
        Index::load(&dir).unwrap()
    };
    let aligned = |align| Builder::new().align(align);
    refuses::<Word>(
        &with_second(Builder::new(), Some(8)),
        "without an alignment",
    );
    refuses::<Word>(&with_second(aligned(4), Some(8)), "only 4");
    refuses::<Word>(&with_second(aligned(8), Some(16)), "from 8 to 16");
    refuses::<[Word]>(&with_second(aligned(8), Some(12)), "multiples of 8");
    assert_eq!(
        with_second(aligned(16), None)
            .typed::<u64>()
            .unwrap()
            .iter()
            .count(),
        1
    );
}

#[test]
fn verify_finds_a_section_that_promises_too_much() {
    let mut builder = Builder::new().align(2).seed(7);
    builder.extend((0..100).map(|key| (key, vec![0; 4 + 2 * (key as usize % 3)])));
    let file = common::bytes_of(builder);
    let stated = [2u32, 4, 8, 2].map(u32::to_le_bytes);
    let at = file
        .windows(16)
        .rposition(|bytes| bytes == stated.as_flattened())
        .unwrap();
    for (field, number, opens) in [
        (0, 4, true),
        (1, 6, true),
        (2, 6, true),
        (3, 4, true),
        (0, 3, false),
        (0, 128, false),
        (1, 10, false),
        (3, 0, false),
    ] {
        let mut file = file.clone();
        file[at + 4 * field] = number;
        common::abuse::seal_end(&mut file[at..at + 20]);
        common::abuse::seal(&mut file);
        assert_eq!(Index::from_bytes(&file).is_ok(), opens);
        let error = Index::from_bytes(&file)
            .and_then(|index| index.verify())
            .unwrap_err();
        assert!(error.to_string().contains("alignment"), "{error}");
        assert!(!common::abuse::exercise(&file, &[]));
    }
}
