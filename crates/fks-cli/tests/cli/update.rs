//! `fks update`, and `--min-keys`

use std::io::Write;

use crate::harness::{Dir, Run, fruit, numbered, pairs};

fn stats(dir: &Dir, index: &str) -> serde_json::Value {
    dir.run(&format!("stats --json {index}")).ok().json()
}

#[test]
fn records_are_added_or_replace_and_then_keys_go() {
    let dir = Dir::with_fruit();
    dir.write("new.tsv", "apple\tgolden\nlime\tgreen\nplum\tblue\n");
    dir.write("gone.txt", "café\nplum\n");
    dir.run("update out.fks new.tsv --delete gone.txt -o b.fks")
        .ok()
        .says(&["Wrote b.fks from out.fks"]);
    assert_eq!(dir.pairs(), fruit());
    dir.run("update out.fks new.tsv --delete gone.txt")
        .ok()
        .without_warning()
        .says(&["1 added, 1 replaced, 1 deleted, 1 to delete not found; 2 keys"]);
    assert_eq!(dir.pairs(), pairs([("apple", "golden"), ("lime", "green")]));
    assert_eq!(dir.read("b.fks"), dir.read("out.fks"));
    assert_eq!(dir.names(), ["b.fks", "gone.txt", "new.tsv", "out.fks"]);

    dir.pipe("update out.fks - --format tsv", "lime\tgreen\n")
        .ok()
        .says(&["0 added, 0 replaced, 0 deleted, 1 unchanged"]);
    dir.run("update out.fks --delete b.fks")
        .ok()
        .says(&["now empty"]);
    dir.run("update out.fks b.fks").ok().says(&["2 added"]);
}

#[test]
fn without_an_input_nothing_is_read() {
    let dir = Dir::with_fruit();
    dir.pipe("update out.fks", "lime\tgreen\n")
        .ok()
        .without_warning();
    assert_eq!(dir.pairs(), fruit());
    dir.pipe("update out.fks --delete -", "café\n").ok();
    assert_eq!(dir.pairs(), pairs([("apple", "red")]));
}

#[test]
fn every_kind_of_index_stays_as_it_was_built() {
    let dir = Dir::new();
    let rows = |rows: std::ops::Range<u32>| -> String {
        rows.map(|n| format!("{}\t{n}\n", 100_000 + n)).collect()
    };
    dir.write("old.tsv", rows(0..3000));
    dir.write("new.tsv", rows(3000..3010));
    for options in [
        "--key-type hex --meta day=1",
        "--key-type u64 --value-type u64 --format-version 1",
        "--value-type i64",
        "--key-type i64 --value-type f64 --align 8",
        "--value-type u64 --on-duplicate all",
        "--align 32",
        "--compress",
        "--set",
        "--rows",
        "--ids",
    ] {
        dir.run(&format!("build old.tsv {options} --seed 1 -o a.fks"))
            .ok();
        dir.run("update a.fks new.tsv --key 1 --memory 1M").ok();
        dir.run(&format!(
            "build old.tsv new.tsv {options} --seed 1 -o b.fks"
        ))
        .ok();
        assert!(dir.read("a.fks") == dir.read("b.fks"), "{options}");
    }
}

#[test]
fn options_change_what_would_carry_over() {
    let dir = Dir::new();
    dir.write(
        "in.tsv",
        numbered(5000).replace("value", "a much longer value "),
    );
    dir.run("build in.tsv --meta day=1 --meta by=me -o out.fks")
        .ok();
    dir.run("update out.fks --meta day=2 --compress --shards 3 -o shards")
        .ok();
    dir.run("update shards --shards 5")
        .ok()
        .says(&["5 of 5 shards"]);
    let stats = stats(&dir, "shards");
    assert_eq!(
        stats["metadata"],
        serde_json::json!({"by": "me", "day": "2"})
    );
    assert_eq!(
        (&stats["shards"], &stats["keys"]),
        (&5.into(), &5000.into())
    );
    assert!(stats["stored_bytes"].as_u64() < stats["payload_bytes"].as_u64());
    dir.pipe("update shards --delete -", "key7\n")
        .ok()
        .says(&["1 of 5 shards"]);
    dir.run("get shards key7 key8")
        .status(1)
        .prints("a much longer value 8\n");
}

#[test]
fn an_old_format_is_upgraded_only_when_asked() {
    let dir = Dir::new();
    dir.write("in.tsv", numbered(50));
    dir.write("new.tsv", "a\tb\n");
    for (index, shards) in [("file", ""), ("shards", "--shards 4")] {
        let version = || stats(&dir, index)["format_version"].clone();
        dir.run(&format!(
            "build in.tsv --format-version 1 {shards} -o {index}"
        ))
        .ok();
        dir.run(&format!("update {index} new.tsv"))
            .ok()
            .says(&["stays in format 1"]);
        dir.run(&format!("update {index} new.tsv --meta a=b"))
            .fails(&["--format-version 2"]);
        assert_eq!(version(), 1);
        dir.run(&format!("update -q {index}"))
            .ok()
            .says(&["warning", "cannot open"]);
        assert_eq!(version(), 2);
        dir.run(&format!("update {index} --format-version 1")).ok();
        assert_eq!(version(), 1);
        dir.run(&format!("verify {index}")).ok();
    }
}

#[test]
fn a_file_of_keys_to_delete_is_read_by_its_own_format() {
    let dir = Dir::new();
    dir.write("all.csv", "n,sku\n1,a\n2,b\n3,c\n4,d\n");
    dir.write("gone.txt", "a\n");
    dir.write("gone.csv", "why,sku\nold,b\n");
    dir.run("build all.csv --key sku --value n -o out.fks").ok();
    dir.run("update out.fks all.csv --key sku --value n --delete gone.txt --delete gone.csv")
        .ok();
    dir.pipe(
        "update out.fks --delete - --format jsonl --key id",
        "{\"id\":\"c\"}\n",
    )
    .ok();
    assert_eq!(dir.pairs(), pairs([("d", "4")]));
}

#[test]
fn a_failed_update_leaves_the_index() {
    let dir = Dir::with_fruit();
    dir.write("twice.tsv", "k\t1\nk\t2\n");
    dir.write("short.tsv", "k\t1\nl\n");
    dir.write("keys.txt", "apple\n");
    let (before, names) = (dir.read("out.fks"), dir.names());
    for (args, words) in [
        ("twice.tsv", &["twice.tsv: line 2", "--on-duplicate"][..]),
        ("short.tsv", &["short.tsv: line 2"]),
        ("keys.txt", &["keys.txt has no values", "out.fks"]),
        ("keys.txt --set", &["drop all its values"]),
        ("absent.tsv", &["absent.tsv"]),
        ("--delete absent.txt", &["absent.txt"]),
        (
            "--delete keys.txt --min-keys 2",
            &["have 1", "minimum is 2"],
        ),
        ("- --delete -", &["only once"]),
        ("--delete keys.txt -o keys.txt", &["same file"]),
        ("--key-type hex", &["bytes keys", "hex keys"]),
        ("--shards 2", &["single file", "-o"]),
    ] {
        dir.run(&format!("update out.fks {args}")).fails(words);
        assert_eq!(
            (dir.read("out.fks"), dir.names()),
            (before.clone(), names.clone())
        );
    }
    dir.run("update absent.fks twice.tsv")
        .fails(&["absent.fks"]);
    dir.run("update twice.tsv out.fks")
        .fails(&["twice.tsv", "not an fks index"]);

    dir.pipe("build --key-type u64 -o rows.fks", "1\n").ok();
    dir.run("update rows.fks --delete keys.txt")
        .fails(&["keys.txt: line 1"]);
    dir.run("update rows.fks twice.tsv")
        .fails(&["twice.tsv has values", "rows.fks"]);
}

#[test]
fn min_keys_stops_a_failed_export() {
    let dir = Dir::with_fruit();
    for text in ["", "a\t1\na\t1\n"] {
        dir.pipe("build --format tsv --min-keys 2 -o out.fks", text)
            .fails(&["too few keys"]);
        assert_eq!(
            (dir.pairs(), dir.names()),
            (fruit(), vec!["out.fks".into()])
        );
    }
    dir.pipe("build --format tsv --min-keys 2 -o out.fks", numbered(2))
        .ok();
}

/// Starts a command and feeds it more than a pipe holds, so that it is surely reading when this returns.
fn begun(dir: &Dir, args: &str) -> std::process::Child {
    let mut child = dir.spawn(args);
    let text = "slow\tyes\n".repeat(200_000);
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(text.as_bytes())
        .unwrap();
    // A file system's clock moves in ticks.
    std::thread::sleep(std::time::Duration::from_millis(30));
    child
}

#[test]
fn a_writer_that_is_overtaken_loses_nothing_in_silence() {
    let dir = Dir::with_fruit();
    dir.write("quick.tsv", "quick\tyes\n");
    let slow = begun(&dir, "update out.fks - --format tsv");
    dir.run("update out.fks quick.tsv").ok();
    Run::finish(slow).ok().without_warning();
    let both = pairs([("quick", "yes"), ("slow", "yes")]);
    assert_eq!(dir.pairs(), pairs([fruit(), both.clone()].concat()));

    let slow = begun(&dir, "update out.fks - --format tsv");
    dir.run("build quick.tsv -o out.fks").ok();
    Run::finish(slow).ok();
    assert_eq!(dir.pairs(), both);

    let slow = begun(&dir, "build -q --format tsv -o out.fks");
    dir.run("update out.fks quick.tsv").ok();
    Run::finish(slow)
        .ok()
        .says(&["warning", "another build or update"]);
}

#[test]
fn an_index_without_values_takes_the_keys_of_any_format() {
    for (option, value) in [("--set", "b\n"), ("--rows", "1\n"), ("--ids", "1\n")] {
        let dir = Dir::new();
        dir.pipe(&format!("build {option} -o a.fks"), "a\n").ok();
        dir.write("b.jsonl", "{\"key\":\"b\"}\n");
        dir.write("b.cdb", "+1,0:b->\n\n");
        dir.write("b.tsv", "b\t7\n");
        for command in ["update", "build"] {
            let gives_b = |args: &str| {
                dir.run(&format!("{command} a.fks {args} -o b.fks")).ok();
                dir.run("get b.fks b").ok().prints(value);
            };
            gives_b("b.jsonl");
            for input in ["b.cdb", "b.tsv"] {
                dir.run(&format!("{command} a.fks {input} -o b.fks"))
                    .fails(&["has values", option]);
                gives_b(&format!("{input} {option}"));
            }
        }
    }
}

#[test]
fn what_format_1_cannot_hold_is_dropped_by_a_build() {
    for option in ["--compress", "--align 8", "--meta day=1"] {
        let dir = Dir::new();
        let row = |n| format!("{n}\tthe same long words again and again\n");
        let rows: String = (0..2000).map(row).collect();
        dir.build("in.tsv", rows, option).ok();
        dir.run("update out.fks --format-version 1")
            .fails(&["carry over", "build a new index"]);
        dir.run("build out.fks --format-version 1 -o old.fks").ok();
        assert_eq!(stats(&dir, "old.fks")["format_version"], 1);
        assert_eq!(stats(&dir, "old.fks")["keys"], 2000);
    }
}
