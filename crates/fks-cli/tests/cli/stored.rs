//! Metadata, alignment and the format version.

use serde_json::json;

use crate::harness::{Dir, cdb_text, fruit, pairs};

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
        ("--align 4", "--align"),
        ("--ids", "--ids"),
        ("--on-duplicate all", "--on-duplicate all"),
        ("--compress", "--compress"),
        ("--meta a=b", "--meta"),
    ] {
        dir.build("in.tsv", "1\t2\n", &format!("--format-version 1 {option}"))
            .fails(&["version 1 cannot", name]);
        assert_eq!(dir.pairs(), fruit());
    }
}

#[test]
fn aligned_values_can_be_cast_and_survive_a_dump() {
    let dir = Dir::new();
    let vector = |id: u32| [id as f32, -0.5, 1e-9].map(f32::to_ne_bytes);
    let records = pairs((0..3000).map(|id| (format!("item {id}"), vector(id).concat())));
    let check = |name: &str| {
        let index = fks_reader::Index::load(dir.path(name)).unwrap();
        let vectors = index.typed::<[f32; 3]>().unwrap();
        assert!(
            (0..3000).all(|id| vectors.get(format!("item {id}")) == Some(&[id as f32, -0.5, 1e-9]))
        );
        dir.run(&format!("verify {name}")).ok();
        assert_eq!(dir.run(&format!("stats {name} --json")).json()["align"], 16);
    };
    dir.pipe(
        "build --format cdb --align 16 -o out.fks",
        cdb_text(&records),
    )
    .ok();
    check("out.fks");
    assert!(
        dir.run("stats out.fks")
            .stdout()
            .contains("bytes, aligned to 16")
    );
    let dump = dir.run("dump out.fks --format cdb").ok();
    dir.pipe(
        "build --format cdb --align 16 --shards 3 --memory 1M -o shards",
        dump.0.stdout,
    )
    .ok();
    check("shards");
}

#[test]
fn a_bad_alignment_is_refused() {
    let dir = Dir::with_fruit();
    for align in ["0", "3", "128", "x"] {
        dir.build("in.tsv", FRUIT, &format!("--align {align}"))
            .fails(&["--align", "power of two"]);
    }
    dir.build("in.tsv", FRUIT, "--align 4 --compress")
        .fails(&["--align", "--compress"]);
    assert!(dir.run("stats out.fks --json").json()["align"].is_null());
}
