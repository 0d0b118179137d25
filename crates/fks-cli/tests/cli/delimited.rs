//! TSV and CSV as people save them.

use crate::harness::{Dir, builds, fixture, fruit, pairs, refuses};

#[test]
fn ordinary_csv_equals_its_clean_twin() {
    for text in [
        "name,colour\napple,red\ncafé,brown\n",
        "\u{feff}\"name\",\"colour\"\r\n\"apple\",\"red\"\r\n\"café\",\"brown\"",
        "name,colour\rapple,red\rcafé,brown\r",
        "name;colour\napple;red\ncafé;brown\n",
        "name\tcolour\napple\tred\ncafé\tbrown\n",
        "name|colour\napple|red\ncafé|brown\n",
        "sep=:\r\nname:colour\r\napple:red\r\ncafé:brown\r\n",
        "name, colour\napple, red\ncafé, \"brown\"\n",
        "name, colour\napple, red\ncafé,\"brown\"\n",
        " NAME ,Colour \napple,red\ncafé,brown\n",
        "name,colour,\napple,red,\ncafé,brown,\n",
        "name,colour\napple,red,\ncafé,brown\n",
        ",\n\nname,colour\n,\napple,red\n   \ncafé,brown\n,\n,\n",
    ] {
        builds("in.csv", text, "", fruit()).without_warning();
        builds("in.csv", text, "--key name --value colour", fruit()).without_warning();
    }
}

#[test]
fn spaces_that_only_some_rows_have_are_data() {
    for header in ["k,v", "\"k\",\"v\""] {
        builds(
            "in.csv",
            format!("{header}\na, 1\nb, 2\n"),
            "",
            pairs([("a", " 1"), ("b", " 2")]),
        );
    }
    builds(
        "in.csv",
        "k, v\na, 1\nb,2\n",
        "",
        pairs([("a", " 1"), ("b", "2")]),
    );
}

#[test]
fn rows_within_a_quoted_field_do_not_decide_the_delimiter() {
    for inner in [
        ";\n;\x08\n".to_owned(),
        "x|y\n".repeat(9),
        "x\ty\n".repeat(50_000),
    ] {
        builds(
            "in.csv",
            format!("k,v\na,\"{inner}\"\n"),
            "",
            pairs([("a", inner)]),
        );
    }
}

#[test]
fn a_title_is_skipped_and_mentioned() {
    for title in [
        "Fruit\n",
        "Fruit\n\n",
        "Fruit,\n,\n",
        "Fruit, May, 2020\n\n",
        "# Exported: today\n# By: shop\n",
    ] {
        let text = format!("{title}name,colour\napple,red\ncafé,brown\n");
        builds("in.csv", &text, "", fruit()).says(&["skipped a title"]);
        builds("in.csv", &text, "--key name", fruit());
    }
    builds(
        "in.csv",
        "Fruit, sorted\n\nname;colour\napple;red\ncafé;brown\n",
        "",
        fruit(),
    );
    builds(
        "in.tsv",
        "Fruit\t\nname\tcolour\napple\tred\ncafé\tbrown\n",
        "--key name",
        fruit(),
    );
}

#[test]
fn a_spreadsheet_export_is_read_and_described() {
    let notes = pairs([
        ("apple", "crisp, sweet"),
        ("banana", "ripens fast;\r\nkeep \"cool\""),
    ]);
    builds(
        "stock.csv",
        fixture("stock.csv"),
        "--key name --value notes",
        notes,
    )
    .says(&[
        "Read 2 records from stock.csv: csv, UTF-8, delimiter \",\", header on line 3, \
         key in column 1 \"Name \", value in column 3 \"Notes\"",
        "Wrote out.fks: 2 keys (bytes) with values, 0 repeats merged",
    ]);
}

#[test]
fn what_is_ambiguous_names_the_flag_that_settles_it() {
    let grouped = "Values,\nname,colour\napple,red\ncafé,brown\n";
    refuses(
        "in.csv",
        grouped,
        "",
        &["line 1", "--skip-lines 1", "--skip-lines 0"],
    );
    builds("in.csv", grouped, "--skip-lines 1", fruit());
    builds(
        "in.csv",
        "name,\napple,red\ncafé,brown\n",
        "--skip-lines 0",
        fruit(),
    );

    let prices = "a;1,5\nb;2,5\n";
    refuses("in.csv", prices, "--no-header", &["--delimiter"]);
    builds(
        "in.csv",
        prices,
        "--no-header --delimiter ;",
        pairs([("a", "1,5"), ("b", "2,5")]),
    );
    builds(
        "in.csv",
        format!("name;price\n{prices}"),
        "",
        pairs([("a", "1,5"), ("b", "2,5")]),
    );

    let list = "tags\na|b\nc|d\n";
    refuses("in.csv", list, "--set", &["--delimiter ,"]);
    builds(
        "in.csv",
        list,
        "--set --delimiter ,",
        pairs([("a|b", ""), ("c|d", "")]),
    );
}

#[test]
fn a_likely_misreading_gets_a_warning() {
    for (name, text, words) in [
        ("in.csv", "17,red\n18,brown\n", "--no-header"),
        ("in.tsv", "apple,red\ncafé,brown\n", "--format csv"),
        ("in.tsv", "\"apple\"\t\"red\"\n", "--format csv"),
        (
            "in.tsv",
            "Fruit\t\n\t\napple\tred\ncafé\tbrown\n",
            "--skip-lines",
        ),
        (
            "in.tsv",
            "apple\tred\n\tbrown\n",
            "1 empty key, the first on line 2",
        ),
    ] {
        Dir::new()
            .build(name, text, "")
            .ok()
            .says(&["warning", words]);
    }
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let text = "id,colour,name,2020\n1,red,apple,x\n2,brown,café,y\n";
    builds("in.csv", text, "--key 3 --value Colour", fruit());
    builds(
        "in.csv",
        text,
        "--value 2020",
        pairs([("1", "x"), ("2", "y")]),
    );
    builds("in.csv", text, "--set", pairs([("1", ""), ("2", "")]));
    builds(
        "in.tsv",
        text.replace(',', "\t"),
        "--key name --value 2",
        fruit(),
    );
    builds("in.tsv", "red\tapple\nbrown\tcafé\n", "--key 2", fruit());
    builds("in.tsv", "red\tapple\nbrown\tcafé\n", "--value 1", fruit());
    builds("in.csv", ",colour\napple,red\ncafé,brown\n", "", fruit());
    builds(
        "in.csv",
        "a,A\napple,red\ncafé,brown\n",
        "--value A",
        fruit(),
    );

    let listed = r#"1 "id", 2 "colour", 3 "name", 4 "2020""#;
    refuses("in.csv", text, "", &[listed, "--key", "--value"]);
    refuses("in.csv", text, "--key name", &[listed]);
    refuses(
        "in.csv",
        text,
        "--key nmae --set",
        &["no column \"nmae\"", listed],
    );
    refuses("in.csv", text, "--key 0 --set", &["no column"]);
    refuses(
        "in.csv",
        text,
        "--key name --set --no-header",
        &["--no-header"],
    );
    refuses("in.csv", "a,a\n1,2\n", "--key a", &["both called"]);
}

#[test]
fn a_first_row_that_defies_the_default_gets_a_warning() {
    let dir = Dir::new();
    for (name, text, flag, confirmation) in [
        ("in.csv", "apple,1.5\nlime,2\n", "--no-header", "--header"),
        (
            "in.csv",
            "a@example.org\nb@example.org\n",
            "--no-header",
            "--header",
        ),
        (
            "in.csv",
            "https://example.org/,a\nb,c\n",
            "--no-header",
            "--header",
        ),
        (
            "in.csv",
            "2020-01-31,a\n2020-02-01,b\n",
            "--no-header",
            "--header",
        ),
        (
            "in.csv",
            "00ff9c1b,a\nc0ffee00,b\n",
            "--no-header",
            "--header",
        ),
        ("in.csv", "SKU-17,a\nSKU-204,b\n", "--no-header", "--header"),
        (
            "in.tsv",
            "Key\tValue\napple\tred\n",
            "--header",
            "--no-header",
        ),
        (
            "in.tsv",
            "name\tprice\napple\t1\nlime\t2\n",
            "--header",
            "--no-header",
        ),
    ] {
        dir.build(name, text, "-q")
            .ok()
            .says(&["warning", "line 1", &format!("use {flag}")]);
        for option in [flag, confirmation] {
            dir.build(name, text, option).ok().without_warning();
        }
    }
    for (name, text, options) in [
        ("in.csv", "sha256,ipv4\n00ff9c1b,10.0.0.1\n", ""),
        ("in.csv", "@id,decade\n1,1990\n", ""),
        ("in.csv", "country,2020\nPeru,33\n", "--key country"),
        ("in.tsv", "apple\t1\nlime\t2\nfig\t3\n", ""),
    ] {
        dir.build(name, text, options).ok().without_warning();
    }
}

#[test]
fn a_delimiter_makes_columns_of_any_file() {
    let rows = "apple;\"red\"\ncafé;brown\n";
    let headed = format!("name;colour\n{rows}");
    builds("in.txt", rows, "--delimiter ; --no-header", fruit());
    builds("in.txt", &headed, "--delimiter ; --header", fruit());
    builds("in.txt", &headed, "--delimiter ; --key name", fruit());
    builds(
        "in.txt",
        "apple\tred\ncafé\tbrown\n",
        "--delimiter tab",
        fruit(),
    );
    refuses(
        "in.txt",
        rows,
        "--delimiter ; --key 1 --value 2",
        &["--header or --no-header"],
    );
}

#[test]
fn rows_count_records_only() {
    let dir = Dir::new();
    dir.build("in.csv", "name\n\napple\n\"two\nlines\"\n\nfig\n", "")
        .ok();
    dir.run("get out.fks apple fig").ok().prints("0\n2\n");
    dir.build(
        "in.tsv",
        "name\tcolour\napple\tred\n\t\nfig\tpurple\n",
        "--header --rows",
    )
    .ok();
    dir.run("get out.fks apple fig").ok().prints("0\n1\n");
}

#[test]
fn whole_records_keep_their_text() {
    let text = "k,v\r\na,\"1,\"\"\n2\"\r\nb,\r\n";
    builds(
        "in.csv",
        text,
        "--whole-record",
        pairs([("a", "a,\"1,\"\"\n2\""), ("b", "b,")]),
    );
}

#[test]
fn tsv_has_no_quoting_and_keeps_empty_values() {
    builds(
        "in.tsv",
        "\"a\t5\" \\n\nb\t\n",
        "",
        pairs([("\"a", "5\" \\n"), ("b", "")]),
    );
    builds("in.tsv", "a\t\nb\t\n", "", pairs([("a", ""), ("b", "")]));
    builds("in.tsv", "apple\tred\t\ncafé\tbrown\t\n", "", fruit());
    builds(
        "in.csv",
        "k,v\na,5\" disk\n\"\",\"\"\n",
        "",
        pairs([("a", "5\" disk"), ("", "")]),
    );
}

#[test]
fn bad_rows_are_named_by_line() {
    refuses("in.tsv", "a\t1\r\n\r\nb\r\n", "", &["line 3", "short row"]);
    refuses("in.tsv", "a\nb\t2\nc\t3\n", "", &["line 1", "short row"]);
    refuses("in.tsv", "a\t1\nb\t2\tx\n", "", &["line 2", "long row"]);
    refuses(
        "in.csv",
        "k,v\na,\"1\r\n2\r3\"\nb\n",
        "",
        &["line 5", "short row"],
    );
    refuses(
        "in.csv",
        "k,v\na,1\nb,Smith, J\n",
        "--value v",
        &["line 3", "long row"],
    );
    refuses(
        "in.csv",
        "k,v\na,1\nb,\"2\nc,3\n",
        "",
        &["line 3", "unclosed quote"],
    );
    refuses(
        "in.csv",
        "k,v\na,\"1\nb,\"2\"\n",
        "",
        &["line 2", "unclosed quote"],
    );
    refuses("in.csv", "\"k,v\na,1\n", "", &["line 1", "unclosed quote"]);
}

#[test]
fn ragged_rows_pass_on_request() {
    let text = "apple\tred\tx\ncafé\tbrown\n";
    refuses("in.tsv", text, "--value 2", &["line 2", "--ragged"]);
    builds("in.tsv", text, "--value 2 --ragged", fruit());
    refuses(
        "in.tsv",
        text,
        "--value 3 --ragged",
        &["line 2", "short row"],
    );
}
