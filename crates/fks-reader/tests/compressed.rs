//! `Reader` in every way that an index is opened, and on damaged dictionaries and codes.

#![allow(unsafe_code)]

mod common;

use std::ops::Range;
use std::path::Path;

use common::abuse::{exercise, seal};
use common::samples;
use fks_builder::Builder;
use fks_format::hash::generate;
use fks_format::header::{HEADER_LEN, check_start};
use fks_format::section::{Directory, KEY_TOKENS, Name, PLAIN_LENGTH, VALUE_TOKENS};
use fks_reader::{Error, FormatError, Index, OpenOptions, Reader, Reloading, shard_of};

const KEYS: u32 = 3000;

fn key(number: u32) -> String {
    format!("/customers/{number}/addresses/billing")
}

fn value(number: u32, version: u32) -> Vec<u8> {
    format!(r#"{{"customer":{number},"version":{version},"country":"Portugal"}}"#).into()
}

fn write(builder: Builder, version: u32, path: &Path) {
    let mut builder = builder.seed(1);
    (0..KEYS).for_each(|n| builder.insert(key(n), value(n, version)).unwrap());
    builder.write_to_path(path).unwrap();
}

fn check(reader: &Reader, version: u32) {
    let (keys, mut buffer) = ((0..=KEYS).map(key), Vec::new());
    let expected = || (0..=KEYS).map(|n| (n < KEYS).then(|| value(n, version)));
    let get = |key| reader.get(key, &mut buffer).map(Vec::from);
    assert!(keys.clone().map(get).eq(expected()));
    assert!(
        reader
            .get_many(keys)
            .map(|found| Some(found?.to_vec()))
            .eq(expected())
    );
    assert_eq!(
        [reader.len(), reader.iter().count() as u64],
        [KEYS.into(); 2]
    );
}

#[test]
fn a_reader_opens_files_and_shards_whether_compressed_or_not() {
    for (compress, sharded) in [(false, false), (false, true), (true, false), (true, true)] {
        let dir = tempfile::tempdir().unwrap();
        let (path, builder) = (dir.path().join("index"), Builder::new().compress(compress));
        write(if sharded { builder.shards(3) } else { builder }, 1, &path);
        // SAFETY: nothing writes to the files.
        for reader in [unsafe { Reader::open(&path) }, Reader::load(&path)] {
            let reader = reader.unwrap();
            reader.verify().unwrap();
            check(&reader, 1);
            assert_eq!(reader.plain().is_none(), compress);
            assert_eq!(reader.find(key(7)).unwrap().as_plain().is_none(), compress);
            let stats = reader.stats().unwrap();
            assert_eq!(stats.stored_bytes < stats.payload_bytes / 2, compress);
            assert_eq!(stats.dictionary_bytes > 0, compress);
        }
    }
}

#[test]
fn no_way_to_an_index_or_a_subset_accepts_a_compressed_file() {
    let dir = tempfile::tempdir().unwrap();
    let [file, shards] = ["index", "shards"].map(|name| dir.path().join(name));
    write(Builder::new().compress(true), 1, &file);
    write(Builder::new().compress(true).shards(2), 1, &shards);
    let options = OpenOptions::new();
    for error in [
        common::refusal(&file),
        common::refusal(&shards),
        Index::from_bytes(std::fs::read(&file).unwrap()).unwrap_err(),
        options.load_subset(&shards, [1]).unwrap_err(),
        Reloading::load(&file, &options).unwrap_err(),
        Reloading::load_subset(&shards, [1], &options).unwrap_err(),
    ] {
        assert!(
            error.to_string().contains("open it as a `Reader`"),
            "{error}"
        );
    }
}

/// Each shard decides for itself what pays.
#[test]
fn plain_and_compressed_shards_make_one_index() {
    let dir = tempfile::tempdir().unwrap();
    let mut builder = Builder::new().compress(true).shards(2);
    let few = |&n: &u32| n < 20 || shard_of(key(n).as_bytes(), 2) == 1;
    let numbers: Vec<_> = (0..KEYS).filter(few).collect();
    numbers
        .iter()
        .for_each(|&n| builder.insert(key(n), value(n, 1)).unwrap());
    builder.write_to_path(&dir).unwrap();

    let is_plain = |shard| OpenOptions::new().load_subset(&dir, [shard]).is_ok();
    assert!(is_plain(0) && !is_plain(1) && Index::load(&dir).is_err());
    let reader = Reader::load(&dir).unwrap();
    let values = reader.get_many(numbers.iter().copied().map(key));
    assert!(
        values
            .map(|found| found.unwrap().to_vec())
            .eq(numbers.iter().map(|&n| value(n, 1)))
    );
}

#[test]
fn a_subset_answers_for_its_own_shards() {
    let dir = tempfile::tempdir().unwrap();
    write(Builder::new().compress(true).shards(3), 1, dir.path());
    let (options, mut buffer) = (OpenOptions::new().verify(true), Vec::new());
    // SAFETY: nothing writes to the files.
    let mapped = unsafe { options.open_subset_reader(&dir, [0, 2]) };
    for subset in [mapped, options.load_subset_reader(&dir, [0, 2])] {
        let subset = subset.unwrap();
        let mut found = 0;
        for (n, answer) in (0..).zip(subset.get_many((0..KEYS).map(key))) {
            let answer = answer.map(|value| value.unwrap().to_vec());
            let alone = subset.get(key(n), &mut buffer);
            assert_eq!(alone.map(|value| value.unwrap().to_vec()), answer);
            found += usize::from(answer.is_ok());
            let expected = match shard_of(key(n).as_bytes(), 3) {
                1 => Err(1),
                _ => Ok(value(n, 1)),
            };
            assert_eq!(answer.map_err(|elsewhere| elsewhere.shard), expected);
        }
        assert_eq!([subset.len() as usize, subset.iter().count()], [found; 2]);
        assert!(subset.plain().is_none());
    }
}

#[test]
fn reloading_goes_between_plain_and_compressed_versions() {
    let (dir, options) = (tempfile::tempdir().unwrap(), OpenOptions::new());
    write(Builder::new().shards(2), 0, dir.path());
    // SAFETY: the builder only renames.
    let whole = unsafe { Reloading::open_reader(&dir, &options) }.unwrap();
    let half = Reloading::load_subset_reader(&dir, [0], &options).unwrap();
    let lending = Reloading::load(&dir, &options).unwrap();
    for (version, compress) in [(1, true), (2, false)] {
        write(
            Builder::new().shards(2).compress(compress),
            version,
            dir.path(),
        );
        assert!(whole.reload_if_changed().unwrap() && half.reload_if_changed().unwrap());
        check(&whole.snapshot(), version);
        assert_eq!(half.snapshot().plain().is_none(), compress);
        assert_eq!(lending.reload_if_changed().is_err(), compress);
        let served = if compress { 0 } else { version };
        assert_eq!(lending.snapshot().get(key(7)), Some(&value(7, served)[..]));
    }
}

#[test]
fn a_buffer_grows_once_and_a_slice_needs_only_the_length() {
    for sample in samples::compressed() {
        let (reader, mut buffer) = (Reader::from_bytes(sample.bytes()).unwrap(), Vec::new());
        let mut read_all = || {
            for (key, value) in &sample.pairs {
                assert_eq!(reader.get(key, &mut buffer), Some(&value[..]));
            }
            (buffer.as_ptr(), buffer.capacity())
        };
        assert_eq!(read_all(), read_all());
        for (key, value) in &sample.pairs {
            let (stored, mut out) = (reader.find(key).unwrap(), vec![0; value.len()]);
            assert_eq!(
                (stored.len(), stored.is_empty()),
                (value.len(), value.is_empty())
            );
            assert_eq!(stored.copy_to(&mut out), Some(&value[..]));
            assert!(value.is_empty() || stored.copy_to(&mut out[1..]).is_none());
            let word = value[..].try_into().ok().map(u64::from_le_bytes);
            assert_eq!(reader.get_u64(key), word);
        }
    }
}

#[test]
fn a_subset_never_takes_codes_for_a_number() {
    let dir = tempfile::tempdir().unwrap();
    let text = |n: u64| {
        if n.is_multiple_of(2) {
            "8 bytes!".into()
        } else {
            format!("{} was seen at the usual place", n % 97)
        }
    };
    let mut builder = Builder::new().shards(1).compress(true).seed(1);
    (0..5000).for_each(|n| builder.insert(n, text(n)).unwrap());
    builder.write_to_path(&dir).unwrap();
    let subset = OpenOptions::new().load_subset_reader(&dir, [0]).unwrap();
    assert!(subset.find(0).unwrap().unwrap().as_plain().is_none());
    for n in 0..5000 {
        let word = text(n).as_bytes().try_into().ok().map(u64::from_le_bytes);
        assert_eq!(subset.get_u64(n), Ok(word));
    }
}

fn section(file: &[u8], name: Name) -> Option<Range<usize>> {
    let pointer = check_start(file, file.len() as u64).unwrap();
    Directory::read(file, pointer).unwrap().find(name)
}

fn problem(file: &[u8]) -> FormatError {
    match Reader::from_bytes(file).and_then(|reader| reader.verify()) {
        Err(Error::Bytes(problem)) => problem,
        other => panic!("{other:?}"),
    }
}

#[test]
fn every_truncation_and_changed_byte_is_found() {
    for sample in samples::compressed() {
        let mut file = sample.bytes();
        for at in (0..file.len()).step_by(common::step()) {
            assert!(matches!(
                problem(&file[..at]),
                FormatError::Truncated { .. }
            ));
            file[at] ^= 1;
            let found = problem(&file);
            assert!(
                at < HEADER_LEN
                    || matches!(found, FormatError::Checksum { start, end, .. }
                        if (start..end).contains(&(at as u64))),
                "{} at {at}: {found}",
                sample.name
            );
            file[at] ^= 1;
        }
    }
}

#[test]
fn with_right_checksums_a_changed_file_is_refused_or_consistent() {
    for sample in samples::compressed() {
        let (original, mut verdicts) = (sample.bytes(), [0; 2]);
        // Cells come in order of use, and these samples use few. The others are tried more thinly.
        let unused = [KEY_TOKENS, VALUE_TOKENS]
            .map(|name| section(&original, name).map_or(0..0, |all| all.start + 512..all.end));
        let is_tried =
            |at: &usize| at.is_multiple_of(61) || !unused.iter().any(|range| range.contains(at));
        for at in (0..original.len()).filter(is_tried).step_by(common::step()) {
            let mut file = original.clone();
            file[at] = [file[at] ^ 1, file[at] ^ 0x80, !file[at]][at % 3];
            seal(&mut file);
            verdicts[usize::from(exercise(&file, &[vec![], vec![0; 8]]))] += 1;
        }
        assert!(verdicts[0] > 0 && verdicts[1] > 0, "{}", sample.name);
    }
}

#[test]
fn a_dictionary_of_any_bytes_does_no_harm() {
    for sample in samples::compressed() {
        let (original, probes) = (sample.bytes(), sample.probes());
        for range in [KEY_TOKENS, VALUE_TOKENS].map(|name| section(&original, name)) {
            let Some(range) = range else { continue };
            for round in 0..20 {
                let mut file = original.clone();
                for at in range.clone() {
                    // Every token empty, every token longest, and then noise.
                    file[at] = *[0, 15, 0xff]
                        .get(round)
                        .unwrap_or(&(generate(round as u64, at as u64) as u8));
                }
                seal(&mut file);
                assert!(!exercise(&file, &probes), "{} {round}", sample.name);
            }
        }
    }
}

#[test]
fn wrong_lengths_and_types_are_found_by_structure_alone() {
    let original = samples::compressed().remove(1).bytes();
    let [keys, values, plain_len] =
        [KEY_TOKENS, VALUE_TOKENS, PLAIN_LENGTH].map(|name| section(&original, name).unwrap());
    let lines = check_start(&original, original.len() as u64).unwrap().at as usize;
    for (at, byte, expected) in [
        (13, 1, "never coded"),
        (14, 3, "never coded"),
        (lines + 25, original[lines + 25] - 1, "wrong length"),
        (lines + 64, b'x', "lacks its plain length"),
        (keys.start + 15, 1, "a token"),
        (values.end - 1, 16, "a token"),
        (plain_len.end - 1, 0xff, "counts disagree"),
    ] {
        let mut file = original.clone();
        file[at] = byte;
        seal(&mut file);
        let found = problem(&file).to_string();
        assert!(found.contains(expected), "{at}: {found}");
    }
}
