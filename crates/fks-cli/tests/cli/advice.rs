//! Every way out that a refusal or a warning names is followed, and gives the right pairs.

use crate::harness::{Dir, Run};

/// The options after the last "use" of the first message that has one.
fn advised(run: &Run) -> String {
    let mut messages = run.stderr().lines();
    let advice = messages.find_map(|message| Some(message.rsplit_once("use --")?.1));
    format!(
        "--{}",
        advice.unwrap_or_else(|| panic!("no advice in: {}", run.stderr()))
    )
}

/// Builds `text` with `options`, expecting `status` and advice that starts with `way_out`. Then
/// adds the advice as a shell reads it, in place of options with the same names, and expects the
/// sorted dump `pairs` without a warning.
#[track_caller]
fn follow(status: i32, name: &str, text: &str, options: &str, way_out: &str, pairs: &str) {
    let dir = Dir::new();
    dir.write(name, text);
    let build = |options: &str| dir.script(&format!("$FKS build -q {name} -o out.fks {options}"));
    let advice = advised(&build(options).status(status).says(&[name]));
    assert!(advice.starts_with(way_out), "{text:?}: {advice}");
    let replaced =
        |option: &&str| advice.contains(&format!("--{} ", option.split(' ').next().unwrap()));
    let kept = options
        .split("--")
        .skip(1)
        .filter(|option| !replaced(option));
    let kept: String = kept.map(|option| format!("--{option} ")).collect();
    build(&format!("{kept} {advice}")).ok().without_warning();
    let dump = dir.run("dump out.fks --format jsonl").ok();
    let text_of = |json: &serde_json::Value| json.as_str().map_or(json.to_string(), str::to_owned);
    let pair = |line| {
        let pair: serde_json::Value = serde_json::from_str(line).unwrap();
        let value = pair
            .get("value")
            .map(|value| format!("={}", text_of(value)));
        text_of(&pair["key"]) + &value.unwrap_or_default()
    };
    let mut found: Vec<_> = dump.stdout().lines().map(pair).collect();
    found.sort();
    assert_eq!(found.join("|"), pairs, "{text:?} with {advice}");
}

#[track_caller]
fn refused(name: &str, text: &str, options: &str, way_out: &str, pairs: &str) {
    follow(2, name, text, options, way_out, pairs);
}

#[track_caller]
fn warned(name: &str, text: &str, options: &str, way_out: &str, pairs: &str) {
    follow(0, name, text, options, way_out, pairs);
}

#[test]
fn lines_that_would_shift_row_numbers() {
    let keep = "--keep-blank-lines";
    warned("in.txt", "a\n \n\nb\n", "", keep, " =1|=2|a=0|b=3");
    warned("in.txt", "\r\na\r\n", "", keep, "=0|a=1");
    warned("in.txt", "a\nx\ry\nb\n", "", keep, "a=0|b=2|x\ry=1");
    warned("in.txt", "a\n\r\r\nb\r", "", keep, "\r=1|a=0|b\r=2");
}

#[test]
fn a_first_row_that_may_be_data() {
    let data = "--no-header";
    warned("in.csv", "ZZ\nA1\nB2\n", "--set", data, "A1|B2|ZZ");
    warned("in.csv", "apple\npear\n", "", data, "apple=0|pear=1");
    warned(
        "in.csv",
        "Ann,Paris\nBob,Rome\n",
        "",
        data,
        "Ann=Paris|Bob=Rome",
    );
    warned(
        "in.csv",
        "1,one.example\n2,two.example\n",
        "--key 2 --set",
        data,
        "one.example|two.example",
    );
    warned(
        "in.csv",
        "data.example\nmail.example\n",
        "--set",
        data,
        "data.example|mail.example",
    );
    warned(
        "in.csv",
        "1,order\n2,rose\n",
        "--key 2 --set",
        data,
        "order|rose",
    );
    warned("in.csv", "ZZ,5\n10,6\n", "--set", data, "10|ZZ");
    warned(
        "in.csv",
        "Acme Company\nBolt\n",
        "--set",
        data,
        "Acme Company|Bolt",
    );
    for options in ["--comments", "--comments --header", "--comment-mark '#'"] {
        let dir = Dir::new();
        dir.write("in.csv", "#sku,name\nab,red\ncd,blue\n");
        dir.script(&format!("$FKS build in.csv -o out.fks {options}"))
            .ok()
            .says(&["warning", "comment above", data]);
    }
    warned(
        "in.csv",
        "#sku,name\nab,red\ncd,blue\n",
        "--comments",
        data,
        "ab=red|cd=blue",
    );
}

#[test]
fn a_first_row_that_may_be_a_header() {
    let header = "--header";
    for top in [
        "id\ttitle",
        "tconst\theading",
        "#film\theading",
        "# film\theading",
    ] {
        let text = format!("{top}\ntt01\tFirst\ntt02\tSecond\n");
        warned("in.tsv", &text, "--rows", header, "tt01=0|tt02=1");
    }
    warned(
        "in.tsv",
        "name\tcolour\napple\tred\n",
        "",
        header,
        "apple=red",
    );
    warned(
        "in.txt",
        "email\na@x.org\nb@x.org\n",
        "",
        header,
        "a@x.org=0|b@x.org=1",
    );
    refused("in.txt", "serial\n7\n", "--key-type u64", header, "7=0");
    refused("in.txt", "\nsha1\n0a\n", "--key-type hex", header, "0a=0");
}

#[test]
fn files_joined_by_cat() {
    let skip = "--skip-repeated-headers";
    warned(
        "in.csv",
        "id,name\nu1,A\nid,name\nu2,B\n",
        "--key id --rows",
        skip,
        "u1=0|u2=1",
    );
    warned(
        "in.csv",
        "id,name\nu1,A\n\u{feff}\"id\",\"Name\"\r\nu2,B\n",
        "",
        skip,
        "u1=A|u2=B",
    );
    warned("in.txt", "id\nu1\nid\nu2\n", "--header", skip, "u1=0|u2=1");
    refused(
        "in.csv",
        "id,name\n1,A\nid,name\n2,B\n",
        "--key-type u64",
        skip,
        "1=A|2=B",
    );
}

#[test]
fn one_column_that_holds_commas() {
    let (one, all) = ("--delimiter tab", "Acme|Bolt, Inc|Cog, Ltd|Dyn, Inc");
    for top in ["name", "Firma"] {
        let text = format!("{top}\nAcme\nBolt, Inc\nCog, Ltd\nDyn, Inc\n");
        refused("in.csv", &text, "--set --header", one, all);
        refused("in.csv", &text, &format!("--set --key {top}"), one, all);
    }
    refused(
        "in.csv",
        "name\nBolt,Inc\nCog,Ltd\n",
        "--set",
        one,
        "Bolt,Inc|Cog,Ltd",
    );
    refused(
        "in.csv",
        "tags\na|b\nc|d\n",
        "--set",
        "--delimiter ,",
        "a|b|c|d",
    );
}

#[test]
fn columns_between_blanks() {
    let (text, blanks) = (
        "a.example REJECT go away\nb.example   OK\n",
        "--delimiter blanks",
    );
    let pairs = "a.example=REJECT go away|b.example=OK";
    warned("in.txt", text, "", blanks, pairs);
    refused(
        "in.txt",
        "a OK\nb REJECT go away\n",
        "--delimiter ' ' --no-header",
        blanks,
        "a=OK|b=REJECT go away",
    );
    warned(
        "in.txt",
        "a  OK\nb  NO\n",
        "--delimiter ' ' --no-header --value 2",
        blanks,
        "a=OK|b=NO",
    );
    refused(
        "in.tsv",
        "host  action\na OK\n",
        "--key host",
        blanks,
        "a=OK",
    );
}

#[test]
fn comments_that_would_become_keys() {
    warned("in.txt", "a\n# note\nb\n", "", "--comments", "a=0|b=1");
    warned(
        "in",
        "a 1\n  # more\nb 2\n",
        "--delimiter blanks",
        "--comment-mark",
        "a=1|b=2",
    );
}

#[test]
fn quotes_and_escapes() {
    let (text, pairs) = (
        "id,name\n1,\"a \\\"big\\\", red box\"\n",
        "1=a \"big\", red box",
    );
    refused("in.csv", text, "", "--escape", pairs);
    refused(
        "in.csv",
        text,
        "--format tsv --delimiter , --header",
        "--format csv --escape",
        pairs,
    );
    refused("in.csv", "id,name\n1,\"5\\\"\"\n", "", "--escape", "1=5\"");
    refused("in.csv", "id,name\n1,a\\,b\n", "", "--escape", "1=a,b");
    refused(
        "in.csv",
        "id;name\n1;\"Big\" box\n",
        "",
        "--format tsv --delimiter ';' --header",
        "1=\"Big\" box",
    );
    refused(
        "in.tsv",
        "a\t1\nb\t\"2\t3\"\n",
        "",
        "--format csv --no-header",
        "a=1|b=2\t3",
    );
    warned(
        "in.tsv",
        "\"a\"\t\"1\"\n",
        "",
        "--format csv --no-header",
        "a=1",
    );
    refused(
        "in.tsv",
        "\"7\"\tx\n",
        "--key-type u64",
        "--format csv --no-header",
        "7=x",
    );
}

#[test]
fn a_column_that_another_reading_has() {
    refused(
        "in.tsv",
        "\"sku\"\t\"n\"\n\"a\"\t\"1\"\n",
        "--key sku",
        "--format csv",
        "a=1",
    );
    refused(
        "in.tsv",
        "sku,n\na,1\n",
        "--key sku",
        "--format csv --delimiter ,",
        "a=1",
    );
    refused(
        "in.tsv",
        "1;a\n2;b\n",
        "--key 2",
        "--format csv --no-header --delimiter ';'",
        "a=1|b=2",
    );
    refused(
        "in.csv",
        "x,y\nsku,n\na,1\n",
        "--key sku",
        "--skip-lines 1",
        "a=1",
    );
    warned(
        "in.tsv",
        "a,1\nb,2\n",
        "",
        "--format csv --no-header",
        "a=1|b=2",
    );
}

#[test]
fn rows_of_other_lengths() {
    refused(
        "in.tsv",
        "a\t1\tx\nb\t2\n",
        "--value 2",
        "--ragged",
        "a=1|b=2",
    );
    refused("in.tsv", "a\t1\nb\t2\tx\n", "", "--ragged", "a=1|b=2");
    refused(
        "in.tsv",
        "a\t1\n# note\nb\t2\n",
        "",
        "--comments",
        "a=1|b=2",
    );
}

#[test]
fn missing_keys_and_values() {
    let skip = "--skip-missing";
    let json = "{\"id\":\"a\",\"v\":\"x\"}\n{\"id\":\"b\"}\n{\"id\":null,\"v\":1}\n";
    refused("in.jsonl", json, "--key id --value v", skip, "a=x");
    refused("in.jsonl", json, "--key id --set", skip, "a|b");
    refused(
        "in.jsonl",
        "{\"key\":NaN}\n{\"key\":1}\n",
        "--set",
        "--null NaN",
        "1",
    );
    refused(
        "in.jsonl",
        "{\"key\":1,\"value\":null}\n{\"key\":2,\"value\":3}\n",
        "--value-type u64",
        skip,
        "2=3",
    );
    refused("in.tsv", "a\t1\nb\n", "", skip, "a=1");
    for null in ["\\N", "NULL", "", "-"] {
        refused(
            "in.tsv",
            &format!("a\t{null}\nb\t2\n"),
            "--value-type u64",
            skip,
            "b=2",
        );
        refused(
            "in.tsv",
            &format!("1\tx\n{null}\ty\n"),
            "--key-type u64",
            skip,
            "1=x",
        );
    }
}

#[test]
fn nested_json_fields() {
    let json = "{\"_id\":{\"$oid\":\"01ab\"},\"user\":{\"a/b\":{\"n\":1}}}\n";
    refused(
        "in.jsonl",
        json,
        "--key _id --set",
        "--key '/_id/$oid'",
        "01ab",
    );
    refused(
        "in.jsonl",
        json,
        "--key '_id.$oid' --set",
        "--key '/_id/$oid'",
        "01ab",
    );
    refused(
        "in.jsonl",
        json,
        "--key '/_id/$oid' --value n",
        "--value '/user/a~1b/n'",
        "01ab=1",
    );
    refused(
        "in.jsonl",
        "// a\n{\"key\":1} // b\n",
        "--set",
        "--comment-mark //",
        "1",
    );
    warned(
        "in.txt",
        "[\n {\"key\":1,\"value\":2}\n]\n",
        "",
        "--format jsonl",
        "1=2",
    );
}
