//! Indexes and binary cdb files as inputs.

use fks_cli::selfcheck::{self, cdb_file};
use fks_input::CdbFile;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::harness::{Dir, builds, fruit, numbered, pairs, refuses};

const FRUIT: &[(&[u8], &[u8])] = &[(b"apple", b"red"), ("café".as_bytes(), b"brown")];

#[test]
fn indexes_shards_cdb_files_and_text_make_one_index() {
    let dir = Dir::new();
    dir.write("a.txt", "+3,2:a\tb->\n\0\n\n");
    dir.run("build a.txt --format cdb -o a.fks").ok();
    dir.pipe("build --format tsv --shards 3 -o b", "b\t2\n")
        .ok();
    dir.write("old", cdb_file(FRUIT));
    dir.write("c.csv", "n,sku,x\n3,c,\n");
    dir.run("build c.csv a.fks b old --key sku --value n -o out.fks")
        .ok()
        .without_warning()
        .says(&[
            "1 key from a.fks",
            "1 key from b",
            "3 shards",
            "2 records from old",
        ]);
    let others = pairs([("a\tb", "\n\0"), ("b", "2"), ("c", "3")]);
    assert_eq!(dir.pairs(), pairs([others, fruit()].concat()));
    dir.run("build a.fks old --key 2 -o out.fks")
        .fails(&["no input is text"]);
}

#[test]
fn resharding_keeps_every_kind_of_index() {
    let dir = Dir::new();
    dir.write("in.tsv", "10\t5\n20\t6\n10\t5\n30\t7\n");
    for options in [
        "--key-type hex",
        "--key-type u64 --value-type i64",
        "--key-type i64 --value-type f64",
        "--value-type u64 --on-duplicate all",
        "--set",
        "--rows",
        "--ids",
    ] {
        dir.run(&format!("build in.tsv {options} --seed 1 -o a.fks"))
            .ok();
        dir.run("build a.fks --shards 4 -o shards").ok();
        dir.run("build shards --seed 1 -o b.fks").ok();
        assert!(dir.read("a.fks") == dir.read("b.fks"), "{options}");
    }
}

#[test]
fn text_follows_the_types_of_an_index_and_numbers_run_on() {
    let dir = Dir::new();
    dir.write("more.txt", "9\n007\n");
    for (option, expected) in [("--rows", "0\n2\n3\n"), ("--ids", "0\n1\n2\n")] {
        let args = format!("build --key-type u64 {option} -o a.fks");
        dir.pipe(&args, "7\n7\n8\n").ok();
        dir.run("build a.fks more.txt -o out.fks").ok();
        dir.run("get out.fks 7 8 9").ok().prints(expected);
    }
}

#[test]
fn only_the_first_input_keeps_its_ids_even_if_it_is_empty() {
    let dir = Dir::new();
    dir.write("empty.txt", "");
    dir.pipe("build --ids -o gone.fks", "a\nb\nc\n").ok();
    dir.pipe("update gone.fks --delete -", "a\nb\nc\n").ok();
    dir.pipe("build --ids -o gaps.fks", "w\nx\ny\nz\n").ok();
    dir.pipe("update gaps.fks --delete -", "w\nz\n").ok();
    for (inputs, ids) in [
        ("gone.fks gaps.fks", "3\n4\n"),
        ("empty.txt gaps.fks", "0\n1\n"),
        ("gaps.fks gone.fks", "1\n2\n"),
    ] {
        dir.run(&format!("build {inputs} -o out.fks")).ok();
        dir.run("get out.fks x y").ok().prints(ids);
    }
}

#[test]
fn a_repeated_key_names_the_index_and_follows_the_order_of_the_inputs() {
    let dir = Dir::with_fruit();
    dir.write("new.tsv", "lime\tgreen\napple\tgolden\n");
    dir.run("build out.fks new.tsv -o b.fks").fails(&[
        "new.tsv: line 2",
        "\"apple\"",
        "in out.fks",
    ]);
    dir.run("build new.tsv out.fks -o b.fks")
        .fails(&["out.fks: duplicate", "on line 2 of new.tsv"]);
    for (rule, values) in [
        ("first", "red\n"),
        ("last", "golden\n"),
        ("all", "red\ngolden\n"),
    ] {
        dir.run(&format!(
            "build out.fks new.tsv --on-duplicate {rule} -o b.fks"
        ))
        .ok();
        dir.run("get b.fks apple").ok().prints(values);
    }
}

#[test]
fn an_index_that_does_not_fit_is_refused() {
    let dir = Dir::with_fruit();
    dir.pipe("build --key-type u64 --set -o set.fks", "1\n")
        .ok();
    dir.pipe("build -o rows.fks", "a\n").ok();
    dir.write("list.txt", "a\n");
    dir.write("table.tsv", "a\tb\n");
    let mut damaged = dir.read("out.fks");
    dir.write("cut.fks", &damaged[..200]);
    damaged[200] ^= 1;
    dir.write("damaged.fks", damaged);
    let names = dir.names();
    for (inputs, words) in [
        (
            "out.fks set.fks",
            &["set.fks", "u64 keys", "bytes keys"][..],
        ),
        (
            "out.fks rows.fks",
            &["rows.fks", "row numbers", "bytes values"],
        ),
        ("out.fks --value-type u64", &["out.fks", "u64 values"]),
        ("out.fks list.txt", &["list.txt has no values", "out.fks"]),
        ("table.tsv rows.fks", &["table.tsv has values", "rows.fks"]),
        ("cut.fks", &["cut.fks", "truncated"]),
        ("damaged.fks", &["damaged.fks", "checksum"]),
    ] {
        dir.run(&format!("build {inputs} -o new.fks")).fails(words);
        assert_eq!(dir.names(), names);
    }
    dir.run("build out.fks table.tsv -o out.fks")
        .fails(&["fks update"]);
    dir.run("build out.fks rows.fks --set -o new.fks")
        .ok()
        .says(&["3 keys"]);
}

#[test]
fn what_a_build_does_not_take_over_is_named() {
    let dir = Dir::new();
    dir.write("in.tsv", numbered(5000));
    dir.run("build in.tsv --compress --meta day=1 -o a.fks")
        .ok();
    dir.run("build a.fks -o out.fks")
        .ok()
        .says(&["warning", "--compress", "--meta", "fks update"]);
    assert_eq!(dir.index().len(), 5000);
    dir.run("build a.fks --compress --meta day=2 -o b.fks")
        .ok()
        .without_warning();
}

#[test]
fn a_cdb_file_is_known_by_its_content() {
    builds("fruit.cdb", cdb_file(FRUIT), "", fruit());
    builds("fruit.db", cdb_file(FRUIT), "--format cdb", fruit());
    builds("empty.cdb", cdb_file(&[]), "", vec![]);
    let long = vec![b'\n'; 200_000];
    let records: [(&[u8], &[u8]); 3] = [(b"", b""), (&long, &long[..65_536]), (b"k", &long)];
    builds("long", cdb_file(&records), "", pairs(records));
    let number = [(7u64.to_le_bytes(), "")];
    builds(
        "n.cdb",
        cdb_file(&[(b"7", b"x")]),
        "--key-type u64 --set",
        pairs(number),
    );

    let twice = cdb_file(&[(b"k", b"2"), (b"k", b"1")]);
    refuses("twice.cdb", &twice, "", &["--on-duplicate all"]);
    let dir = Dir::new();
    dir.build("twice.cdb", twice, "--on-duplicate all").ok();
    dir.run("get out.fks k").ok().prints("2\n1\n");
}

#[test]
fn a_cdb_file_in_a_pipe_or_an_archive_is_not_read_as_lines() {
    let dir = Dir::new();
    dir.write("fruit.db", cdb_file(FRUIT));
    for script in [
        "cat fruit.db | $FKS build -o out.fks",
        "cat fruit.db | $FKS build --encoding raw -o out.fks",
        "gzip -c fruit.db > db.gz && $FKS build db.gz -o out.fks",
    ] {
        dir.script(script)
            .fails(&["binary cdb file", "by its path"]);
    }
}

#[test]
fn a_damaged_cdb_file_is_refused() {
    let sound = cdb_file(FRUIT);
    for len in [100, 2048, sound.len() - 1] {
        refuses(
            "cut.cdb",
            &sound[..len],
            "",
            &["damaged cdb file", "cut off"],
        );
    }
    for (at, words) in [(9, "table 1"), (2051, "byte 2048"), (2056, "do not match")] {
        let mut damaged = sound.clone();
        damaged[at] ^= 0x80;
        refuses("bad", damaged, "", &["damaged cdb file", words]);
    }
}

#[test]
fn every_change_to_a_cdb_file_is_found_unless_it_is_in_a_value() {
    let file = cdb_file(&[
        (b"", b""),
        (b"key", b"VALUE"),
        (b"key", b""),
        (b"k", b"\0\0"),
    ]);
    let start = CdbFile::START_LEN;
    let values = [start + 19..start + 24, start + 44..start + 46];
    assert_eq!(&file[values[0].clone()], b"VALUE");
    for at in 0..file.len() {
        assert_eq!(selfcheck::cdb_text(&file[..at]), None);
        let is_value = values.iter().any(|value| value.contains(&at));
        let flips = (0..8).map(|bit| file[at] ^ 1 << bit);
        for byte in flips.chain([0, 0xff]).filter(|&byte| byte != file[at]) {
            let mut damaged = file.clone();
            damaged[at] = byte;
            assert!(at >= start || CdbFile::is_start(&damaged));
            assert_eq!(selfcheck::cdb_text(&damaged).is_some(), is_value, "{at}");
        }
    }
    assert_eq!(selfcheck::cdb_text(&[&file[..], b"\0"].concat()), None);
}

#[test]
fn random_cdb_files_read_back() {
    let mut rng = StdRng::seed_from_u64(1);
    for _ in 0..500 {
        let mut data = vec![0; rng.random_range(0..80)];
        data.fill_with(|| [0, 1, 0xff, rng.random()][rng.random_range(0..4)]);
        selfcheck::cdb_files_read_back(&data);
    }
}

#[test]
fn text_is_not_taken_for_a_cdb_file() {
    for text in [&b"\0"[..], b"a", b"a\0", b"ab\n", b"\xff", b"key\tvalue\n"] {
        assert!(!CdbFile::is_start(&text.repeat(3000)));
    }
}
