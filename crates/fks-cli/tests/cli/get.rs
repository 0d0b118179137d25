//! `fks get`

use std::io::{BufRead, BufReader, Write};
use std::sync::mpsc;
use std::time::Duration;

use crate::harness::{Dir, Run, numbered};

#[test]
fn arguments_give_one_value_a_line() {
    let dir = Dir::with_fruit();
    dir.run("get out.fks café apple café")
        .ok()
        .prints("brown\nred\nbrown\n");
    dir.run("get out.fks pear apple -- -x")
        .status(1)
        .prints("red\n")
        .says(&["\"pear\"", "\"-x\""]);
    assert_eq!(dir.run("get out.fks pear -q").status(1).stderr(), "");
    dir.run("get out.fks pear apple --missing")
        .status(1)
        .prints("pear\n");
    dir.run("get out.fks").fails(&["KEY"]);
    dir.run("get out.fks apple --keys -").fails(&["--keys"]);
    dir.run("get out.fks apple --trim").fails(&["--trim"]);
    dir.run("get absent.fks apple").fails(&["absent.fks"]);
}

#[test]
fn an_empty_value_and_the_empty_key_are_found() {
    let dir = Dir::new();
    dir.build("in.tsv", "a\t\n\tnothing\n", "").ok();
    dir.run("get out.fks a").ok().prints("\n");
    #[cfg(unix)]
    dir.script("$FKS get out.fks ''").ok().prints("nothing\n");
}

#[test]
fn a_key_file_gives_pairs_in_order() {
    let dir = Dir::with_fruit();
    let keys = "\u{feff}café\r\npear\r\n\r\napple";
    dir.pipe("get out.fks --keys -", keys)
        .status(1)
        .prints("café\tbrown\napple\tred\n")
        .says(&["1 of 3"]);
    dir.pipe("get out.fks --keys - --missing", keys)
        .status(1)
        .prints("pear\n");
    dir.pipe("get out.fks --keys - --missing", "apple\n")
        .ok()
        .prints("");
    dir.pipe("get out.fks --keys -", "").ok().prints("");
}

#[test]
fn a_key_file_is_read_by_the_rules_of_build() {
    let dir = Dir::with_fruit();
    dir.write("orders.csv", b"Orders\n\nid;Fruit;n\n1;caf\xe9 ;2\n");
    let get = "get out.fks --keys orders.csv --key fruit";
    dir.run(get).fails(&["orders.csv: line 4", "--encoding"]);
    dir.run(&format!("{get} --encoding latin1"))
        .status(1)
        .says(&["--trim"]);
    dir.run(&format!("{get} --encoding latin1 --trim"))
        .ok()
        .prints("café\tbrown\n");
}

#[test]
fn a_set_prints_the_key_alone() {
    let dir = Dir::new();
    dir.build("in.txt", "a\nb\n", "--set").ok();
    dir.pipe("get out.fks --keys -", "b\nc\n")
        .status(1)
        .prints("b\n");
    dir.run("get out.fks a").ok().prints("a\n");
}

#[test]
fn typed_keys_are_echoed_as_they_were_asked() {
    let dir = Dir::new();
    dir.build("in.txt", "00ff\nab\n", "--key-type hex").ok();
    dir.pipe("get out.fks --keys -", "AB\n00\n00Ff\n")
        .status(1)
        .prints("AB\t1\n00Ff\t0\n");
    dir.pipe("get out.fks --keys -", "ab\nxy\nab\n")
        .fails(&["line 2", "hex"])
        .prints("ab\t1\n");
    dir.run("get out.fks xy").fails(&["hex"]);
}

#[test]
fn a_line_break_in_a_value_cannot_forge_an_answer() {
    let dir = Dir::new();
    dir.build("in.csv", "k,v\na,\"1\nb\t2\"\n", "").ok();
    dir.pipe("get out.fks --keys -", "a\n")
        .fails(&["--output-format jsonl"])
        .prints("");
    dir.pipe("get out.fks --keys - --output-format jsonl", "a\n")
        .ok()
        .prints("{\"key\":\"a\",\"value\":\"1\\nb\\t2\"}\n");
}

#[test]
fn many_keys_are_all_answered() {
    let (dir, text) = (Dir::new(), numbered(50_000));
    dir.build("in.tsv", &text, "").ok();
    assert!(dir.run("get out.fks --keys in.tsv").ok().stdout() == text);
    assert!(
        dir.pipe("get out.fks --keys - --format tsv", &text)
            .ok()
            .stdout()
            == text
    );
}

#[test]
fn a_pipe_is_answered_line_by_line() {
    let dir = Dir::new();
    // "P" is how two file signatures start.
    dir.build("in.tsv", "P\t1\nb\t2\n", "").ok();
    for (options, questions) in [
        ("", ["P\n", "absent\nb\r"]),
        ("--format tsv", ["P\tx\n", "b\ty\n"]),
        ("--format csv --key k", ["n;k\n1;P\n", "2;\"b\"\r\n"]),
        ("--format jsonl", ["{\"key\":\"P\"}\n", "{\"key\":\"b\"}\n"]),
        ("--format cdb", ["+1,0:P->\n", "+1,0:b->\n\n"]),
    ] {
        let mut child = dir.spawn(&format!("get out.fks --keys - {options}"));
        let mut stdin = child.stdin.take().unwrap();
        let stdout = BufReader::new(child.stdout.take().unwrap());
        let (sender, answers) = mpsc::channel();
        std::thread::spawn(move || {
            stdout
                .lines()
                .try_for_each(|line| sender.send(line.unwrap()))
        });
        for (question, answer) in questions.into_iter().zip(["P\t1", "b\t2"]) {
            stdin.write_all(question.as_bytes()).unwrap();
            assert_eq!(
                answers.recv_timeout(Duration::from_secs(60)).as_deref(),
                Ok(answer),
                "{options}"
            );
        }
        drop(stdin);
        Run::finish(child).status(options.is_empty().into());
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let dir = Dir::new();
    dir.build("in.tsv", numbered(50_000), "").ok();
    for args in [
        "get out.fks --keys in.tsv",
        "dump out.fks",
        "dump out.fks --format jsonl",
        "stats out.fks",
        "completions zsh",
        "man",
    ] {
        let mut child = dir.spawn(args);
        drop(child.stdout.take());
        assert_eq!(Run::finish(child).ok().stderr(), "", "{args}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_standard_output_is_an_error() {
    let dir = Dir::with_fruit();
    for args in [
        "get out.fks apple",
        "get out.fks --keys -",
        "dump out.fks",
        "stats out.fks",
    ] {
        dir.script(&format!("echo apple | $FKS {args} > /dev/full"))
            .fails(&["standard output"]);
    }
}
