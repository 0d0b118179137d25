//! Metadata, alignment and the format version.

use serde_json::json;

use crate::harness::{Dir, fruit};

const FRUIT: &str = "apple\tred\ncafé\tbrown\n";

#[test]
fn stats_shows_the_metadata_as_text() {
    let dir = Dir::new();
    dir.write("in.tsv", FRUIT);
    let meta = r#"--meta day=1 --meta day=20260301 --meta empty= --meta "$(printf 'note=a=\042b\n\033[2J')""#;
    for (name, shards) in [("out.fks", ""), ("shards", "--shards 3")] {
        dir.script(&format!("$FKS build in.tsv -o {name} {shards} {meta}"))
            .ok();
        let stats = dir.run(&format!("stats {name} --json")).ok().json();
        let expected = json!({"day": "20260301", "empty": "", "note": "a=\"b\n\x1b[2J"});
        assert_eq!(stats["metadata"], expected);
        let stats = dir.run(&format!("stats {name}")).ok();
        assert!(
            stats
                .stdout()
                .contains("metadata       note=a=\"b\\n\\u{1b}[2J\n")
        );
    }
    dir.run("build in.tsv -o out.fks").ok();
    assert_eq!(
        dir.run("stats out.fks --json").json()["metadata"],
        json!({})
    );
}

#[test]
fn bad_metadata_is_refused() {
    let dir = Dir::new();
    for meta in ["day", "=text"] {
        dir.build("in.tsv", FRUIT, &format!("--meta {meta}"))
            .fails(&["--meta", "day=2026"]);
    }
    let long = format!("--meta a={}", "x".repeat(1 << 16));
    dir.build("in.tsv", FRUIT, &long).fails(&["64 KiB"]);
    assert_eq!(dir.names(), ["in.tsv"]);
}

#[test]
fn the_format_version_is_the_newest_unless_chosen() {
    let dir = Dir::new();
    for (option, version) in [
        ("", 2),
        ("--format-version 2", 2),
        ("--format-version 1", 1),
    ] {
        dir.build("in.tsv", FRUIT, option).ok();
        assert_eq!(
            dir.run("stats out.fks --json").json()["format_version"],
            version
        );
        assert_eq!(dir.pairs(), fruit());
    }
    for version in [0, 3] {
        dir.build("in.tsv", FRUIT, &format!("--format-version {version}"))
            .fails(&["--format-version"]);
    }
}

#[test]
fn version_1_names_the_option_that_it_cannot_hold() {
    let dir = Dir::with_fruit();
    for (option, name) in [
        ("--key-type i64", "--key-type i64"),
        ("--value-type i64", "--value-type i64"),
        ("--value-type f64", "--value-type f64"),
        ("--meta a=b", "--meta"),
    ] {
        dir.build("in.tsv", "1\t2\n", &format!("--format-version 1 {option}"))
            .fails(&["version 1 cannot hold", name]);
        assert_eq!(dir.pairs(), fruit());
    }
}
