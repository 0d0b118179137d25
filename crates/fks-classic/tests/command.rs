//! The command, as a user runs it.

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use fks_builder::Builder;
use tempfile::{NamedTempFile, tempdir};

struct Run {
    status: Option<i32>,
    out: String,
    err: String,
}

fn run(args: &[&dyn AsRef<OsStr>], stdin: impl Into<Stdio>) -> Run {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fks-classic"));
    let args = args.iter().map(|arg| arg.as_ref());
    let output = command.args(args).stdin(stdin).output().unwrap();
    Run {
        status: output.status.code(),
        out: String::from_utf8(output.stdout).unwrap(),
        err: String::from_utf8(output.stderr).unwrap(),
    }
}

fn file(contents: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(contents.as_ref()).unwrap();
    file
}

fn run_on(contents: impl AsRef<[u8]>) -> Run {
    run(&[&file(contents).path()], Stdio::null())
}

/// For each row whose first cell starts with `name`, the cells that hold a number.
fn numbers(report: &str, name: &str) -> Vec<Vec<f64>> {
    let number = |cell: &str| {
        let cell = cell.trim_start_matches([' ', '≤', '<']).replace(',', "");
        cell.split(' ').next()?.parse().ok()
    };
    let rows: Vec<_> = report
        .lines()
        .filter(|line| line.starts_with(&format!("| {name}")))
        .map(|line| line.split('|').filter_map(number).collect())
        .collect();
    assert!(!rows.is_empty(), "no {name} in\n{report}");
    rows
}

#[test]
fn counts_follow_the_theory() {
    let keys: String = (0..2000).map(|i| format!("user-{i}\n")).collect();
    let Run { status, out, err } = run_on(keys);
    assert_eq!(status, Some(0), "{err}");

    // Division, multiply-shift, Carter–Wegman and the dot product are linear, and on keys as
    // regular as these they stray from a random function. The polynomial must not.
    for (scheme, skip, tolerance) in [
        ("chaining", 4, 0.03),
        ("double hashing", 0, 0.06),
        ("linear probing", 0, 0.25),
    ] {
        for row in &numbers(&out, scheme)[skip..] {
            for (measured, predicted) in [(row[1], row[2]), (row[3], row[4])] {
                assert!((measured / predicted - 1.0).abs() < tolerance, "{out}");
            }
        }
    }
    assert_eq!(numbers(&out, "textbook FKS")[0].last(), Some(&3.0));
    for target in ["division", "golden-ratio", "a leaked"] {
        let row = &numbers(&out, target)[0];
        assert_eq!(row[..2], [501.5, 1001.0]);
        assert!(row[2] < 3.5, "{out}");
        assert_eq!(row.last(), Some(&1.0));
    }

    let slots = numbers(&out, "Σ nᵢ², mean")[0][0];
    assert!((3900.0..4100.0).contains(&slots), "{out}");
    // A random function takes 1.16 draws for the average bucket that has keys.
    let draws = numbers(&out, "level-2 draws")[0][0];
    assert!((1.1..1.2).contains(&draws), "{out}");
    assert_eq!(numbers(&out, "key comparisons"), [[1.0, 1.0]; 2]);
}

#[test]
fn an_untidy_file_counts_as_its_clean_twin() {
    let clean = run_on("apple\npear\nplum\n");
    assert!(clean.out.contains("keys: 3,"), "{}", clean.err);
    let untidy = file("\u{FEFF}pear\r\n\r\napple\rpear\n   \n\t\nplum");
    let untidy = run(&[&"-"], untidy.reopen().unwrap());
    assert_eq!(untidy.out, clean.out);
    assert_eq!(untidy.err, "keys: 3, repeats merged: 1\n");
    let utf16 = "\u{FEFF}apple\npear\nplum".encode_utf16();
    let utf16: Vec<u8> = utf16.flat_map(u16::to_le_bytes).collect();
    assert_eq!(run_on(utf16).out, clean.out);
    assert!(run_on(b"caf\xE9\n").out.contains("keys: 1,"));
}

#[test]
fn an_index_gives_its_keys_unless_it_is_damaged() {
    let dir = tempdir().unwrap();
    let (single, sharded) = (dir.path().join("single.fks"), dir.path().join("sharded"));
    let expected = run_on("apple\npear\nplum\n").out;
    for (mut builder, path) in [
        (Builder::new(), &single),
        (Builder::new().shards(2), &sharded),
    ] {
        for key in ["plum", "apple", "pear"] {
            builder.insert(key, "fruit").unwrap();
        }
        builder.write_to_path(path).unwrap();
        let Run { status, out, err } = run(&[path], Stdio::null());
        assert_eq!((status, &out), (Some(0), &expected), "{err}");
    }

    let mut bytes = fs::read(single).unwrap();
    let at = bytes.windows(4).position(|word| word == b"pear").unwrap();
    bytes[at] = b'b';
    let damaged = run_on(bytes);
    assert_eq!((damaged.status, damaged.out.as_str()), (Some(2), ""));
}

#[test]
fn one_key_gives_a_report_and_a_plot() {
    let dir = tempdir().unwrap();
    let (keys, plot) = (dir.path().join("one.csv"), dir.path().join("plot.svg"));
    fs::write(&keys, "a,b").unwrap();
    let Run { status, out, err } = run(&[&keys, &"--plot", &plot], Stdio::null());
    assert_eq!(status, Some(0), "{err}");
    assert!(err.contains("each whole line is taken as a key"));
    assert!(!out.contains("NaN"), "{out}");
    let svg = fs::read_to_string(plot).unwrap();
    // Three panels of three schemes at nine loads, and the legend.
    assert_eq!(svg.matches("<circle").count(), 3 * 3 * 9 + 3);
}

#[test]
fn what_is_not_a_key_file_is_named() {
    let endless = [&b"a\r\nb\n"[..], &vec![b'x'; (1 << 20) + 1]].concat();
    for (contents, message) in [
        (&b""[..], "no keys"),
        (b"\xEF\xBB\xBF\r\n\n", "no keys"),
        (b"\x1F\x8B\x08\0", "gzip archive is cut off"),
        (b"\x28\xB5\x2F\xFD", "zstd archive is cut off"),
        (b"a\0\n\0", "line 1 has a zero byte"),
        (b"PK\x03\x04", "workbook"),
        (&endless, "line 3: the key is longer"),
    ] {
        let keys = file(contents);
        let Run { status, out, err } = run(&[&keys.path()], Stdio::null());
        assert_eq!((status, out.as_str()), (Some(2), ""));
        let name = keys.path().file_name().unwrap().to_str().unwrap();
        assert!(err.contains(message) && err.contains(name), "{err}");
    }
}

#[test]
fn the_plot_cannot_replace_a_key_file() {
    let keys = file("a\n");
    let refused = run(&[&keys.path(), &"--plot", &keys.path()], Stdio::null());
    assert_eq!(refused.status, Some(2));
    assert_eq!(fs::read(keys.path()).unwrap(), b"a\n");
}
