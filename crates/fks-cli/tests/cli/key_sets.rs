//! Key sets that have broken other static indexes, taken through the text formats.

use crate::harness::{Dir, builds, cdb_text, pairs};

#[test]
fn patterned_integers_build_as_text_and_as_u64() {
    let dir = Dir::new();
    for shift in [0, 7, 20, 32, 52] {
        let list = |range: std::ops::Range<u64>| {
            range
                .map(|i| format!("{}\n", i << shift))
                .collect::<String>()
        };
        let answers: String = (0..2000u64)
            .map(|i| format!("{}\t{i}\n", i << shift))
            .collect();
        for key_type in ["bytes", "u64"] {
            dir.build("in.txt", list(0..2000), &format!("--key-type {key_type}"))
                .ok();
            dir.pipe("get out.fks --keys -", list(0..4000))
                .status(1)
                .prints(&answers);
            assert!(dir.index().stats().unwrap().slots <= 4 * 2000);
        }
    }
}

#[test]
fn keys_that_barely_differ_stay_apart() {
    let mut keys = vec!["a".to_owned(), "a\0".to_owned(), "a\0\0".to_owned()];
    builds(
        "in.txt",
        keys.join("\n"),
        "--set",
        pairs(keys.iter().map(|key| (key, ""))),
    );
    keys.extend((1..100).map(|length| "x".repeat(length)));
    keys.extend((0..100).map(|at| format!("{}y{}", "x".repeat(at), "x".repeat(99 - at))));
    keys.extend((0..100).map(|i| format!("{}{i}", "p".repeat(4096))));
    keys.push(String::new());
    let expected = pairs(keys.iter().zip(0..).map(|(key, i)| (key, format!("{i}"))));
    let text: String = keys
        .iter()
        .zip(0..)
        .map(|(key, i)| format!("{key}\t{i}\n"))
        .collect();
    builds("in.tsv", text, "", expected);
}

#[test]
fn one_key_a_million_times() {
    builds(
        "in.txt",
        "k\n".repeat(1_000_000),
        "--set --memory 16M",
        pairs([("k", "")]),
    )
    .says(&["999999 repeats merged"]);
}

#[test]
fn a_few_huge_values_among_tiny_ones() {
    let value = |i: usize| {
        if i.is_multiple_of(500) {
            "long,text ".repeat(300_000)
        } else {
            "v".to_owned()
        }
    };
    let expected = pairs((0..1001).map(|i| (format!("{i}"), value(i))));
    let text = |record: fn(usize, String) -> String| {
        (0..1001)
            .map(|i| record(i, value(i)))
            .collect::<String>()
            .into_bytes()
    };
    for (name, text) in [
        ("in.tsv", text(|key, value| format!("{key}\t{value}\n"))),
        ("in.csv", text(|key, value| format!("{key},\"{value}\"\n"))),
        (
            "in.jsonl",
            text(|key, value| format!("{{\"key\":{key},\"value\":\"{value}\"}}\n")),
        ),
        ("in.cdb", cdb_text(&expected)),
    ] {
        let dir = Dir::new();
        dir.build(name, text, "--no-header --threads 3").ok();
        assert!(dir.pairs() == expected, "{name}");
        assert!(dir.read("out.fks").len() < 9_200_000);
    }
}
