//! Runs the benchmark on small inputs, where it checks every store's answers.

use std::{fs, process::Command};

use fks_format::vector::{Cpu, Instructions};

/// The line for a workload that fks and this many peers took part in.
fn passed(workload: &str, peers: usize) -> String {
    // fks runs with its defaults, on format 1, and once for each instruction set of this CPU.
    let forms = 2 + Instructions::ALL.into_iter().filter_map(Cpu::with).count();
    format!(
        "{workload}: {} stores gave the right answers\n",
        forms + peers
    )
}

/// The exit status, standard output and standard error of a quick run in `dir`.
fn quick(dir: &tempfile::TempDir, arguments: &str) -> (Option<i32>, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fks-bench"));
    command
        .current_dir(dir)
        .args(arguments.split_whitespace())
        .arg("--quick");
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code(),
        text(output.stdout),
        text(output.stderr),
    )
}

#[test]
fn every_store_answers_every_workload() {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("keys"), "pear\r\nfig\n\npear\ncrème\n").unwrap();
    fs::write(dir.path().join("words.txt"), "pear\nfig\n").unwrap();
    fs::write(
        dir.path().join("edict.tsv"),
        "梨\t(n) pear/\n無花果\tfig\n無\t\n",
    )
    .unwrap();
    let (status, out, errors) = quick(&dir, "--keys keys --data .");
    assert_eq!(status, Some(0), "{errors}");
    assert_eq!(out.lines().count(), 14, "{out}");
    assert!(
        out.contains(&passed("file", 11)) && out.contains(&passed("u64", 8)),
        "{out}"
    );
    assert!(out.contains(&passed("edict", 7)) && errors.contains("wordnet is left out: run "));
}

#[test]
fn a_peer_that_cannot_hold_the_keys_is_left_out_by_name() {
    let dir = tempfile::tempdir().unwrap();
    fs::write(
        dir.path().join("keys"),
        [&b"caf\xe9\n"[..], &[b'a'; 600]].concat(),
    )
    .unwrap();
    let (status, out, errors) = quick(&dir, "--workloads file --keys keys");
    assert_eq!((status, out), (Some(0), passed("file", 6)), "{errors}");
    assert!(errors.contains("LMDB is left out") && errors.contains("lexindex is left out"));
}

#[test]
fn kept_files_are_reused_for_the_same_keys_only() {
    let dir = tempfile::tempdir().unwrap();
    let run = |keys: &str| {
        fs::write(dir.path().join("keys"), keys).unwrap();
        quick(
            &dir,
            "--workloads file --keys keys --contenders tinycdb --keep kept",
        )
    };
    assert_eq!(run("a\nb\n").0, Some(0));
    assert_eq!(run("b\na\n").0, Some(0));

    // The first record's value follows the header of 2 KiB, two lengths and the key.
    let store = dir.path().join("kept/file/tinycdb/store.cdb");
    let mut bytes = fs::read(&store).unwrap();
    bytes[2048 + 8 + 1] ^= 1;
    fs::write(&store, bytes).unwrap();
    let (status, _, errors) = run("b\na\n");
    assert_eq!(status, Some(2));
    assert!(
        errors.contains("tinycdb: ") && errors.contains("wrong answer"),
        "{errors}"
    );
}

#[test]
fn compressed_stores_answer_and_a_missing_data_set_names_the_script() {
    let dir = tempfile::tempdir().unwrap();
    let record = |id| format!("{id}\t{{\"id\":{id},\"timezone\":\"Europe/Lisbon\"}}\n");
    let records: String = (0..2000).map(record).collect();
    fs::write(dir.path().join("geonames.tsv"), records).unwrap();
    let (status, out, errors) = quick(&dir, "compress --data . --workloads geonames,long-values");
    assert_eq!(
        (status, &*out),
        (Some(0), "Every store gave the right answers.\n"),
        "{errors}"
    );
    let (status, _, errors) = quick(&dir, "compress --data . --workloads edict");
    assert!(
        status == Some(2)
            && errors.contains("edict.tsv; run crates/fks-bench/scripts/fetch_data.py")
    );
}
