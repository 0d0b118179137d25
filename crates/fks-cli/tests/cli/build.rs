//! What `fks build` stores, whatever the input's format.

use std::fs;

use crate::harness::{Dir, builds, fixture, fruit, numbered, pairs, refuses};

#[test]
fn the_sample_builds_quietly() {
    let dir = Dir::new();
    let run = dir
        .build("fruit.tsv", fixture("fruit.tsv"), "--quiet")
        .ok()
        .prints("");
    assert_eq!(run.stderr(), "");
    dir.run("get out.fks apple").ok().prints("red\n");
}

#[test]
fn a_pipe_gets_a_summary_without_progress_or_colour() {
    let run = Dir::new()
        .build("in.tsv", " a\t1\n", "")
        .ok()
        .says(&["warning"]);
    assert_eq!(run.stderr().lines().count(), 3);
    assert!(!run.stderr().contains(['\x1b', '\r']));
}

#[test]
fn empty_inputs_build_empty_indexes() {
    for (name, text) in [
        ("in.txt", ""),
        ("in.tsv", "\t\n"),
        ("in.csv", ""),
        ("in.csv", "k,v\n"),
        ("in.jsonl", "\n"),
    ] {
        builds(name, text, "", Vec::new()).says(&["warning", "empty"]);
    }
}

#[test]
fn several_inputs_have_their_own_layouts_and_share_row_numbers() {
    let dir = Dir::new();
    dir.write("empty.tsv", "");
    dir.write("a.csv", "name,colour\napple,red");
    dir.write("b.csv", "Colour;Name\nbrown;café\n");
    dir.run("build a.csv empty.tsv b.csv --key name -o out.fks")
        .ok();
    assert_eq!(dir.pairs(), fruit());

    dir.write("c.txt", "x\n\ny");
    dir.pipe("build empty.tsv c.txt - -o out.fks", "z\n").ok();
    dir.run("get out.fks x y z").ok().prints("0\n1\n2\n");
    dir.run("build a.csv c.txt -o out.fks")
        .fails(&["c.txt has no values"]);
    dir.run("build c.txt a.csv -o out.fks")
        .fails(&["a.csv has values"]);
    dir.run("build - - -o out.fks").fails(&["only once"]);
}

#[test]
fn repeats_follow_the_rules() {
    let text = "a\t1\nb\t2\na\t1\n\na\t3\n";
    refuses(
        "in.tsv",
        text,
        "",
        &["\"a\"", "line 1", "line 5", "--on-duplicate"],
    );
    builds(
        "in.tsv",
        text,
        "--on-duplicate first",
        pairs([("a", "1"), ("b", "2")]),
    );
    builds(
        "in.tsv",
        text,
        "--on-duplicate last",
        pairs([("a", "3"), ("b", "2")]),
    );
    builds("in.tsv", text, "--set", pairs([("a", ""), ("b", "")])).says(&["2 repeats merged"]);
    builds("in.tsv", "a\t1\na\t1\n", "", pairs([("a", "1")])).says(&["1 repeat merged"]);

    let dir = Dir::new();
    for (options, row) in [("--rows", "0\n"), ("--rows --on-duplicate last", "3\n")] {
        dir.build("in.tsv", text, options).ok();
        dir.run("get out.fks a").ok().prints(row);
    }
}

#[test]
fn a_conflict_across_inputs_names_both() {
    let dir = Dir::new();
    dir.write("a.tsv", "1\tx\n255\tx");
    dir.write("b.csv", "k,v\n0255,y\n");
    dir.run("build a.tsv b.csv --key-type u64 -o out.fks")
        .fails(&["b.csv: line 2: duplicate key \"255\"", "line 2 of a.tsv"]);
}

#[test]
fn far_apart_repeats_follow_input_order_when_spilled_and_threaded() {
    let text = format!("twice\tfirst\n{}twice\tlast\n", numbered(150_000));
    for resources in ["--threads 1", "--threads 4", "--threads 4 --memory 1M"] {
        refuses(
            "in.tsv",
            &text,
            resources,
            &["\"twice\"", "line 150002:", "line 1;"],
        );
        let dir = Dir::new();
        for rule in ["first", "last"] {
            dir.build(
                "in.tsv",
                &text,
                &format!("{resources} --on-duplicate {rule}"),
            )
            .ok();
            assert_eq!(dir.index().get("twice"), Some(rule.as_bytes()));
        }
    }
}

#[test]
fn a_seed_fixes_the_bytes() {
    let dir = Dir::new();
    let text = numbered(150_000);
    let build = |options: &str| {
        (
            dir.build("in.tsv", &text, options).ok(),
            dir.read("out.fks"),
        )
    };
    let (_, expected) = build("--seed 7 --threads 1");
    let (spilled, bytes) = build("--seed 7 --threads 3 --memory 1M");
    spilled.says(&["spilled"]);
    assert!(bytes == expected && build("--seed 7 --threads 5").1 == expected);
    dir.pipe("build --format tsv --seed 7 -o out.fks", &text)
        .ok();
    assert!(dir.read("out.fks") == expected);
    assert!(build("").1 != expected);
    assert_eq!(dir.names(), ["in.tsv", "out.fks"]);
}

#[test]
fn threads_keep_row_and_line_numbers_right() {
    const KEYS: usize = 60_000;
    let record = |format, i: usize| match format {
        "lines" => format!("key{i}{}", ["\n", "\r\n", "\r", "\r\n \r\n"][i % 4]),
        "csv" => format!("key{i},\"{}\"\r\n", ["x", "a\"\"\r\nb", "", ","][i % 4]),
        "jsonl" => format!("{{\"key\":\"key{i}\"}}\n{}", ["", "", "\n", ""][i % 4]),
        _ => format!(
            "+{},1:key{i}->{}\n",
            format!("key{i}").len(),
            ["x", "\n", "+", "x"][i % 4]
        ),
    };
    for (format, bad) in [
        ("lines", &b"\xff\n"[..]),
        ("csv", b"short\n"),
        ("jsonl", b"{\n"),
        ("cdb", b"?\n"),
    ] {
        let dir = Dir::new();
        let text: String = (0..KEYS).map(|i| record(format, i)).collect();
        let options = format!("--format {format} --no-header --rows --threads 4");
        dir.build("in", format!("{text}\n"), &options).ok();
        let index = dir.index();
        assert!(
            (0..KEYS).all(|i| index.get_row(format!("key{i}")) == Some(i as u64)),
            "{format}"
        );

        // Of many faults, the first is reported.
        let faulty = [text.as_bytes(), &bad.repeat(200_000)].concat();
        dir.build("in", faulty, &options)
            .fails(&[&format!("line {}:", KEYS / 4 * 5 + 1)]);
    }
}

#[test]
fn u64_keys_and_values() {
    let dir = Dir::new();
    let text = "0\t18446744073709551615\n 007 \t0\n18446744073709551615\t300\n";
    dir.build("in.tsv", text, "--key-type u64 --value-type u64")
        .ok()
        .without_warning();
    assert_eq!(dir.index().get_u64(7u64), Some(0));
    dir.run("get out.fks 18446744073709551615 0")
        .ok()
        .prints("300\n18446744073709551615\n");
    for bad in ["x", "-1", "1.0", "1e3", "1,000", "18446744073709551616", ""] {
        refuses(
            "in.tsv",
            format!("1\t1\n{bad}\t2\n"),
            "--key-type u64",
            &["line 2", "key", "u64"],
        );
        refuses(
            "in.tsv",
            format!("1\t1\n2\t{bad}\n"),
            "--value-type u64",
            &["line 2", "value", "u64"],
        );
    }
    refuses(
        "in.txt",
        "id\n1\n",
        "--key-type u64",
        &["line 1", "--header"],
    );
}

#[test]
fn hex_keys_take_either_case_and_uuids() {
    let uuid = "00112233-4455-6677-8899-AABBccddeeff";
    let bytes: Vec<u8> = (0..16).map(|i| i * 0x11).collect();
    let expected = pairs([(&bytes[..], ""), (b"\xab\x0c", "")]);
    builds(
        "in.txt",
        format!("{uuid}\nAB0c\nab0C\n"),
        "--key-type hex --set",
        expected,
    );
    for bad in ["abc", "0g", "ab-cd", "00112233-4455-6677-8899-aabbccddeef-"] {
        refuses(
            "in.txt",
            format!("ab\n{bad}\n"),
            "--key-type hex",
            &["line 2", "hex"],
        );
    }
}

#[test]
fn bad_paths_are_refused_before_reading() {
    let dir = Dir::with_fruit();
    fs::create_dir(dir.path("folder")).unwrap();
    dir.write("in.txt", b"\xff");
    dir.run("build in.txt absent.txt -o out.fks")
        .fails(&["absent.txt"]);
    dir.run("build folder -o out.fks")
        .fails(&["folder", "directory"]);
    dir.run("build in.txt -o nowhere/out.fks")
        .fails(&["nowhere"]);
    dir.run("build in.txt -o folder").fails(&["folder"]);
    dir.run("build in.txt -o -").fails(&["standard output"]);
    dir.run("build in.txt -o out.fks --tmp-dir nowhere")
        .fails(&["--tmp-dir nowhere"]);
    assert_eq!(dir.pairs(), fruit());
}

#[test]
fn bad_options_exit_with_2() {
    for options in [
        "--rows --set",
        "--memory lots",
        "--threads 0",
        "--shards 0",
        "--delimiter a\"b",
    ] {
        let flag = options.split(' ').next().unwrap();
        Dir::new().build("in.tsv", "a\n", options).fails(&[flag]);
    }
}

#[cfg(unix)]
#[test]
fn an_output_that_is_an_input_is_refused() {
    let dir = Dir::new();
    dir.write("in.txt", "a\n");
    std::os::unix::fs::symlink("in.txt", dir.path("soft")).unwrap();
    fs::hard_link(dir.path("in.txt"), dir.path("hard")).unwrap();
    for args in [
        "in.txt -o ./in.txt",
        "soft -o in.txt",
        "in.txt -o soft",
        "in.txt -o hard",
        "-o in.txt < in.txt",
    ] {
        dir.script(&format!("$FKS build {args}"))
            .fails(&["same file"]);
    }
    assert_eq!(dir.read("in.txt"), b"a\n");
}

#[cfg(unix)]
#[test]
fn a_new_index_follows_the_umask_and_a_replaced_one_keeps_its_mode() {
    use std::os::unix::fs::PermissionsExt;
    let dir = Dir::new();
    for umask in ["027", "000"] {
        dir.script(&format!("umask {umask}; echo a | $FKS build -o out.fks"))
            .ok();
        assert_eq!(
            fs::metadata(dir.path("out.fks"))
                .unwrap()
                .permissions()
                .mode()
                & 0o777,
            0o640
        );
    }
}

#[test]
fn keys_in_messages_are_escaped_and_shortened() {
    let key = format!("\x1b[31m{}", "k".repeat(5000));
    let run = Dir::new().build("in.tsv", format!("{key}\t1\n{key}\t2\n"), "");
    let run = run.fails(&["\\u{1b}[31mkkk", "(5005 bytes)"]);
    assert!(run.stderr().len() < 400 && !run.stderr().contains('\x1b'));
}
