//! Records past the limits, and builds in cramped surroundings.

use std::io::Write;

use fks_builder::MAX_KEY_LEN;

use crate::harness::{Dir, Run, builds, pairs, refuses};

/// Writes `start`, then `filling` until the command stops reading, which it must do within
/// `patience` MiB.
#[track_caller]
fn endless(args: &str, start: &str, filling: u8, patience: usize) -> Run {
    let dir = Dir::with_fruit();
    let mut child = dir.spawn(args);
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(start.as_bytes()).unwrap();
    let block = vec![filling; 1 << 20];
    let taken = (0..patience)
        .take_while(|_| stdin.write_all(&block).is_ok())
        .count();
    assert!(taken < patience, "{args} read {taken} MiB after {start:?}");
    Run::finish(child).status(2)
}

#[test]
fn an_endless_key_is_refused_after_a_few_mib() {
    for (format, start, words) in [
        (
            "lines",
            "",
            "line 1: the key is longer than the limit of 1.00 MiB",
        ),
        ("lines", "a\nb\n", "line 3: the key"),
        ("tsv", "", "line 1: the key"),
        ("tsv", "a\t1\n", "line 2: the key"),
        ("csv", "", "line 1: the header"),
        ("csv", "k,v\n\"", "line 2: the key"),
        ("jsonl", "", "line 1: bad JSON"),
        ("jsonl", "[", "line 1: bad JSON"),
        ("tsv --delimiter blanks", "a 1\n", "line 2: the key"),
        ("tsv --delimiter ::", "", "line 1: the key"),
        ("cdb", "", "line 1: expected a record"),
        ("cdb", "+", "line 1: the key"),
    ] {
        endless(
            &format!("build --format {format} -o out.fks"),
            start,
            b'1',
            5,
        )
        .says(&[words]);
        endless(
            &format!("get out.fks --format {format} --keys -"),
            start,
            b'1',
            5,
        )
        .says(&[words]);
    }
}

#[test]
fn an_endless_value_is_refused_within_a_share_of_the_memory() {
    for (format, start, filling, line) in [
        ("tsv", "a\t", b'x', 1),
        ("tsv", "a\t1\nb\t", b'x', 2),
        ("csv", "k,v\na,\"", b'\n', 2),
        ("jsonl", "{\"key\":\"a\",\"value\":\"", b'x', 1),
        ("jsonl", "[\n{\"key\":", b'[', 2),
        ("cdb", "+1,1000000000:a->", b'x', 1),
    ] {
        endless(
            &format!("build --format {format} --memory 64M -o out.fks"),
            start,
            filling,
            18,
        )
        .says(&[&format!("line {line}:"), "16.00 MiB", "--memory"]);
    }
}

#[test]
fn the_longest_key_builds_and_one_byte_more_does_not() {
    let key = "k".repeat(MAX_KEY_LEN);
    builds("in.txt", &key, "--set", pairs([(&key, "")]));
    builds(
        "in.txt",
        "6b".repeat(MAX_KEY_LEN),
        "--set --key-type hex",
        pairs([(&key, "")]),
    );
    refuses("in.txt", format!("a\n{key}k\n"), "", &["line 2"]);
}

#[cfg(unix)]
mod cramped {
    use crate::harness::{Dir, fruit, numbered};

    #[test]
    fn a_file_size_limit_leaves_the_old_index() {
        let dir = Dir::with_fruit();
        dir.write("in.tsv", numbered(150_000));
        for options in ["", "--memory 1M"] {
            let script = format!("ulimit -f 64; exec $FKS build in.tsv -o out.fks {options}");
            dir.script(&script).fails(&["too large"]);
            assert_eq!(dir.pairs(), fruit());
            assert_eq!(dir.names(), ["in.tsv", "out.fks"]);
        }
    }

    #[test]
    fn spills_shards_and_inputs_need_few_descriptors() {
        let dir = Dir::new();
        dir.write("in.tsv", numbered(150_000));
        dir.write("small.tsv", "a\t1\n");
        let inputs = "small.tsv ".repeat(50);
        for output in ["out.fks", "shards --shards 40"] {
            let script =
                format!("ulimit -n 16; exec $FKS build in.tsv {inputs} --memory 1M -o {output}");
            dir.script(&script).ok().says(&["150001 keys", "spilled"]);
        }
        dir.script("ulimit -n 16; exec $FKS verify shards").ok();
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn the_default_budget_heeds_an_address_limit_and_a_larger_one_is_named() {
        let dir = Dir::with_fruit();
        let value = "v".repeat(1000);
        let text: String = (0..100_000).map(|i| format!("{i}\t{value}\n")).collect();
        dir.write("in.tsv", text);
        let build = "ulimit -v 100000; exec $FKS build in.tsv -o out.fks --threads 2";
        dir.script(&format!("{build} --memory 4G"))
            .fails(&["out of memory", "--memory"]);
        assert_eq!(dir.pairs(), fruit());
        assert_eq!(dir.names(), ["in.tsv", "out.fks"]);
        dir.script(build).ok().says(&["100000 keys", "spilled"]);

        let endless = "ulimit -v 100000; (printf 'a\\t'; cat /dev/zero) | \
            $FKS build --format tsv --encoding raw --memory 4G -o out.fks";
        dir.script(endless).fails(&["out of memory", "--memory"]);
    }

    #[test]
    fn only_the_outputs_directory_is_written_to() {
        let dir = Dir::new();
        dir.write("in.tsv", numbered(150_000));
        // Not even root can write in a directory that has been removed.
        let script = r#"top=$PWD; mkdir gone; cd gone; rmdir ../gone
            TMPDIR=$top/gone exec $FKS build "$top/in.tsv" -o "$top/out.fks" --memory 1M"#;
        dir.script(script).ok().says(&["spilled"]);
        assert_eq!(dir.names(), ["in.tsv", "out.fks"]);
    }
}
