//! What `verify` and opening find in id maps and multimaps whose checksums are right.

mod common;

use std::fs;

use common::abuse::seal;
use common::samples;
use fks_builder::{Builder, OnDuplicate, ValueType, publish_shards};
use fks_format::header::Header;
use fks_format::ids::PREFIX_LEN;
use fks_format::section::{self, Directory, Name};
use fks_reader::{Index, OpenOptions};

fn sample(name: &str) -> Vec<u8> {
    let sample = samples::all().into_iter().find(|s| s.name == name);
    sample.unwrap().bytes()
}

fn start_of(name: Name, file: &[u8]) -> usize {
    let header = Header::decode(file, file.len() as u64).unwrap();
    let directory = Directory::read(file, header.directory).unwrap();
    directory.find(name).unwrap().start
}

/// Why `file` is refused once it has `bytes` at offset `at`, by `verify` and by the option alike.
fn problem(file: &[u8], at: usize, bytes: &[u8]) -> String {
    let mut file = file.to_vec();
    file[at..at + bytes.len()].copy_from_slice(bytes);
    seal(&mut file);
    let saved = tempfile::NamedTempFile::new().unwrap();
    fs::write(&saved, &file).unwrap();
    let verified = Index::from_bytes(file).and_then(|index| index.verify());
    let problem = verified.unwrap_err().to_string();
    for opened in common::both_ways(&OpenOptions::new().verify(true), saved.path()) {
        assert!(opened.unwrap_err().to_string().ends_with(&problem));
    }
    problem
}

#[test]
fn a_table_of_ids_must_lead_to_every_key_and_to_nothing_else() {
    let file = sample("ids");
    let start = start_of(section::IDS, &file);
    let (used, unused) = (start + PREFIX_LEN, start + PREFIX_LEN + 1);
    assert!(problem(&file, used, &[0]).contains("does not lead back"));
    assert!(problem(&file, used, &[255]).contains("leads to no key"));
    assert!(problem(&file, unused, &[file[used]]).contains("leads to no key"));
    for field in [start, start + 8] {
        for number in [0, 2, u64::MAX] {
            assert!(problem(&file, field, &number.to_le_bytes()).contains("wrong length"));
        }
    }
}

#[test]
fn lists_must_fit_the_file_and_their_count() {
    let file = sample("lists");
    let start = start_of(section::LISTS, &file);
    assert!(problem(&file, start, &[file[start] + 1]).contains("counts disagree"));
    assert!(problem(&file, start, &[file[start] - 1]).contains("more records"));
    assert!(problem(&file, start + 7, &[1]).contains("no count of values"));

    // Empty values without lengths would take no room, so there could be any number of them.
    let first = Index::from_bytes(&file)
        .unwrap()
        .get("empty")
        .unwrap()
        .as_ptr();
    let list = first.addr() - file.as_ptr().addr();
    assert_eq!(file[list..list + 4], [2, 2, 0, 0]);
    assert!(problem(&file, list, &[2, 0]).contains("cannot be read"));
    assert!(problem(&file, list, &[3, 2]).contains("cannot be read"));
}

#[test]
#[allow(unsafe_code)]
fn a_file_that_is_merged_in_parts_gives_no_more_than_its_header_counts() {
    let multimap = || Builder::new().on_duplicate(OnDuplicate::All).seed(1);
    let mut builder = multimap();
    (0..600).for_each(|n: u64| builder.insert(n / 2, [7; 8 << 10]).unwrap());
    let sound = common::bytes_of(builder);
    let merge = |file: &[u8]| {
        let saved = tempfile::NamedTempFile::new().unwrap();
        fs::write(&saved, file).unwrap();
        // SAFETY: nothing writes to the file any more.
        unsafe { multimap().insert_index(&saved) }
    };
    merge(&sound).unwrap();

    let (slots, payload) = (40, 48);
    for at in [slots, payload, start_of(section::LISTS, &sound)] {
        let mut file = sound.clone();
        let less = fks_format::words::word(&file, at) - 1;
        file[at..at + 8].copy_from_slice(&less.to_le_bytes());
        seal(&mut file);
        let problem = merge(&file).unwrap_err().to_string();
        assert!(problem.contains("counts disagree"), "{problem}");
    }
}

#[test]
fn shards_of_two_id_maps_do_not_open_together() {
    let dirs = [10, 20].map(|keys| {
        let dir = tempfile::tempdir().unwrap();
        let mut builder = Builder::new().value_type(ValueType::Id).shards(2).seed(1);
        (0..keys).for_each(|key: u64| builder.insert_key(key).unwrap());
        builder.write_to_path(&dir).unwrap();
        dir
    });
    let mixed = tempfile::tempdir().unwrap();
    let files = [0, 1].map(|number| {
        let path = mixed.path().join(number.to_string());
        fs::copy(&common::shard_files(dirs[number].path())[number], &path).unwrap();
        path
    });
    publish_shards(&mixed, &files).unwrap();
    assert!(
        Index::load(&mixed)
            .unwrap_err()
            .to_string()
            .contains("other ids")
    );
}
