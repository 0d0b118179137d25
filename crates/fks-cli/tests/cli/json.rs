//! JSON beyond one flat object on each line.

use crate::harness::{Dir, builds, fruit, pairs, refuses};

#[test]
fn what_python_writes_for_odd_floats_is_read() {
    let text = r#"{"id":"a","name":"x","score":NaN,"range":[-Infinity,Infinity],"cut":"\ud83c"}"#;
    builds(
        "in.jsonl",
        text,
        "--key id --value name",
        pairs([("a", "x")]),
    )
    .without_warning();
    builds(
        "in.jsonl",
        text,
        "--key id --value score",
        pairs([("a", "NaN")]),
    );
    refuses(
        "in.jsonl",
        text,
        "--key id --value cut",
        &["line 1", "\\ud83c is half a surrogate pair"],
    );
}

#[test]
fn a_pointer_reaches_into_objects_and_arrays() {
    let text = r#"{"a":{"b":"key","~/":[10,{"":"x"}]},"/a/b":"top","two":{"n":1,"n":2}}"#;
    builds(
        "in.jsonl",
        text,
        "--key /a/b --value /a/~0~1/0",
        pairs([("top", "10")]),
    );
    builds(
        "in.jsonl",
        text,
        "--key /a/~0~1/1/ --value /two",
        pairs([("x", r#"{"n":1,"n":2}"#)]),
    );
    refuses("in.jsonl", text, "--key /a/~0~1/2 --set", &["no field"]);
    refuses("in.jsonl", text, "--key /a/b/c --set", &["no field"]);
    refuses("in.jsonl", text, "--key /two/n --set", &["twice"]);
}

#[test]
fn an_array_or_printed_objects_equal_their_lines() {
    for text in [
        r#"[{"key":"apple","value":"red"},{"key":"café","value":"brown"}]"#,
        "\u{feff}\r\n [\r\n {\r\n\"key\": \"apple\",\r\n\"value\": \"red\"} ,\r\n\r\n{\"key\":\"café\",\"value\":\"brown\"}\r\n]\r\n\r\n",
        "{\n  \"key\": \"apple\",\n  \"value\": \"red\"\n}\n{\n  \"key\": \"café\",\n  \"value\": \"brown\"\n}\n",
    ] {
        builds("in.json", text, "", fruit()).without_warning();
    }
    let text = "[\n{\"id\":9007199254740993,\"v\":\"a\"}\n]";
    builds(
        "in.json",
        text,
        "--key id --value v",
        pairs([("9007199254740993", "a")]),
    );
    builds(
        "in.json",
        "[{\"key\":1} ]",
        "--whole-record",
        pairs([("1", "{\"key\":1}")]),
    );
    builds("in.json", " [ \n ] ", "", Vec::new());
}

#[test]
fn an_array_cut_off_anywhere_is_refused() {
    let text = r#"[{"key":"a","value":[1.5,true]}, {"key":"b","value":2}]"#;
    for length in 1..text.len() {
        refuses("in.json", &text[..length], "", &["line 1", "cut off"]);
    }
}

#[test]
fn a_bad_array_is_named_by_line() {
    for (rest, words) in [
        (",\n]", "expected an object"),
        (",\n[1]]", "expected an object"),
        ("\n{\"key\":2}]", "a comma"),
        ("]\n[{\"key\":2}]", "after the array"),
        (",\n{\"id\":2}]", "no field"),
    ] {
        refuses(
            "in.json",
            format!("[\n{{\"key\":1}}{rest}"),
            "--set",
            &["line 3", words],
        );
    }
}

#[test]
fn an_array_on_one_line_is_streamed_in_order() {
    let padding = "x".repeat(1000);
    let object = |i| {
        format!(
            r#"{{"key":"k{}","value":{i},"padding":"{padding}"}}"#,
            i % 10_000
        )
    };
    let objects: Vec<_> = (0..20_000).map(object).collect();
    let dir = Dir::new();
    // The line is longer than the 16 MiB that this budget allows one record.
    dir.write("in.json", format!("[{}]", objects.join(",")));
    let build = "build in.json -o out.fks --memory 32M --threads 3";
    dir.run(&format!("{build} --on-duplicate last")).ok();
    assert!(dir.pairs() == pairs((0..10_000).map(|i| (format!("k{i}"), (i + 10_000).to_string()))));
    let twice = r#"[{"key":"a","value":1},{"key":"b","value":1},{"key":"a","value":2}]"#;
    refuses(
        "in.json",
        twice,
        "",
        &["object 3: duplicate key \"a\"", "object 1"],
    );
}
