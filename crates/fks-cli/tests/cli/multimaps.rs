//! `--on-duplicate all`.

use crate::harness::{Dir, refuses};

const COLOURS: &str = "apple\tred\nlime\tgreen\napple\tgreen\napple\tred\n";

#[test]
fn every_value_is_printed_in_the_order_of_the_input() {
    for options in ["", "--shards 3", "--compress"] {
        let dir = Dir::new();
        dir.build("in.tsv", COLOURS, &format!("--on-duplicate all {options}"))
            .ok()
            .says(&["2 keys", "4 values kept"]);
        dir.run("get out.fks lime apple")
            .ok()
            .prints("green\nred\ngreen\nred\n");
        dir.pipe("get out.fks --keys -", "fig\napple\n")
            .status(1)
            .prints("apple\tred\napple\tgreen\napple\tred\n")
            .says(&["1 of 2 keys"]);
        dir.pipe("get out.fks --keys - --missing", "fig\napple\n")
            .prints("fig\n");
        dir.run("verify out.fks").ok();
        let stats = dir.run("stats out.fks --json").json();
        assert!(stats["keys"] == 2 && stats["values"] == 4 && stats["multimap"] == true);
    }
}

#[test]
fn join_gives_a_row_for_each_value() {
    let dir = Dir::new();
    dir.build("in.tsv", COLOURS, "--on-duplicate all").ok();
    dir.write("orders.csv", "fruit,n\napple,1\nfig,2\n");
    dir.run("join out.fks orders.csv --key fruit")
        .ok()
        .prints("fruit,n,value\napple,1,red\napple,1,green\napple,1,red\nfig,2,\n")
        .says(&["Found 1 of 2"]);
    dir.run("join out.fks orders.csv --key fruit --missing")
        .prints("fruit,n\nfig,2\n");
}

#[test]
fn row_numbers_and_numbers_are_kept_too() {
    for (options, expected) in [
        ("--rows", "0\n2\n"),
        ("--value-type i64", "-1\n70000\n"),
        ("--value-type f64", "-1.0\n70000.0\n"),
    ] {
        let (dir, options) = (Dir::new(), format!("--on-duplicate all {options}"));
        dir.build("in.tsv", "a\t-1\nb\t2\na\t70000\n", &options)
            .ok();
        dir.run("get out.fks a").ok().prints(expected);
    }
}

#[test]
fn a_dump_builds_to_the_same_file() {
    let dir = Dir::new();
    let rows: String = (0..50_000u64)
        .map(|n| format!("key{}\tv{n}\n", n * n % 1009 / 3))
        .collect();
    let options = "--on-duplicate all --seed 1";
    dir.build("in.tsv", rows, options).ok();
    for format in ["tsv", "jsonl"] {
        let dump = dir.run(&format!("dump out.fks --format {format}")).ok();
        let build =
            format!("build --format {format} {options} --threads 3 --memory 16M -o again.fks");
        dir.pipe(&build, dump.stdout()).ok();
        assert!(dir.read("again.fks") == dir.read("out.fks"));
    }
}

#[test]
fn the_elements_of_a_json_array_on_one_line_keep_their_order() {
    let element = |n: u32| format!(r#"{{"key":"k","value":"{}"}}"#, n * 7 % 100);
    let array = format!("[{}]", (0..100).map(element).collect::<Vec<_>>().join(","));
    let dir = Dir::new();
    dir.build("in.json", array, "--on-duplicate all").ok();
    let expected: String = (0..100).map(|n| format!("{}\n", n * 7 % 100)).collect();
    dir.run("get out.fks k").prints(&expected);
}

#[test]
fn the_rule_is_offered_for_a_repeat_and_refused_where_it_cannot_work() {
    refuses("in.tsv", COLOURS, "", &["line 3", "--on-duplicate all"]);
    for option in ["--set", "--format-version 1"] {
        let options = format!("--on-duplicate all {option}");
        Dir::new()
            .build("in.tsv", COLOURS, &options)
            .fails(&["--on-duplicate all"]);
    }
}
