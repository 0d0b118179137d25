//! `lines`, `jsonl` and `cdb`, and how a format is chosen.

use crate::harness::{Dir, builds, cdb_text, fixture, fruit, pairs, refuses};

#[test]
fn lines_give_row_numbers_however_they_end() {
    for text in [
        "a\nb\nc\n",
        "a\nb\nc",
        "a\r\nb\r\nc\r\n",
        "a\rb\rc\r",
        "a\nb\nc\n\n \t \n",
        "\u{feff}a\n\u{feff}b\nc",
    ] {
        let dir = Dir::new();
        dir.pipe("build -o out.fks", text).ok().without_warning();
        dir.run("get out.fks c a b").ok().prints("2\n0\n1\n");
        assert_eq!(dir.index().len(), 3);
    }
}

#[test]
fn comments_and_a_header_are_skipped_only_on_request() {
    let dir = Dir::new();
    let text = "# fruit\nname\n#1\napple\n";
    dir.build("in.txt", text, "")
        .ok()
        .says(&["line 1", "--comments"]);
    dir.run("get out.fks #1 apple").ok().prints("2\n3\n");
    dir.build("in.txt", text, "--comments --header")
        .ok()
        .says(&["header on line 2"]);
    dir.run("dump out.fks").ok().prints("apple\t0\n");
    dir.build("in.txt", text, "--skip-lines 3").ok();
    dir.run("dump out.fks").ok().prints("apple\t0\n");
}

#[test]
fn blanks_around_keys_are_counted_or_trimmed() {
    let text = "ok\n apple\nfig\u{a0}\n";
    let set = |keys: [&str; 3]| pairs(keys.map(|key| (key, "")));
    builds("in.txt", text, "--set", set(["ok", " apple", "fig\u{a0}"]))
        .says(&["warning", "2 keys", "line 2", "--trim"]);
    builds("in.txt", text, "--set --trim", set(["ok", "apple", "fig"])).without_warning();
    builds(
        "in.csv",
        "k,v\n\" a\"\"b \", c \n",
        "--trim",
        pairs([("a\"b", " c ")]),
    );
}

#[test]
fn the_extension_names_the_format() {
    builds("in.TSV", "apple\tred\ncafé\tbrown\n", "", fruit());
    builds(
        "in.ndjson",
        r#"{"key":"a","value":"b"}"#,
        "",
        pairs([("a", "b")]),
    );
    builds(
        "in.csv",
        "a,b\n",
        "--format lines --set",
        pairs([("a,b", "")]),
    );
    builds("csv", "a,b\n", "--set", pairs([("a,b", "")]));
}

#[test]
fn a_list_that_looks_like_another_format_is_pointed_out() {
    for (text, format) in [
        ("a\t1\nb\t2\n", "tsv"),
        ("a;1\nb;2\n", "csv"),
        ("{\"key\":1}\n", "jsonl"),
        ("+1,1:a->b\n\n", "cdb"),
    ] {
        let dir = Dir::new();
        dir.pipe("build -o out.fks", text)
            .ok()
            .says(&["warning", &format!("--format {format}")]);
        dir.pipe("build -o out.fks --format lines", text)
            .ok()
            .without_warning();
    }
}

#[test]
fn options_that_a_format_would_ignore_are_refused() {
    refuses(
        "in.txt",
        "a;b\n",
        "--format lines --delimiter ;",
        &["--delimiter", "--format tsv|csv"],
    );
    refuses("in.txt", "a\tb\n", "--value 2", &["--value", "--format"]);
    refuses("in.txt", "a\n", "--value-type u64", &["no values"]);
    refuses("in.jsonl", "{}\n", "--header", &["--header"]);
    refuses("in.cdb", "\n", "--whole-record", &["--whole-record"]);
}

#[test]
fn json_numbers_stay_as_written() {
    let keys = ["1", "\"01\"", "1.0", "9007199254740993", "-1E+400"];
    let text: String = keys
        .map(|key| format!("{{\"value\": {key}, \"key\": {key} }}\n"))
        .concat();
    let written = keys.map(|key| key.trim_matches('"'));
    builds("in.jsonl", text, "", pairs(written.map(|key| (key, key))));
}

#[test]
fn json_strings_are_unescaped_and_other_values_keep_their_text() {
    let text = fixture("fruit.jsonl");
    let tags = pairs([("apple", r#"["red","round"]"#), ("crème fig", "[]")]);
    builds("in.jsonl", &text, "--key NAME --value tags", tags).says(&["jsonl", "\"tags\""]);
    let line = r#"{"k\u0065y": "\ud83c\udf4e\n", "Key": 0, "inner": {"key": 1}, "value": null}"#;
    builds("in.jsonl", line, "", pairs([("🍎\n", "null")]));
    builds(
        "in.jsonl",
        format!("\r\n{line}\r\n"),
        "--whole-record",
        pairs([("🍎\n", line)]),
    );
}

#[test]
fn bad_json_is_named_by_line() {
    for (line, words) in [
        (r#"{"key":"b","value":}"#, "bad JSON at column 20"),
        (r#"{"key":"b","value":1} x"#, "trailing"),
        ("{", "one line"),
        (r#"[{"key":"b"}]"#, "array"),
        (
            r#"{"id":"b","value":1}"#,
            r#"no field "key" among ["id", "value"]"#,
        ),
        (r#"{"key":"b"}"#, "--set"),
        (r#"{"key":null,"value":1}"#, "string or a number"),
        (r#"{"key":"b","key":"c","value":1}"#, "twice"),
        (r#"{"key":"\ud800","value":1}"#, "bad JSON"),
    ] {
        let text = format!("{{\"key\":\"a\",\"value\":1}}\n\n{line}\n");
        refuses("in.jsonl", text, "", &["line 3", words]);
    }
}

#[test]
fn cdb_text_carries_any_bytes() {
    let all: Vec<u8> = (0..=255).collect();
    let expected = pairs([
        (&all[..], &b"\n\n+1,1:a->b\n"[..]),
        (b"", b""),
        (b" a->", &all),
    ]);
    builds("in.cdb", cdb_text(&expected), "", expected).without_warning();
    builds(
        "in.cdb",
        "+5,3:apple->red\r\n\r\n+5,5:café->brown\n\n",
        "",
        fruit(),
    );
    builds("in.cdb", "\n", "", Vec::new());
}

#[test]
fn cdb_text_cut_off_anywhere_is_refused() {
    let text = b"+5,3:apple->red\n+1,0:b->\n\n";
    for length in 0..text.len() {
        refuses("in.cdb", &text[..length], "", &["cut off"]);
    }
}

#[test]
fn bad_cdb_text_is_named_by_line() {
    for (record, words) in [
        ("+4,3:apple->red", "lengths"),
        ("+5,2:apple->red", "lengths"),
        ("+,3:->red", "expected a record"),
        ("apple red", "cdb -d"),
        ("+99999999999999999999999,0:", "limit"),
        ("+1,4294967297:a->b", "limit"),
    ] {
        refuses(
            "in.cdb",
            format!("+1,3:a->b\nc\n{record}\n\n"),
            "",
            &["line 3", words],
        );
    }
}
