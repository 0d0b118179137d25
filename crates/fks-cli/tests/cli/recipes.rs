//! The recipes of `docs/cli.md`, taken from the page itself.

use crate::harness::Dir;

/// Each kind of file: a sample, a key of it, and what `get` prints for that.
const SAMPLES: &[(&str, &str, &str, &str)] = &[
    ("vocabulary", "a\n \n\nb\n", "b", "3"),
    (
        "Postfix map",
        "# map\na.example  REJECT go away\nb.example OK\n",
        "a.example",
        "REJECT go away",
    ),
    (
        "hosts file",
        "# ads\n0.0.0.0  b.example\t# note\n  # more\n:: b.example\n",
        "b.example",
        "0.0.0.0",
    ),
    (
        "`uniq -c` output",
        "      3 apple\n     12 fig\n",
        "fig",
        "12",
    ),
    (
        "MovieLens",
        "2::Ace: The Return::Drama\n",
        "2",
        "Ace: The Return",
    ),
    (
        "MySQL export",
        "1,\"a \\\"big\\\", red box\"\n2,\\N\n",
        "1",
        "a \"big\", red box",
    ),
    (
        "MongoDB export",
        "{\"_id\":{\"$oid\":\"01ab\"},\"name\":\"x\"}\n{\"_id\":{\"$oid\":\"02\"}}\n",
        "01ab",
        "x",
    ),
    (
        "JSON array",
        "[\n{\"id\":9007199254740993,\"name\":\"a\"}\n]",
        "9007199254740993",
        "a",
    ),
    ("padded columns", "id |name \nab | red \n", "ab", "red"),
    (
        "CSV files joined by `cat`",
        "id,name\nu1,A\nid,name\nu2,B\n",
        "u2",
        "B",
    ),
];

#[test]
fn every_recipe_reads_its_kind_of_file() {
    let (_, page) = include_str!("../../../../docs/cli.md")
        .split_once("### Recipes")
        .unwrap();
    let rows = page
        .lines()
        .skip_while(|line| !line.starts_with("|-"))
        .skip(1);
    let rows: Vec<_> = rows.take_while(|line| line.starts_with('|')).collect();
    assert_eq!(rows.len(), SAMPLES.len());
    for (row, (kind, text, key, value)) in rows.iter().zip(SAMPLES) {
        assert!(row.starts_with(&format!("| {kind}")), "{row}");
        let options = row.rsplit('`').nth(1).unwrap().replace("\\|", "|");
        let dir = Dir::new();
        dir.write("in", text);
        dir.script(&format!("$FKS build in -o out.fks {options}"))
            .ok()
            .without_warning();
        dir.run(&format!("get out.fks {key}"))
            .ok()
            .prints(&format!("{value}\n"));
    }
}
