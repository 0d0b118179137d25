//! Real files and the real cdb, from Debian's packages. Run with `cargo test -p fks-cli -- --ignored`.

use std::collections::BTreeMap;
use std::fs;

use crate::harness::{Dir, cdb_text, pairs};

#[test]
#[ignore = "needs Debian's wamerican-insane"]
fn every_word_gives_its_row_and_non_words_are_absent() {
    const WORDS: &str = "/usr/share/dict/american-english-insane";
    let (dir, words) = (Dir::new(), fs::read_to_string(WORDS).unwrap());
    assert!(words.lines().count() > 600_000);
    dir.run(&format!("build {WORDS} -o out.fks"))
        .ok()
        .without_warning();
    let rows: String = words
        .lines()
        .enumerate()
        .map(|(row, word)| format!("{word}\t{row}\n"))
        .collect();
    assert!(
        dir.run(&format!("get out.fks --keys {WORDS}"))
            .ok()
            .stdout()
            == rows
    );

    let others: String = words.lines().map(|word| format!("{word}~\n")).collect();
    dir.pipe("get out.fks --keys -", &others)
        .status(1)
        .prints("");
    assert!(
        dir.pipe("get out.fks --keys - --missing", &others)
            .status(1)
            .stdout()
            == others
    );
}

#[test]
#[ignore = "needs Debian's ieee-data"]
fn oui_csv_with_its_quoted_newlines_and_conflicts() {
    const OUI: &str = "/usr/share/ieee-data/oui.csv";
    let rows = csv::Reader::from_path(OUI)
        .unwrap()
        .into_records()
        .map(Result::unwrap);
    let last: BTreeMap<_, _> = rows
        .map(|row| (row[1].to_owned(), row[3].to_owned()))
        .collect();
    assert!(last.values().any(|address| address.contains('\n')));

    let dir = Dir::new();
    let build = format!("build {OUI} -o out.fks");
    dir.run(&build)
        .fails(&["\"Assignment\"", "\"Organization Name\""]);
    dir.run(&format!("{build} --key assignment --value 4"))
        .fails(&["duplicate key", "--on-duplicate"]);
    dir.run(&format!(
        "{build} --key assignment --value 4 --on-duplicate last"
    ))
    .ok();
    assert!(dir.pairs() == pairs(last));
}

#[test]
#[ignore = "needs Debian's unicode-data"]
fn unicode_data_with_its_semicolons() {
    const DATA: &str = "/usr/share/unicode/UnicodeData.txt";
    let (dir, text) = (Dir::new(), fs::read_to_string(DATA).unwrap());
    let names = text.lines().map(|line| line.split(';').collect::<Vec<_>>());
    let expected = pairs(names.map(|fields| (fields[0], fields[1])));
    for options in [
        "--format csv --no-header",
        "--delimiter ; --no-header",
        "--format tsv --delimiter ;",
    ] {
        dir.run(&format!(
            "build {DATA} {options} --key 1 --value 2 -o out.fks"
        ))
        .ok()
        .without_warning();
        assert!(dir.pairs() == expected);
    }
    dir.run("get out.fks 00E9")
        .ok()
        .prints("LATIN SMALL LETTER E WITH ACUTE\n");
}

#[test]
#[ignore = "needs Debian's tinycdb"]
fn cdb_both_ways() {
    let record = |i: u32| {
        (
            i.to_le_bytes(),
            (0..i % 300)
                .map(|byte| (byte + i) as u8)
                .collect::<Vec<_>>(),
        )
    };
    let mut expected = pairs((0..3000).map(record));
    expected.extend(pairs([("", "empty"), ("apple", "red")]));
    expected.sort();
    let dir = Dir::new();
    dir.write("old.txt", cdb_text(&expected));
    dir.script("cdb -c old.cdb old.txt && cdb -d old.cdb | $FKS build --format cdb -o out.fks")
        .ok();
    assert!(dir.pairs() == expected);

    dir.script("$FKS dump out.fks --format cdb | cdb -c new.cdb && cdb -q new.cdb apple")
        .ok()
        .prints("red");
    dir.script("rm out.fks; cdb -d new.cdb | $FKS build --format cdb -o out.fks")
        .ok();
    assert!(dir.pairs() == expected);
    dir.script("rm out.fks; $FKS build old.cdb -o out.fks").ok();
    assert!(dir.pairs() == expected);

    // Each way in which tinycdb can replace a record.
    dir.write("twice.txt", "+1,2:a->xx\n+0,1:->\0\n+1,1:a->z\n\n");
    for flag in ["-r", "-0"] {
        let script = format!("cdb -c {flag} t.cdb twice.txt && $FKS build t.cdb -o out.fks");
        dir.script(&script).ok();
        assert_eq!(dir.pairs(), pairs([("", "\0"), ("a", "z")]));
    }
}

#[test]
#[ignore = "needs Debian's tinycdb"]
fn a_cdb_with_several_values_a_key_loses_nothing_either_way() {
    let record = |i: u32| {
        (
            format!("k{}", i * i % 97).into(),
            vec![i as u8; i as usize % 5],
        )
    };
    let dir = Dir::new();
    dir.write("old.txt", cdb_text(&(0..3000).map(record).collect()));
    dir.script(
        "cdb -c old.cdb old.txt &&
         cdb -d old.cdb | $FKS build --format cdb --on-duplicate all -o out.fks &&
         $FKS dump out.fks --format cdb | cdb -c new.cdb",
    )
    .ok();
    let query = |name| {
        let script =
            format!("cdb -l {name} | wc -l; for n in $(seq 0 96); do cdb -qm {name} k$n; done");
        dir.script(&script).0.stdout
    };
    let old = query("old.cdb");
    assert!(old.len() > 6000 && old == query("new.cdb"));
    assert_eq!(
        dir.run("get out.fks k1").ok().0.stdout,
        dir.script("cdb -qm old.cdb k1").0.stdout
    );
}
