//! `--compress`: every command reads the result as it would the plain index.

use crate::harness::Dir;

fn orders() -> String {
    let order =
        |n| format!("orders/2026/{n}/invoice\t{{\"id\":{n},\"paid\":true,\"currency\":\"EUR\"}}\n");
    (0..5000).map(order).collect()
}

#[test]
fn answers_are_those_of_the_plain_index() {
    let wanted = "orders/2026/7/invoice\nabsent\norders/2026/4999/invoice\n";
    for options in ["", "--shards 3", "--rows", "--set"] {
        let [plain, compressed] = ["", "--compress"].map(|flag| {
            let dir = Dir::new();
            dir.build("in.tsv", orders(), &format!("--seed 1 {options} {flag}"))
                .ok();
            let stats = dir.run("stats out.fks --json").ok().json();
            assert_eq!(stats["dictionary_bytes"] == 0, flag.is_empty());
            let runs = [
                dir.run("get out.fks orders/2026/7/invoice absent")
                    .status(1),
                dir.pipe("get out.fks --keys -", wanted).status(1),
                dir.pipe("get out.fks --keys - --missing", wanted).status(1),
                dir.run("dump out.fks").ok(),
                dir.run("verify out.fks").ok(),
            ];
            let sorted = |text: &str| {
                let mut lines: Vec<_> = text.lines().map(String::from).collect();
                lines.sort();
                lines
            };
            (
                runs.map(|run| sorted(run.stdout())),
                stats["payload_bytes"].clone(),
            )
        });
        assert!(plain == compressed, "{options}");
    }
}

#[test]
fn stats_shows_plain_and_stored_bytes() {
    let (dir, text) = (Dir::new(), orders());
    dir.build("in.tsv", &text, "--compress").ok();
    let stats = dir.run("stats out.fks --json").ok().json();
    let number = |name: &str| stats[name].as_u64().unwrap();
    assert_eq!(number("payload_bytes"), text.len() as u64 - 10_000);
    assert!(number("stored_bytes") < number("payload_bytes") / 3);
    assert!(number("stored_bytes") + number("dictionary_bytes") < number("file_bytes"));
    assert!(
        dir.run("stats out.fks")
            .ok()
            .stdout()
            .contains("compressed to")
    );
}

#[test]
fn format_version_1_is_refused() {
    let dir = Dir::new();
    dir.build("in.tsv", orders(), "--compress --format-version 1")
        .fails(&["cannot be compressed"]);
    assert_eq!(dir.names(), ["in.tsv"]);
}
