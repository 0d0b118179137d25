//! No bytes make the reader panic, hang or do work out of proportion, and `verify` finds each
//! change.

mod common;

use std::fs;

use common::abuse::{exercise, seal, seal_end};
use common::samples::{self, Sample};
use fks_builder::Builder;
use fks_format::block::{
    self, ENTRIES_LEN, FILTER, Head, LINE_PITCH, Layout, SLOT_COUNT_AT, WIDE_AT,
};
use fks_format::header::{HEADER_LEN, Header};
use fks_format::section::{self, Directory};
use fks_format::{hash::generate, heap, record};
use fks_reader::{Error, FormatError, Index, OpenOptions};

fn header_of(file: &[u8]) -> Header {
    Header::decode(file, file.len() as u64).unwrap()
}

fn sample(name: &str) -> Sample {
    samples::all().into_iter().find(|s| s.name == name).unwrap()
}

fn problem(file: &[u8]) -> FormatError {
    match Index::from_bytes(file).and_then(|index| index.verify()) {
        Err(Error::Bytes(problem)) => problem,
        other => panic!("{other:?}"),
    }
}

/// Gives `check` the file with each byte changed in turn: by a little, and by much.
fn each_change(file: &[u8], mut check: impl FnMut(usize, &mut [u8])) {
    for at in (0..file.len()).step_by(common::step()) {
        let extreme = if file[at] == 0xff { 0 } else { 0xff };
        for byte in [file[at] ^ 1, file[at] ^ 0x80, extreme] {
            let mut changed = file.to_vec();
            changed[at] = byte;
            check(at, &mut changed);
        }
    }
}

#[test]
fn every_truncation_and_extension_is_refused_at_open() {
    for sample in samples::all() {
        let file = sample.bytes();
        for len in 0..file.len() {
            let error = Index::from_bytes(&file[..len]).unwrap_err();
            assert!(error.to_string().starts_with("truncated"), "{error}");
        }
        let error = Index::from_bytes([file, vec![0]].concat()).unwrap_err();
        assert!(matches!(error, Error::Bytes(FormatError::TooLong { .. })));
    }
}

#[test]
fn every_changed_byte_is_found_and_located() {
    for sample in samples::all() {
        let probes = sample.probes();
        let original = sample.bytes();
        let header = header_of(&original);
        let directory = Directory::read(&original, header.directory).unwrap();
        let is_checked_at_open = |at: usize| {
            let metadata = directory.find(section::METADATA).unwrap_or_default();
            let alignment = directory.find(section::ALIGNMENT).unwrap_or_default();
            at < HEADER_LEN
                || alignment.contains(&at)
                || metadata.contains(&at)
                || header.directory.range().contains(&(at as u64))
        };
        // Opening refuses some changes of these sections' first numbers, as out of range.
        let counts = [section::IDS, section::LISTS].map(|name| directory.find(name));
        each_change(&original, |at, file| {
            assert!(!exercise(file, &probes), "{} at {at}", sample.name);
            if let Some(section) = counts.iter().flatten().find(|range| range.contains(&at))
                && let FormatError::Structure { offset, .. } = problem(file)
            {
                return assert_eq!(offset, section.start as u64);
            }
            assert_eq!(Index::from_bytes(&*file).is_err(), is_checked_at_open(at));
            match problem(file) {
                FormatError::Checksum { start, end, .. } => {
                    assert!((start..end).contains(&(at as u64)));
                }
                FormatError::NotAnIndex => assert!(at < 8),
                FormatError::UnsupportedVersion { .. } => assert!((8..12).contains(&at)),
                other => panic!("{} at {at}: {other}", sample.name),
            }
        });
    }
}

#[test]
fn with_right_checksums_a_changed_file_is_refused_or_consistent() {
    for sample in samples::all() {
        let (probes, mut verdicts) = (sample.probes(), [0; 2]);
        each_change(&sample.bytes(), |_, file| {
            seal(file);
            verdicts[usize::from(exercise(file, &probes))] += 1;
        });
        // A changed value or free byte is a sound file; most other changes are not.
        assert!(verdicts[0] > 0 && verdicts[1] > 0, "{}", sample.name);
    }
}

#[test]
fn many_changes_at_once_do_no_more_harm() {
    for sample in samples::all() {
        let (original, probes) = (sample.bytes(), sample.probes());
        for round in (0..500).step_by(common::step()) {
            let mut file = original.clone();
            for change in 0..2 << (round % 8) {
                let random = generate(round, change);
                let at = HEADER_LEN + (random >> 8) as usize % (file.len() - HEADER_LEN);
                file[at] = random as u8;
            }
            seal(&mut file);
            exercise(&file, &probes);
        }
    }
}

#[test]
fn extreme_header_fields_do_no_harm() {
    let extremes = [0, 1, 1 << 31, 1 << 32, 1 << 40, 1 << 48, 1 << 63, u64::MAX];
    for sample in samples::all() {
        let (original, probes) = (sample.bytes(), sample.probes());
        for (at, word) in (16..104)
            .step_by(4)
            .flat_map(|at| extremes.map(|w| (at, w)))
        {
            let mut file = original.clone();
            file[at..at + 8].copy_from_slice(&word.to_le_bytes());
            seal(&mut file);
            exercise(&file, &probes);
        }
    }
}

/// A slot that no walk visits could lead lookups to a record that no walk lists.
#[test]
fn verify_checks_the_slots_that_only_absent_keys_read() {
    let (mut spare_slots, mut escapes) = (0, 0);
    for sample in samples::all() {
        let original = sample.bytes();
        let header = header_of(&original);
        for block in 0..block::count(header.keys) {
            let start = header.spacing.head(block) as usize;
            let head = Head(original[start..].first_chunk().unwrap());
            let count = usize::from(head.slot_count());
            let places = if count == 0 {
                escapes += 1;
                header.layout.slots_at()..WIDE_AT
            } else if head.bucket(7).slots == 0 {
                spare_slots += 1;
                let (slots, len) = (header.layout.slots_at(), header.layout.slot_len());
                slots + count * len..slots + (count + 1) * len
            } else {
                continue;
            };
            for at in places.chain((0..ENTRIES_LEN).filter(|_| count == 0)) {
                let mut file = original.clone();
                file[start + at] ^= 1;
                seal(&mut file);
                assert!(matches!(problem(&file), FormatError::Structure { .. }));
            }
        }
    }
    assert!(spare_slots > 0 && escapes > 0);
}

#[test]
fn a_changed_key_or_count_is_found_by_structure_alone() {
    let original = sample("variable-keys-set").bytes();
    let key_at = original.windows(8).position(|key| key == b"word 900");
    // The header's slots and payload, then a key.
    for at in [40, 48, key_at.unwrap()] {
        let mut file = original.clone();
        file[at] ^= 1;
        seal(&mut file);
        assert!(Index::from_bytes(&file).is_ok());
        assert!(matches!(problem(&file), FormatError::Structure { .. }));
    }
}

#[test]
fn the_first_damage_in_a_file_checked_by_many_threads_is_reported() {
    let mut builder = Builder::new().seed(1);
    for key in 0..140_000u64 {
        builder.insert(key, "").unwrap();
    }
    let mut file = common::bytes_of(builder);
    let header = header_of(&file);
    for block in [block::count(header.keys) - 2, 5] {
        let head = header.spacing.head(block);
        file[head as usize + 2] ^= 0x40;
        seal(&mut file);
        assert!(matches!(problem(&file), FormatError::Structure { offset, .. } if offset == head));
    }
}

/// A file with the right checksums in which every block has one head. `head` is told where the heap
/// starts. Unless `adjust` changes that, the header claims a million keys and all that it may.
fn crafted(head: impl Fn(u64) -> Vec<u8>, heap: &[u8], adjust: impl Fn(&mut Header)) -> Vec<u8> {
    let mut header = header_of(&sample("empty").bytes());
    header.layout = Layout::Variable { value_len: None };
    (header.spacing.pitch, header.spacing.stride) = (LINE_PITCH, 256);
    header.keys = 1 << 20;
    header.slots = 4 * header.keys;
    header.heap_len = heap.len() as u64;
    header.payload_len = header.heap().end;
    adjust(&mut header);

    let mut file = header.encode().to_vec();
    let mut head = head(header.heap().start);
    head.resize(LINE_PITCH.into(), 0);
    if let Layout::Variable { .. } = header.layout {
        head[FILTER].fill(0xff);
    }
    file.extend(head.repeat(block::count(header.keys) as usize));
    file.resize(header.heap().start as usize, 0);
    file.extend(heap);
    file.resize(header.sums().end as usize, 0);
    seal(&mut file);
    file
}

fn wide_head(table_at: u64) -> Vec<u8> {
    [&[0; WIDE_AT][..], &table_at.to_le_bytes()].concat()
}

/// `get` trusts the header's lengths, and would miss such a record while `iter` lists it.
#[test]
fn a_heap_record_must_have_the_lengths_in_the_header() {
    let fixed = Layout::Fixed {
        key_len: 8,
        value_len: 8,
        filtered: false,
    };
    let variable = Layout::Variable { value_len: Some(8) };
    for (layout, key_len, value_len, is_sound) in [
        (fixed, 8, 8, true),
        (fixed, 3, 8, false),
        (fixed, 8, 3, false),
        (variable, 3, 8, true),
        (variable, 8, 3, false),
    ] {
        let one_key = |header: &mut Header| {
            (header.layout, header.keys, header.slots) = (layout, 1, 1);
            header.payload_len = u64::from(key_len + value_len);
        };
        // A wide table whose first bucket has one slot, then that slot's record.
        let heap_at = header_of(&crafted(wide_head, &[], one_key)).heap().start;
        let record_at = heap_at + heap::WIDE_SLOTS_AT as u64 + 8;
        let words = [0, 1, 1, 1, 1, 1, 1, 1, 1, 0, record_at];
        let mut contents = words.map(u64::to_le_bytes).concat();
        heap::write_lengths(key_len, value_len, |bytes| contents.extend(bytes));
        contents.extend(vec![7; (key_len + value_len) as usize]);
        assert_eq!(
            exercise(&crafted(wide_head, &contents, one_key), &[]),
            is_sound
        );
    }
}

/// If every block were followed to the end, each of these would take hours.
#[test]
fn blocks_that_all_lead_to_one_large_thing_take_linear_work() {
    let check = |file: Vec<u8>, expected: &str| {
        assert!(!exercise(&file, &[vec![0; 8]]));
        let error = Index::from_bytes(&file).unwrap().stats().unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
        assert!(matches!(problem(&file), FormatError::Structure { .. }));
    };

    // One wide table, whose last bucket has a million empty slots.
    let slots = 1u64 << 20;
    let mut table = vec![0; heap::WIDE_SLOTS_AT + 8 * slots as usize];
    table[8 * block::BUCKETS..][..8].copy_from_slice(&slots.to_le_bytes());
    check(crafted(wide_head, &table, |_| {}), "more slots than");

    // One record with a key of 4 MiB, behind a stub in every block.
    let mut record = Vec::new();
    heap::write_lengths(4 << 20, 0, |bytes| record.extend(bytes));
    record.resize(record.len() + (4 << 20), b'k');
    let stub = |heap_at| {
        let mut head = vec![0; WIDE_AT];
        head[SLOT_COUNT_AT] = 1;
        head[FILTER.end] = WIDE_AT as u8;
        [head, record::stub(0, heap_at).to_le_bytes().to_vec()].concat()
    };
    check(crafted(stub, &record, |_| {}), "more records than");
}

#[test]
fn damage_to_any_file_of_a_directory_is_found_and_named() {
    let dir = tempfile::tempdir().unwrap();
    let (sample, _) = samples::for_shards();
    let builder = sample.fill(Builder::new().shards(2));
    builder.write_to_path(&dir).unwrap();
    let verify = || OpenOptions::new().verify(true).load(&dir);

    let mut paths = common::shard_files(dir.path());
    paths.push(dir.path().join("manifest"));
    for path in paths {
        let original = fs::read(&path).unwrap();
        let name = path.file_name().unwrap().to_str().unwrap();
        // Writing over the old bytes is much quicker than making the file anew.
        let file = fs::File::options().write(true).open(&path).unwrap();
        let put = |bytes: &[u8]| {
            std::io::Seek::rewind(&mut &file).unwrap();
            std::io::Write::write_all(&mut &file, bytes).unwrap();
            file.set_len(bytes.len() as u64).unwrap();
        };
        for len in (0..original.len()).step_by(common::step()) {
            put(&original[..len]);
            let error = common::refusal(dir.path()).to_string();
            assert!(
                error.contains(name) && error.contains("truncated"),
                "{error}"
            );
        }
        each_change(&original, |_, bytes| {
            put(bytes);
            let error = verify().unwrap_err().to_string();
            assert!(error.contains(name), "{error}");

            // Right checksums make another signature, so the manifest no longer names the shard.
            match name {
                "manifest" => seal_end(bytes),
                _ => seal(bytes),
            }
            put(bytes);
            assert_eq!(Index::load(&dir).is_ok(), *bytes == original);
        });
        put(&original);
    }
    assert_eq!(verify().unwrap().len(), sample.pairs.len() as u64);
}
