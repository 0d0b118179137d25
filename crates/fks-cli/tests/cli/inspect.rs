//! `stats`, `verify`, help, completions and manual pages; damaged indexes and shards under every command.

use std::fs;

use crate::harness::{Dir, numbered};

const READERS: [&str; 4] = [
    "get out.fks key1",
    "dump out.fks",
    "stats out.fks",
    "verify out.fks",
];

#[test]
fn stats_add_up() {
    let (dir, text) = (Dir::new(), numbered(10_000));
    dir.build("in.tsv", &text, "--seed 1").ok();
    let stats = dir.run("stats out.fks --json").ok().json();
    let number = |name: &str| stats[name].as_u64().unwrap();
    assert_eq!([number("keys"), number("buckets")], [10_000; 2]);
    assert_eq!(number("payload_bytes"), text.len() as u64 - 20_000);
    assert_eq!(number("file_bytes"), dir.read("out.fks").len() as u64);
    assert!(number("format_version") >= 1);

    let sizes = stats["bucket_sizes"]
        .as_array()
        .unwrap()
        .iter()
        .map(|n| n.as_u64().unwrap());
    let sizes: Vec<_> = (0u64..)
        .zip(sizes)
        .filter(|&(_, buckets)| buckets > 0)
        .collect();
    assert_eq!(
        sizes
            .iter()
            .map(|(size, buckets)| size * size * buckets)
            .sum::<u64>(),
        number("slots")
    );
    assert_eq!(sizes.last().unwrap().0, number("max_bucket"));
    let parts = ["header", "table", "record", "free", "heap", "checksum"];
    assert_eq!(
        parts
            .map(|part| number(&format!("{part}_bytes")))
            .iter()
            .sum::<u64>(),
        number("file_bytes")
    );

    // 10,000 / e buckets are expected to be empty, and half as many to hold two keys.
    let table = dir.run("stats out.fks").ok();
    for words in ["Poisson", "3,679", "1,839", "level-2 draws", "hash tables"] {
        assert!(table.stdout().contains(words), "{}", table.stdout());
    }
}

#[test]
fn an_empty_index_works_everywhere() {
    let dir = Dir::new();
    dir.build("in.txt", "", "").ok();
    dir.run("get out.fks a").status(1);
    dir.run("dump out.fks").ok().prints("");
    dir.run("verify out.fks")
        .ok()
        .prints("out.fks: ok, 0 keys\n");
    assert!(!dir.run("stats out.fks").ok().stdout().contains("NaN"));
}

#[test]
fn a_changed_byte_fails_verify_and_dump() {
    let dir = Dir::new();
    dir.build("in.tsv", numbered(300), "").ok();
    dir.run("verify out.fks --quiet").ok().prints("");
    let whole = dir.read("out.fks");
    for at in (0..whole.len()).step_by(whole.len() / 20) {
        let mut damaged = whole.clone();
        damaged[at] ^= 4;
        dir.write("out.fks", damaged);
        dir.run("verify out.fks").fails(&["out.fks"]).prints("");
        dir.run("dump out.fks --format cdb")
            .fails(&["out.fks"])
            .prints("");
    }
}

#[test]
fn a_truncated_or_foreign_file_is_refused_by_every_command() {
    let dir = Dir::with_fruit();
    let whole = dir.read("out.fks");
    for content in [
        &whole[..whole.len() - 1],
        &whole[..9],
        b"",
        numbered(100).as_bytes(),
    ] {
        dir.write("out.fks", content);
        for args in READERS {
            dir.run(args).fails(&["out.fks"]).prints("");
        }
    }
}

#[test]
fn every_command_takes_a_directory_of_shards() {
    let (dir, text) = (Dir::new(), numbered(1000));
    dir.build("in.tsv", "old\tpair\n", "--shards 7").ok();
    dir.build("in.tsv", &text, "--shards 3")
        .ok()
        .says(&["3 shards"]);
    dir.run("get out.fks key999 old")
        .status(1)
        .prints("value999\n");
    dir.run("get out.fks --keys in.tsv").ok().prints(&text);
    dir.run("verify out.fks")
        .ok()
        .prints("out.fks: ok, 1000 keys\n");
    let stats = dir.run("stats out.fks --json").ok().json();
    assert_eq!([&stats["keys"], &stats["shards"]], [1000, 3]);
    let sorted = |text: &str| {
        text.lines()
            .map(str::to_owned)
            .collect::<std::collections::BTreeSet<_>>()
    };
    assert_eq!(sorted(dir.run("dump out.fks").ok().stdout()), sorted(&text));

    let files = fs::read_dir(dir.path("out.fks"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let shards: Vec<_> = files
        .filter(|path| fks_reader::Index::load(path).is_ok())
        .collect();
    assert_eq!(shards.len(), 3);
    fs::rename(&shards[0], dir.path("alone.fks")).unwrap();
    dir.run("get alone.fks --keys in.tsv")
        .fails(&["belongs to shard"]);
    for args in READERS {
        dir.run(args).fails(&["out.fks"]).prints("");
    }
}

#[test]
fn every_command_has_help_with_an_example() {
    for command in [
        "",
        "build",
        "get",
        "dump",
        "stats",
        "verify",
        "completions",
        "man",
    ] {
        assert!(
            Dir::new()
                .run(&format!("{command} --help"))
                .ok()
                .stdout()
                .contains("Example")
        );
    }
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(
            Dir::new()
                .run(&format!("completions {shell}"))
                .ok()
                .stdout()
                .contains("on-duplicate")
        );
    }
}

#[test]
fn every_command_has_a_manual_page() {
    let dir = Dir::new();
    dir.run("man --dir share/man1").ok();
    let page = |name: &str| String::from_utf8(dir.read(&format!("share/man1/{name}.1"))).unwrap();
    dir.run("man").ok().prints(&page("fks"));
    for command in ["build", "update", "get", "join", "dump", "stats", "verify"] {
        assert!(page("fks").contains(&format!("fks\\-{command}(1)")));
        let own = page(&format!("fks-{command}"));
        assert!(own.contains(&format!("fks {command} ")), "{own}");
        dir.run(&format!("man {command}")).ok().prints(&own);
    }
    assert!(page("fks-build").contains(r"\-\-on\-duplicate"));
    dir.run("man bake").fails(&["bake", "--help"]);
}
