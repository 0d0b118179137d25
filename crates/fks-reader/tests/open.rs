//! Opening by path.

#![cfg(unix)]
#![allow(unsafe_code)]

mod common;

use std::fs::{self, File};
use std::io::ErrorKind;
use std::process::Command;

use common::{both_ways, bytes_of, refusal, version_of, versioned};
use fks_reader::{Error, FormatError, Index, OpenOptions};

#[test]
fn files_of_other_kinds_are_refused_by_name() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("index.fks");
    let sound = bytes_of(versioned(1));
    let mut newer = sound.clone();
    newer[8] = 3;
    let cases: [(&[u8], &str); 6] = [
        (b"", "truncated: 0 bytes"),
        (b"apple\tred\n", "not an fks index"),
        (&[0; 4096], "not an fks index"),
        (b"\x89FKM\r\n\x1a\n", "open the directory"),
        (&newer, "format version 3"),
        (&sound[..sound.len() - 1], "truncated"),
    ];
    for (bytes, expected) in cases {
        fs::write(&path, bytes).unwrap();
        let error = refusal(&path).to_string();
        assert!(
            error.contains("index.fks") && error.contains(expected),
            "{error}"
        );
    }
}

#[test]
fn what_is_no_file_is_refused_without_waiting() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("manifest");
    assert!(
        matches!(refusal(&path), Error::Io { cause, .. } if cause.kind() == ErrorKind::NotFound)
    );
    let error = refusal(dir.path()).to_string();
    assert!(error.contains("without a shard manifest"), "{error}");

    assert!(
        Command::new("mkfifo")
            .arg(&path)
            .status()
            .unwrap()
            .success()
    );
    for path in [&path, dir.path(), "/dev/zero".as_ref()] {
        assert!(refusal(path).to_string().contains("a pipe or a device"));
    }

    fs::remove_file(&path).unwrap();
    fs::create_dir(&path).unwrap();
    assert!(refusal(dir.path()).to_string().contains("a file is needed"));
}

#[test]
fn load_looks_at_the_header_before_it_takes_memory() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("manifest");
    // A sparse file, larger than any memory that this could be given.
    File::create(&path).unwrap().set_len(1 << 40).unwrap();
    let error = Index::load(&path).unwrap_err();
    assert!(matches!(
        error,
        Error::File {
            problem: FormatError::NotAnIndex,
            ..
        }
    ));
    assert!(
        refusal(dir.path())
            .to_string()
            .contains("not a shard manifest")
    );
}

#[test]
fn a_rebuild_or_a_removal_leaves_a_reader_its_old_answers() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("index.fks");
    versioned(1).write_to_path(&path).unwrap();
    let old = both_ways(&OpenOptions::new(), &path).map(Result::unwrap);
    versioned(2).write_to_path(&path).unwrap();
    assert_eq!(version_of(&Index::load(&path).unwrap()), 2);
    fs::remove_file(&path).unwrap();
    assert_eq!(old.each_ref().map(version_of), [1, 1]);
}

#[test]
fn a_copy_outlives_an_overwrite_in_place() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes_of(versioned(1))).unwrap();
    let index = Index::load(&file).unwrap();
    fs::write(&file, "gone").unwrap();
    assert_eq!(version_of(&index), 1);
}

#[test]
fn options_combine_and_verify_is_one_of_them() {
    let dir = tempfile::tempdir().unwrap();
    let (sound, damaged) = (dir.path().join("sound"), dir.path().join("damaged"));
    let mut bytes = bytes_of(versioned(1));
    fs::write(&sound, &bytes).unwrap();
    bytes[1000] ^= 1;
    fs::write(&damaged, &bytes).unwrap();
    for bits in 0..16 {
        let [verify, prefault, lock, random] = [1, 2, 4, 8].map(|bit| bits & bit != 0);
        let options = OpenOptions::new().verify(verify).prefault(prefault);
        let options = options.lock(lock).random_access(random).huge_pages(false);
        for index in both_ways(&options, &sound) {
            assert_eq!(version_of(&index.unwrap()), 1);
        }
        for index in both_ways(&options, &damaged) {
            assert_eq!(index.is_err(), verify);
            let error = index.and_then(|index| index.verify()).unwrap_err();
            assert!(matches!(error, Error::File { path, .. } if path == damaged));
        }
    }
}

/// What the kernel says of the mapping that holds `index`: its flags, and its resident KiB.
#[cfg(target_os = "linux")]
fn mapping_of(index: &Index) -> (String, u64) {
    let address = index.get(0).unwrap().as_ptr() as usize;
    let smaps = fs::read_to_string("/proc/self/smaps").unwrap();
    let holds_it = |line: &str| {
        let (start, end) = line.split_once(' ')?.0.split_once('-')?;
        let [start, end] = [start, end].map(|hex| usize::from_str_radix(hex, 16).ok());
        (start?..end?).contains(&address).then_some(())
    };
    let entry = smaps.lines().skip_while(|line| holds_it(line).is_none());
    let field = |name| entry.clone().find_map(|l| l.strip_prefix(name)).unwrap();
    let resident = field("Rss:").trim_end_matches("kB").trim().parse().unwrap();
    (field("VmFlags:").into(), resident)
}

#[test]
#[cfg(target_os = "linux")]
fn options_reach_the_kernel() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut builder = versioned(1);
    builder.insert("large", vec![1; 5 << 20]).unwrap();
    fs::write(&file, bytes_of(builder)).unwrap();
    let options = OpenOptions::new;
    // SAFETY: nothing writes to the file from here on.
    let mapped = |options: OpenOptions| mapping_of(&unsafe { options.open(&file) }.unwrap());

    let (flags, resident) = mapped(options().random_access(true));
    assert!(flags.contains("rr") && !flags.contains("hg") && resident < 5 << 10);
    let (flags, resident) = mapped(options().random_access(true).prefault(true));
    assert!(flags.contains("rr") && resident >= 5 << 10);

    match fs::read_to_string("/sys/kernel/mm/transparent_hugepage/enabled") {
        Ok(modes) if !modes.contains("[never]") => {
            assert!(mapped(options()).0.contains("hg"));
            assert!(mapped(options().huge_pages(true)).0.contains("hg"));
            assert!(mapped(options().huge_pages(false)).0.contains("nh"));
            let copy = Index::load(&file).unwrap();
            assert!(mapping_of(&copy).0.contains("hg") && copy.verify().is_ok());
        }
        _ => {
            let error = options().huge_pages(true).load(&file).unwrap_err();
            assert!(matches!(
                error,
                Error::Refused {
                    option: "huge_pages",
                    ..
                }
            ));
        }
    }

    let small = tempfile::NamedTempFile::new().unwrap();
    fs::write(&small, bytes_of(versioned(1))).unwrap();
    for index in both_ways(&options().lock(true), small.path()) {
        assert!(mapping_of(&index.unwrap()).0.contains("lo"));
    }
}
