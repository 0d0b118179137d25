//! Leaks and limits. They concern the whole process, so this file has a single test.

#![cfg(target_os = "linux")]
#![allow(unsafe_code)]

mod common;

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use common::{both_ways, bytes_of, version_of, versioned};
use fks_reader::{Error, OpenOptions, Reloading};

#[test]
fn leaks_and_limits() {
    let dir = tempfile::tempdir().unwrap();
    failed_opens_leak_nothing(dir.path());
    many_shards_need_few_descriptors(&dir.path().join("many"));
    a_lack_of_descriptors_is_reported_once_and_outlasted(&dir.path().join("reloaded"));
    a_refused_lock_is_an_error(dir.path());
    a_lack_of_mappings_names_the_setting(&dir.path().join("many"));
}

fn descriptors() -> usize {
    fs::read_dir("/proc/self/fd").unwrap().count()
}

/// The bytes in read-only mappings, as those of files and of finished copies are.
fn mapped_bytes() -> usize {
    let maps = fs::read_to_string("/proc/self/maps").unwrap();
    let len = |line: &str| {
        let (start, end) = line.split_once(" r--")?.0.split_once('-')?;
        let [start, end] = [start, end].map(|hex| usize::from_str_radix(hex, 16).unwrap());
        Some(end - start)
    };
    maps.lines().filter_map(len).sum()
}

/// Runs `work` under a lower soft limit.
macro_rules! limited {
    ($resource:expr, $limit:expr, $work:expr) => {{
        let mut old = libc::rlimit {
            rlim_cur: 0,
            rlim_max: 0,
        };
        // SAFETY: the pointer is to a live `rlimit`.
        assert_eq!(unsafe { libc::getrlimit($resource, &mut old) }, 0);
        // SAFETY: likewise.
        let set = |limit| assert_eq!(unsafe { libc::setrlimit($resource, &limit) }, 0);
        set(libc::rlimit {
            rlim_cur: $limit,
            ..old
        });
        let result = $work;
        set(old);
        result
    }};
}

fn failed_opens_leak_nothing(dir: &Path) {
    let mut bytes = bytes_of(versioned(1));
    fs::write(dir.join("cut"), &bytes[..2000]).unwrap();
    bytes[1000] ^= 1;
    fs::write(dir.join("damaged"), &bytes).unwrap();
    fs::write(dir.join("text"), "apple").unwrap();
    let shards = dir.join("shards");
    common::sharded(1, 3).write_to_path(&shards).unwrap();
    fs::remove_file(&common::shard_files(&shards)[2]).unwrap();

    let options = OpenOptions::new().verify(true);
    let before = (descriptors(), mapped_bytes());
    for _ in (0..1000).step_by(common::step()) {
        for name in ["cut", "damaged", "text", "shards", "absent", "."] {
            assert!(
                both_ways(&options, &dir.join(name))
                    .iter()
                    .all(Result::is_err)
            );
        }
    }
    assert_eq!((descriptors(), mapped_bytes()), before);
}

fn many_shards_need_few_descriptors(dir: &Path) {
    common::sharded(1, 100).write_to_path(dir).unwrap();
    let before = (descriptors(), mapped_bytes());
    let limit = before.0 as libc::rlim_t + 8;
    let opened = limited!(
        libc::RLIMIT_NOFILE,
        limit,
        both_ways(&OpenOptions::new(), dir)
    );
    assert!(descriptors() == before.0 && mapped_bytes() > before.1);
    assert_eq!(opened.map(|index| version_of(&index.unwrap())), [1, 1]);
    assert_eq!(mapped_bytes(), before.1);
}

fn a_lack_of_descriptors_is_reported_once_and_outlasted(path: &Path) {
    versioned(1).write_to_path(path).unwrap();
    let handle = Reloading::load(path, &OpenOptions::new()).unwrap();
    versioned(2).write_to_path(path).unwrap();
    let polls = limited!(
        libc::RLIMIT_NOFILE,
        0,
        [(); 2].map(|()| handle.reload_if_changed())
    );
    assert!(matches!(polls, [Err(Error::Io { .. }), Ok(false)]));
    assert!(handle.reload_if_changed().unwrap());
    assert_eq!(version_of(&handle.snapshot()), 2);
}

fn a_refused_lock_is_an_error(dir: &Path) {
    let path = dir.join("locked");
    versioned(1).write_to_path(&path).unwrap();
    for path in [dir, &path] {
        fs::set_permissions(path, Permissions::from_mode(0o755)).unwrap();
    }
    // The limit does not bind root, so root stands down for a moment. For others this fails.
    // SAFETY: these calls take no pointers.
    let (user, _) = unsafe { (libc::geteuid(), libc::seteuid(65534)) };
    let options = OpenOptions::new().lock(true);
    let results = limited!(libc::RLIMIT_MEMLOCK, 0, both_ways(&options, &path));
    // SAFETY: likewise.
    assert_eq!(unsafe { libc::seteuid(user) }, 0);
    for error in results.map(Result::unwrap_err) {
        assert!(
            matches!(error, Error::Refused { option: "lock", .. }),
            "{error}"
        );
        assert!(error.to_string().contains("ulimit -l"));
    }
}

fn a_lack_of_mappings_names_the_setting(dir: &Path) {
    let limit = fs::read_to_string("/proc/sys/vm/max_map_count").unwrap();
    // Some systems have all but lifted the limit, and then it takes too long to reach.
    let Some(limit) = limit.trim().parse().ok().filter(|&limit| limit <= 1 << 20) else {
        return;
    };
    let file = fs::File::open(dir.join("manifest")).unwrap();
    let mut others = Vec::with_capacity(limit);
    // SAFETY: nothing writes to the file.
    while let Ok(map) = unsafe { memmap2::Mmap::map(&file) } {
        others.push(map);
    }
    // This leaves room for the allocator, but not for 100 shards.
    others.truncate(others.len() - 20);
    // SAFETY: likewise.
    let opened = unsafe { OpenOptions::new().open(dir) };
    drop(others);
    let error = opened.unwrap_err().to_string();
    assert!(error.contains("vm.max_map_count"), "{error}");
}
