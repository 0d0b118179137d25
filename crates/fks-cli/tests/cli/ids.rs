//! `--ids` and `get --reverse`.

use crate::harness::{Dir, refuses};

const VISITS: &str = "user,page\nu1,a\nu1,b\nu2,a\n\"u,3\",c\nu2,d\n";

#[test]
fn distinct_keys_are_numbered_and_their_ids_lead_back() {
    for options in ["", "--shards 3", "--compress", "--on-duplicate last"] {
        let dir = Dir::new();
        dir.build("in.csv", VISITS, &format!("--key user --ids {options}"))
            .ok()
            .says(&["3 keys (bytes) with ids, 2 repeats merged,"]);
        dir.run("get out.fks u1 u2 u,3").ok().prints("0\n1\n2\n");
        dir.run("get out.fks --reverse 2 0")
            .ok()
            .prints("u,3\nu1\n");
        dir.run("get out.fks --reverse 3 1")
            .status(1)
            .prints("u2\n")
            .says(&["not found"]);
        dir.run("get out.fks --reverse --missing 3 1")
            .status(1)
            .prints("3\n");
        dir.pipe("get out.fks --reverse --keys -", "1\n9\n0\n")
            .status(1)
            .prints("1\tu2\n0\tu1\n")
            .says(&["1 of 3 ids"]);
        dir.run("verify out.fks").ok();
        let stats = dir.run("stats out.fks --json").json();
        assert!(stats["value_type"] == "id" && stats["next_id"] == 3);
    }
}

#[test]
fn keys_come_back_in_their_own_spelling() {
    for (key_type, keys) in [("hex", "0aff\n00\n"), ("i64", "-7\n7\n")] {
        let dir = Dir::new();
        dir.build("in.txt", keys, &format!("--ids --key-type {key_type}"))
            .ok();
        dir.run("get out.fks --reverse 0 1").ok().prints(keys);
    }
}

#[test]
fn ids_go_on_from_one_input_to_the_next_whatever_the_threads() {
    let dir = Dir::new();
    let keys =
        |range: std::ops::Range<u32>| range.map(|n| format!("key {n}\n")).collect::<String>();
    dir.write("a.txt", keys(0..40_000));
    dir.write("b.txt", keys(30_000..60_000));
    dir.run("build a.txt b.txt --ids --threads 3 --memory 16M -o out.fks")
        .ok();
    let expected: String = (0..60_000).map(|n| format!("key {n}\t{n}\n")).collect();
    assert!(dir.run("dump out.fks").ok().stdout() == expected);
}

#[test]
fn a_dump_builds_to_the_same_ids() {
    let dir = Dir::new();
    dir.build("in.csv", VISITS, "--key user --ids --shards 2")
        .ok();
    for format in ["tsv", "csv", "jsonl", "cdb"] {
        let dump = dir
            .run(&format!("dump out.fks --format {format}"))
            .ok()
            .without_warning();
        dir.pipe(
            &format!("build --format {format} --ids -o again.fks"),
            dump.stdout(),
        )
        .ok();
        dir.run("dump again.fks").prints("u1\t0\nu2\t1\nu,3\t2\n");
    }
}

#[test]
fn ids_with_gaps_are_taken_from_a_column_and_dumped_with_a_warning() {
    let dir = Dir::new();
    dir.build("in.tsv", "b\t5\na\t2\nb\t5\n", "--ids --value 2")
        .ok();
    dir.run("get out.fks --reverse 2 3 5")
        .status(1)
        .prints("a\nb\n");
    dir.run("dump out.fks")
        .ok()
        .prints("a\t2\nb\t5\n")
        .says(&["warning", "--value"]);
    assert!(
        dir.run("stats out.fks")
            .stdout()
            .contains("next being 6, with 4 unused")
    );

    let options = "--ids --value 2";
    refuses(
        "in.tsv",
        "a\t1\nb\t0\nc\t1\n",
        options,
        &["line 3", "id 1", "line 1"],
    );
    refuses("in.tsv", "a\t1\nb\tx\n", options, &["line 2", "not a u64"]);
}

#[test]
fn what_cannot_work_is_refused_with_the_way_out() {
    let dir = Dir::with_fruit();
    dir.run("get out.fks --reverse 0")
        .fails(&["out.fks", "--ids"]);
    for (option, word) in [
        ("--rows", "--rows"),
        ("--value-type u64", "--value-type"),
        ("--on-duplicate all", "several values"),
        ("--format-version 1", "--ids"),
    ] {
        dir.build("in.txt", "a\n", &format!("--ids {option}"))
            .fails(&[word]);
    }
    dir.run("build in.txt --ids --shards 2 -o shards").ok();
    dir.run("get shards --reverse a")
        .fails(&["id \"a\" is not a u64"]);
    dir.pipe("get shards --reverse --keys -", "0\n-1\n")
        .fails(&["line 2", "not a u64"]);
    let mut names = std::fs::read_dir(dir.path("shards")).unwrap();
    let shard = names.find_map(|e| {
        e.unwrap()
            .file_name()
            .into_string()
            .ok()
            .filter(|n| n != "manifest")
    });
    dir.run(&format!("get shards/{} --reverse 0", shard.unwrap()))
        .fails(&["all shards", "its directory"]);
}
