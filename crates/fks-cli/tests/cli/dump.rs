//! `fks dump`

use crate::harness::{Dir, cdb_text, pairs};

const FORMATS: [&str; 4] = ["tsv", "csv", "jsonl", "cdb"];

#[test]
fn each_format_has_its_shape() {
    let dir = Dir::new();
    dir.build("in.tsv", "a,b\t\"1\"\n", "").ok();
    dir.run("dump out.fks").ok().prints("a,b\t\"1\"\n");
    dir.run("dump out.fks --format csv")
        .ok()
        .prints("key,value\n\"a,b\",\"\"\"1\"\"\"\n");
    dir.run("dump out.fks --format jsonl")
        .ok()
        .prints("{\"key\":\"a,b\",\"value\":\"\\\"1\\\"\"}\n");
    dir.run("dump out.fks --format cdb")
        .ok()
        .prints("+3,3:a,b->\"1\"\n\n");
    dir.build("in.txt", "AB\n", "--key-type hex").ok();
    dir.run("dump out.fks --format jsonl")
        .ok()
        .prints("{\"key\":\"ab\",\"value\":0}\n");
}

#[test]
fn every_kind_of_index_builds_back() {
    let dir = Dir::new();
    for (options, again) in [
        ("", ""),
        ("--set", "--set"),
        ("--rows", "--value-type u64"),
        ("--key-type hex", "--key-type hex"),
        (
            "--key-type u64 --value-type u64",
            "--key-type u64 --value-type u64",
        ),
    ] {
        for format in FORMATS {
            dir.build("in.tsv", "10\t7\n18446744073709551615\t70000\n", options)
                .ok();
            let (expected, dump) = (
                dir.pairs(),
                dir.run(&format!("dump out.fks --format {format}")).ok(),
            );
            dir.build(&format!("dump.{format}"), dump.0.stdout, again)
                .ok();
            assert_eq!(dir.pairs(), expected, "{format} {options}");
        }
    }
}

#[test]
fn a_format_carries_a_pair_or_names_one_that_can() {
    let cases: [(&[u8], &[u8], &[&str]); 9] = [
        (b"# a;b", b" \"c\" ", &[]),
        (b"a\tb", b"c", &["tsv"]),
        (b"a", b"b\tc", &["tsv"]),
        (b"a", b"b\r", &["tsv"]),
        (b"a\n", b"b", &["tsv"]),
        (b"", b"", &["tsv"]),
        (b"\xef\xbb\xbfa", b"b", &["tsv"]),
        (b"a\0", b"b\0", &["tsv", "csv"]),
        (b"a", b"\xff", &["tsv", "csv", "jsonl"]),
    ];
    let dir = Dir::new();
    for (key, value, unable) in cases {
        let expected = pairs([(key, value), (b"plain", b"pair")]);
        dir.build("in.cdb", cdb_text(&expected), "").ok();
        for format in FORMATS {
            let dump = dir.run(&format!("dump out.fks --format {format}"));
            if unable.contains(&format) {
                dump.fails(&["cannot carry", "cdb"]).prints("");
            } else {
                dir.build(&format!("dump.{format}"), dump.ok().0.stdout, "")
                    .ok();
                assert_eq!(dir.pairs(), expected, "{format}");
            }
        }
    }
}
