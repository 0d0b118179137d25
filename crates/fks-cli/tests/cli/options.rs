//! The options for files that are not plain TSV or CSV, and the warnings that have no way out.

use crate::harness::{Dir, builds, fruit, numbered, pairs, refuses};

#[test]
fn blanks_split_at_runs_and_keep_the_rest() {
    let text = "  a.example \t REJECT  \"go away\" \r\n\nb.example\tOK\nc.example\n";
    let expected = pairs([
        ("a.example", "REJECT  \"go away\""),
        ("b.example", "OK"),
        ("c.example", ""),
    ]);
    builds("in.csv", text, "--delimiter blanks", expected).without_warning();
    let expected = pairs([("a.example", "REJECT"), ("b.example", "OK")]);
    builds(
        "in",
        text,
        "--delimiter blanks --value 2 --skip-missing",
        expected,
    )
    .says(&["skipped 1 record"]);
    refuses(
        "in",
        text,
        "--delimiter blanks --value 2",
        &["line 4", "--skip-missing"],
    );
    refuses(
        "in",
        text,
        "--delimiter blanks --format csv",
        &["--format tsv"],
    );
    builds(
        "in",
        "      3 apple\n     12 fig\n",
        "--delimiter blanks --value 1",
        pairs([("apple", "3"), ("fig", "12")]),
    );
}

#[test]
fn a_comment_starts_a_line_or_follows_a_blank() {
    let hosts = "0.0.0.0  b.example\t# note\n  # more\n0.0.0.0 c#d\n";
    let names = pairs([("b.example", ""), ("c#d", "")]);
    builds(
        "hosts",
        hosts,
        "--delimiter blanks --comment-mark # --key 2 --set",
        names,
    )
    .without_warning();
    builds(
        "in.txt",
        "a  -- x\n--y\nb--c\n",
        "--comment-mark -- --set",
        pairs([("a", ""), ("b--c", "")]),
    );
    builds(
        "in.txt",
        "a ;x\n;y\n",
        "--comment-mark ; --set",
        pairs([("a", "")]),
    );
    builds(
        "in.tsv",
        "apple\tred \t# x\ncafé\tbrown\n",
        "--comment-mark #",
        fruit(),
    );
    let csv = "k,v // \"\na,\"1 // 2\"  // x,y\nb,http://c //\n";
    builds(
        "in.csv",
        csv,
        "--comment-mark //",
        pairs([("a", "1 // 2"), ("b", "http://c")]),
    );
}

#[test]
fn a_delimiter_may_be_any_text() {
    let movies = "2::Ace: The Return::Drama\n3::\"Q\" and A::\n";
    let titles = pairs([("2", "Ace: The Return"), ("3", "\"Q\" and A")]);
    builds("in.dat", movies, "--delimiter :: --value 2", titles).without_warning();
    builds(
        "in.dat",
        movies,
        "--delimiter :: --value 3",
        pairs([("2", "Drama"), ("3", "")]),
    );
    builds(
        "in.dmp",
        "apple\t|\tred\ncafé\t|\tbrown\n",
        "--delimiter \\t|\\t",
        fruit(),
    );
    builds(
        "in.csv",
        "k¦v\n¦\na¦\"1¦2\"\nb¦§\n",
        "--delimiter ¦",
        pairs([("a", "1¦2"), ("b", "§")]),
    );
    builds(
        "in",
        "a,b\n",
        "--delimiter comma --set",
        pairs([("a,b", "")]),
    )
    .says(&["warning", "\"comma\""]);
}

#[test]
fn an_escape_makes_the_next_character_literal() {
    let text = "k,v\na\\,b,\"\\\\\\\"\"\"\"\nc,two\\\nlines\nd,\\N\ne,\\\\N\n";
    let expected = pairs([("a,b", "\\\"\""), ("c", "two\nlines"), ("e", "\\N")]);
    builds("in.csv", text, "--escape \\ --null \\N", expected)
        .says(&["skipped 1 record", "line 5"]);
    builds(
        "in.csv",
        "k,v\na,\"1\"\"\"\n",
        "--escape \"",
        pairs([("a", "1\"")]),
    );
    refuses(
        "in.csv",
        "k,v\na,1\\",
        "--escape \\",
        &["line 2", "cut off"],
    );
    refuses("in.tsv", "a\t1\n", "--escape \\", &["--format csv"]);
}

#[test]
fn values_are_trimmed_on_request() {
    builds(
        "in.csv",
        "k,v\napple,\" red\u{a0}\"\ncafé,brown\0\0\n",
        "--trim-values",
        fruit(),
    );
    builds(
        "in.jsonl",
        r#"{"key":" a","value":"\tb "}"#,
        "--trim-values",
        pairs([(" a", "b")]),
    );
}

#[test]
fn skipped_records_are_counted_and_keep_their_row_numbers() {
    let dir = Dir::new();
    dir.build("in.csv", "id\na\nNA\nb\n-\n", "--null NA --null -")
        .ok()
        .without_warning()
        .says(&["skipped 2 records", "line 3"]);
    dir.run("get out.fks a b").ok().prints("0\n2\n");
    builds(
        "in.tsv",
        "a\nb\t\nc\t1\n",
        "--skip-missing",
        pairs([("b", ""), ("c", "1")]),
    );
    builds("in.jsonl", "{\"id\":1}\n", "--skip-missing", Vec::new())
        .says(&["warning", "every record"]);
}

#[test]
fn a_header_may_start_with_a_hash() {
    for header in [
        "#name,colour",
        "# name,colour",
        "##made today\n#name,colour",
    ] {
        let text = format!("{header}\napple,red\n#x\ncafé,brown\n");
        builds(
            "in.csv",
            &text,
            "--comments --key name --value colour",
            fruit(),
        )
        .without_warning();
        let run = builds("in.csv", text.replace("#x\n", ""), "", fruit());
        assert!(!run.stderr().contains("--comments"), "{}", run.stderr());
        builds("in.csv", text.replace("#x\n", ""), "--key name", fruit());
    }
}

#[test]
fn a_comment_that_repeats_the_header_is_not_the_header() {
    for comments in ["# name,colour\n", "#name,colour\n# made today\n"] {
        let text = format!("{comments}name,colour\napple,red\ncafé,brown\n");
        for options in ["--key name --value colour", "--key name"] {
            builds("in.csv", &text, options, fruit());
            builds("in.csv", &text, &format!("{options} --comments"), fruit());
        }
    }
}

#[test]
fn clean_files_get_no_warning() {
    for (name, text, options) in [
        ("in.csv", "email\nann\nbob\n", ""),
        ("in.csv", "Invoice ID\nann\nbob\n", ""),
        ("in.csv", "userId\nann\nbob\n", "--set"),
        ("in.csv", "Produkt;Farbe\nApfel;rot\nFeige;lila\n", ""),
        ("in.csv", "a,b\nann,red\n", ""),
        ("in.csv", "tconst,heading\ntt01,First\n", ""),
        ("in.csv", "country,2019,2020\nPeru,32,33\n", "--set"),
        (
            "in.csv",
            "# made today, by hand\nname,colour\napple,red\n",
            "--comments",
        ),
        ("in.csv", "word,kind\nword,noun\nrun,verb\n", ""),
        ("in.csv", "id,name\n1,a\n\n2,b\n", ""),
        ("in.tsv", "apple\tred\nBanana\tyellow\nCherry\tred\n", ""),
        (
            "in.tsv",
            "key0\tvalue0\nkey1\tvalue1\nkey2\tvalue2\n",
            "--rows",
        ),
        ("in.txt", "name\nNew York\nrose\n", ""),
        ("in.txt", "a\n\nb\n", "--set"),
        ("in.txt", "a\r\nb\r\n\r\n", ""),
    ] {
        Dir::new().build(name, text, options).ok().without_warning();
    }
}

#[test]
fn what_shifts_rows_is_named_by_line_in_any_chunk() {
    let text = format!("key\tvalue\n{}\t\nkey\tvalue\n", numbered(40_000));
    Dir::new()
        .build("in.tsv", text, "--header --rows --threads 3")
        .ok()
        .says(&[
            "line 40002: skipped a blank line or empty row",
            "1 row like the header, taken as data, the first on line 40003",
        ]);
}

#[test]
fn an_ignored_rule_for_repeats_is_pointed_out() {
    let dir = Dir::new();
    dir.build("in.txt", "u1\nu1\nu2\n", "--on-duplicate error")
        .ok()
        .says(&["warning", "--ids"]);
    dir.build("in.txt", "u1\nu1\nu2\n", "")
        .ok()
        .without_warning();
    dir.build("in.txt", "u1\nu2\n", "--on-duplicate error")
        .ok()
        .without_warning();
}

#[test]
fn bad_hex_is_not_blamed_on_a_header() {
    for (key, words) in [("abc", "odd number of digits"), ("0x1f", "prefix")] {
        let run = Dir::new()
            .build("in.txt", key, "--key-type hex")
            .fails(&[words]);
        assert!(!run.stderr().contains("--header"), "{}", run.stderr());
    }
}

#[test]
fn get_tells_of_its_guesses_and_keeps_its_lines_unambiguous() {
    let dir = Dir::new();
    dir.build("in.csv", "k,v\nA1,x\n\"a\tb\",y\n", "").ok();
    dir.write("keys.csv", "ZZ\nA1\n");
    let get = "get -q out.fks --keys keys.csv --missing";
    dir.run(get)
        .ok()
        .says(&["warning", "line 1", "--no-header"]);
    dir.run(&format!("{get} --no-header"))
        .status(1)
        .prints("ZZ\n");

    let get = "get out.fks --keys - --format lines";
    dir.pipe(get, "a\tb\n")
        .fails(&["a tab", "--output-format jsonl"])
        .prints("");
    dir.pipe(&format!("{get} --output-format jsonl"), "a\tb\n")
        .ok()
        .prints("{\"key\":\"a\\tb\",\"value\":\"y\"}\n");
}

#[test]
fn a_dump_escapes_formulas_on_request() {
    let dir = Dir::new();
    dir.build("in.csv", "k,v\n@a,\"=SUM(1,2)\"\n", "").ok();
    dir.run("dump out.fks").ok().prints("@a\t=SUM(1,2)\n");
    dir.run("dump out.fks --format csv --escape-formulas")
        .ok()
        .prints("key,value\n'@a,\"'=SUM(1,2)\"\n");
    dir.build("in.csv", "k,v\n-1.5,-1+2\n", "").ok();
    dir.run("dump out.fks --escape-formulas")
        .ok()
        .prints("-1.5\t'-1+2\n");
    dir.run("dump out.fks --format jsonl --escape-formulas")
        .fails(&["csv"]);
}

#[cfg(unix)]
#[test]
fn usage_errors_show_escapes_as_text() {
    for args in [
        "$E",
        "build --$E",
        "build -o x --format $E",
        "build -o x --memory $E",
        "dump a $E",
        "get a -$E",
    ] {
        let script =
            format!("E=$(printf '\\033]0;x\\007\\r\\033[2J'); CLICOLOR_FORCE=1 $FKS {args}");
        let run = Dir::new().script(&script).fails(&["\\u{1b}"]);
        let mut escapes = run.stderr().split('\x1b').skip(1);
        let is_colour = |code: &str| {
            code.trim_start_matches(|c| "[;0123456789".contains(c))
                .starts_with('m')
        };
        assert!(
            escapes.all(is_colour) && !run.stderr().contains(['\x07', '\r']),
            "{:?}",
            run.stderr()
        );
    }
}

#[test]
fn the_help_starts_with_the_options_most_needed() {
    let help = Dir::new().run("build -h").ok();
    let (first, _) = help.stdout().split_once("What to store:").unwrap();
    for option in ["--output", "--key ", "--value ", "--set", "--format"] {
        assert!(first.contains(option), "{first}");
    }
}
