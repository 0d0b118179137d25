//! `fks join`

use std::io::{BufRead, BufReader, Write};

use crate::harness::{Dir, Run, numbered};

/// Joins `text`, saved as `name`, with the index `out.fks`.
fn join(dir: &Dir, name: &str, text: impl AsRef<[u8]>, options: &str) -> Run {
    dir.write(name, text);
    dir.run(&format!("join out.fks {name} {options}"))
}

#[test]
fn rows_keep_their_text_and_gain_the_value() {
    let dir = Dir::with_fruit();
    for (name, text, expected) in [
        (
            "in.csv",
            "n,fruit\n007,apple\n\"a\n\"\"b\",pear\n 1.0 ,\"café\"",
            "n,fruit,value\n007,apple,red\n\"a\n\"\"b\",pear,\n 1.0 ,\"café\",brown\n",
        ),
        (
            "in.csv",
            "\u{feff}fruit;n\r\napple;1,5\r\n",
            "\u{feff}fruit;n;value\r\napple;1,5;red\r\n",
        ),
        (
            "in.csv",
            "n, fruit\n1, apple\n",
            "n, fruit, value\n1, apple, red\n",
        ),
        ("in.csv", "fruit\n", "fruit,value\n"),
        ("in.csv", "", ""),
        (
            "in.tsv",
            "fruit\tn\napple\t\"\npear\t\n",
            "fruit\tn\tvalue\napple\t\"\tred\npear\t\t\n",
        ),
        (
            "in.jsonl",
            "{ \"n\": 1.0E+2, \"fruit\": \"caf\\u00e9\" }\n{\"fruit\":\"pear\",\"x\":{}}\n",
            "{ \"n\": 1.0E+2, \"fruit\": \"caf\\u00e9\",\"value\":\"brown\" }\n{\"fruit\":\"pear\",\"x\":{},\"value\":null}\n",
        ),
        (
            "in.json",
            r#"[{"fruit":"apple"},{"fruit":"pear"}]"#,
            "[\n{\"fruit\":\"apple\",\"value\":\"red\"},\n{\"fruit\":\"pear\",\"value\":null}\n]\n",
        ),
        ("in.json", "[]", "[\n]\n"),
    ] {
        join(&dir, name, text, "--key fruit")
            .ok()
            .without_warning()
            .prints(expected);
    }
    dir.pipe("join out.fks", "apple\npear\n")
        .ok()
        .prints("apple\tred\npear\t\n")
        .says(&["Found 1 of 2 keys"]);
    join(&dir, "in.dat", "1::apple\n", "--delimiter :: --key 2")
        .ok()
        .prints("1::apple::red\n");
    join(
        &dir,
        "in",
        " apple  1 # x\n",
        "--delimiter blanks --comment-mark #",
    )
    .ok()
    .prints(" apple  1 red\n");
    join(&dir, "in.csv", b"fruit\ncaf\xe9\n", "--encoding latin1")
        .ok()
        .prints("fruit,value\ncafé,brown\n");
}

#[test]
fn absent_keys_get_a_default_or_choose_the_rows() {
    let (dir, text) = (Dir::with_fruit(), "fruit,n\npear,1\napple,2\n");
    for (options, expected) in [
        (
            "--as a,b --default n/a",
            "fruit,n,\"a,b\"\npear,1,n/a\napple,2,red\n",
        ),
        ("--matched", "fruit,n,value\napple,2,red\n"),
        ("--missing", "fruit,n\npear,1\n"),
    ] {
        join(&dir, "in.csv", text, options).ok().prints(expected);
    }
    join(
        &dir,
        "in.json",
        r#"[{"key":"pear"},{"key":"apple"}]"#,
        "--matched",
    )
    .ok()
    .prints("[\n{\"key\":\"apple\",\"value\":\"red\"}\n]\n");
    join(&dir, "in.csv", text, "--matched --missing").fails(&["--missing"]);
    join(&dir, "in.csv", text, "--matched --default x").fails(&["--default"]);
}

#[test]
fn the_value_lands_in_its_own_column() {
    let dir = Dir::with_fruit();
    join(&dir, "in.csv", "fruit,n\napple,\"1\",,\n", "")
        .ok()
        .prints("fruit,n,value\napple,\"1\",red\n");
    join(&dir, "in.csv", "fruit,n,\napple,1\n", "")
        .ok()
        .prints("fruit,n,,value\napple,1,,red\n");
    join(&dir, "in.csv", "fruit,n,m\napple\n", "--ragged")
        .ok()
        .prints("fruit,n,m,value\napple,,,red\n");
    let long = "fruit,n\napple,1,2\n";
    join(&dir, "in.csv", long, "--ragged").fails(&["line 2", "--no-header"]);
    join(&dir, "in.csv", long, "--ragged --no-header")
        .ok()
        .prints("fruit,n,\napple,1,2,red\n");
    join(&dir, "in.csv", "fruit,value\napple,1\n", "")
        .fails(&["--as"])
        .prints("");
    join(&dir, "in.jsonl", "{\"key\":1,\"value\":1}\n", "").fails(&["line 1", "--as"]);
    join(&dir, "in.jsonl", "{\"key\":1,\"value\":1}\n", "--as v")
        .ok()
        .prints("{\"key\":1,\"value\":1,\"v\":null}\n");
}

#[test]
fn a_value_cannot_forge_a_column_or_a_row() {
    let dir = Dir::new();
    dir.build(
        "in.csv",
        b"k,v\na,\"1,\"\"\n2\"\nb,\nc,x\ty\nd,\xff\n",
        "--encoding raw",
    )
    .ok();
    join(&dir, "in.csv", "k\na\nb\nz\n", "")
        .ok()
        .prints("k,value\na,\"1,\"\"\n2\"\nb,\"\"\nz,\n");
    join(&dir, "in.jsonl", "{\"key\":\"a\"}", "")
        .ok()
        .prints("{\"key\":\"a\",\"value\":\"1,\\\"\\n2\"}\n");
    join(&dir, "in.jsonl", "{\"key\":\"d\"}", "")
        .fails(&["line 1", "UTF-8"])
        .prints("");
    let advice = "--format csv --no-header --delimiter tab";
    join(&dir, "in.tsv", "b\nc\n", "")
        .fails(&["line 2", advice])
        .prints("b\t\n");
    join(&dir, "in.tsv", "c\n", advice)
        .ok()
        .prints("c\t\"x\ty\"\n");
    join(&dir, "in.txt", "a\n", "")
        .fails(&["line break"])
        .prints("");
}

#[test]
fn formulas_are_escaped_on_request() {
    let dir = Dir::new();
    dir.build("in.csv", "k,v\n@a,=1+1\n", "").ok();
    let text = "k,=h,n\n@a,\"+x,y\",-2\n";
    join(&dir, "in.csv", text, "")
        .ok()
        .prints("k,=h,n,value\n@a,\"+x,y\",-2,=1+1\n");
    join(&dir, "in.csv", text, "--escape-formulas")
        .ok()
        .prints("k,'=h,n,value\n'@a,\"'+x,y\",-2,'=1+1\n");
}

#[test]
fn typed_indexes_and_sets() {
    let dir = Dir::new();
    dir.build("in.tsv", "7\t70\n", "--key-type u64 --value-type u64")
        .ok();
    let json = "{\"id\":7}\n{\"id\":\"8\"}\n";
    join(&dir, "in.jsonl", json, "--key id --default -1")
        .ok()
        .prints("{\"id\":7,\"value\":70}\n{\"id\":\"8\",\"value\":-1}\n");
    let csv = "id,n\n 007,a\n,b\n";
    join(&dir, "in.csv", csv, "")
        .fails(&["line 3", "--skip-missing"])
        .prints("id,n,value\n 007,a,70\n");
    join(&dir, "in.csv", csv, "--skip-missing")
        .ok()
        .says(&["skipped 1 record"]);

    dir.build("in.txt", "7\n", "--set").ok();
    join(&dir, "in.csv", "id\n7\n8\n", "")
        .ok()
        .prints("id,value\n7,true\n8,\n");
    join(&dir, "in.csv", "id\n7\n8\n", "--matched")
        .ok()
        .prints("id\n7\n");
}

#[test]
fn guesses_are_told_as_for_build() {
    let dir = Dir::with_fruit();
    join(&dir, "in.csv", "id,n\n,\n1,2\n", "--missing")
        .ok()
        .says(&["warning", "line 2"]);
    join(&dir, "in.csv", "pear\napple\n", "-q")
        .ok()
        .says(&["warning", "line 1", "--no-header"]);
    join(
        &dir,
        "in.csv",
        "Stock\n\nfruit,n\napple,1\n,\nfruit,n\n",
        "-q",
    )
    .ok()
    .says(&["skipped a title", "line 5", "--skip-repeated-headers"]);
}

#[test]
fn a_compressed_index_with_several_values_gives_a_row_for_each() {
    let (dir, text) = (Dir::new(), numbered(5000) + "key7\tagain\n");
    dir.build("in.tsv", text, "--compress --on-duplicate all")
        .ok();
    join(&dir, "in.csv", "id\nkey7\nx\nkey8\n", "")
        .ok()
        .prints("id,value\nkey7,value7\nkey7,again\nx,\nkey8,value8\n");
}

#[test]
fn threads_keep_the_order_up_to_an_error() {
    let (dir, text) = (Dir::new(), numbered(60_000));
    dir.write("in.tsv", &text);
    dir.run("build in.tsv -o out.fks --shards 3").ok();
    let expected: String = (0..60_000)
        .map(|i| format!("key{i}\tvalue{i}\tvalue{i}\n"))
        .collect();
    for threads in [1, 5] {
        let options = format!("--threads {threads}");
        assert!(join(&dir, "in.tsv", &text, &options).ok().stdout() == expected);
        let run = join(&dir, "in.tsv", format!("{text}short\n{text}"), &options);
        assert!(run.fails(&["line 60001"]).stdout() == expected);
    }
    let mut child = dir.spawn("join out.fks in.tsv --threads 5");
    drop(child.stdout.take());
    assert_eq!(Run::finish(child).ok().stderr(), "");
}

#[cfg(target_os = "linux")]
#[test]
fn long_values_do_not_pile_up_in_memory() {
    let dir = Dir::new();
    dir.build("in.tsv", format!("a\t{}\n", "x".repeat(99_997)), "")
        .ok();
    dir.write("keys", "a\n".repeat(1000));
    dir.script("ulimit -v 90000; $FKS join out.fks keys | wc -c")
        .prints("100000000\n");
}

#[test]
fn a_pipe_is_joined_as_it_comes() {
    let dir = Dir::with_fruit();
    let mut child = dir.spawn("join out.fks --format tsv --threads 3");
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
    for (row, expected) in [("apple\t1\n", "apple\t1\tred"), ("pear\t2\n", "pear\t2\t")] {
        child
            .stdin
            .as_mut()
            .unwrap()
            .write_all(row.as_bytes())
            .unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), expected);
    }
    Run::finish(child).ok();
}

#[test]
fn cdb_text_is_refused_in_join_s_own_words() {
    Dir::with_fruit()
        .pipe("join out.fks --format cdb", "+1,1:a->b\n\n")
        .fails(&["fks get --keys"]);
}
