//! Signed and floating-point keys and values.

use fks_builder::{Builder, IntKey, KeyType, ValueType};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::harness::{Dir, refuses};

#[test]
fn signed_keys_and_values() {
    let dir = Dir::new();
    let text = "-9223372036854775808\t9223372036854775807\n -7 \t-300\n+7\t-0\n";
    dir.build("in.tsv", text, "--key-type i64 --value-type i64")
        .ok()
        .says(&["(i64) with i64 values"]);
    assert_eq!(dir.index().get_i64(IntKey(-7)), Some(-300));
    dir.run("get out.fks -- -7 7 -9223372036854775808")
        .ok()
        .prints("-300\n0\n9223372036854775807\n");
    dir.pipe("get out.fks --keys - --output-format jsonl", "-7\n-8\n")
        .status(1)
        .prints("{\"key\":\"-7\",\"value\":-300}\n");
    dir.run("get out.fks 1.5").fails(&["not an i64"]);
    let stats = dir.run("stats out.fks --json").ok().json();
    assert_eq!([&stats["key_type"], &stats["value_type"]], ["i64", "i64"]);
}

#[test]
fn floats_are_read_as_rust_and_python_print_them() {
    let spellings = [
        ("1", "1.0"),
        ("-0.0", "-0.0"),
        ("0.1", "0.1"),
        ("1e+16", "1e16"),
        ("1e-07", "1e-7"),
        ("5e-324", "5e-324"),
        ("-2.2250738585072014E-308", "-2.2250738585072014e-308"),
        ("Infinity", "inf"),
        ("-inf", "-inf"),
        ("nan", "NaN"),
        ("-nan", "-NaN"),
        ("NaN(0x7a2)", "NaN(0x7a2)"),
    ];
    let dir = Dir::new();
    let text = spellings
        .map(|(given, _)| format!("{given}\t{given}\n"))
        .concat();
    dir.build("in.tsv", text, "--value-type f64").ok();
    for (given, printed) in spellings {
        dir.run(&format!("get out.fks -- {given}"))
            .ok()
            .prints(&format!("{printed}\n"));
    }
    let bits = |key| dir.index().get_f64(key).unwrap().to_bits();
    assert_eq!(
        ["-0.0", "nan", "-nan"].map(bits),
        [1 << 63, 0x7ff8 << 48, 0xfff8 << 48]
    );
}

#[test]
fn every_dump_builds_back_to_the_same_bits() {
    let (dir, mut rng) = (Dir::new(), StdRng::seed_from_u64(1));
    for (value_type, name) in [(ValueType::I64, "i64"), (ValueType::F64, "f64")] {
        let mut builder = Builder::new().key_type(KeyType::I64).value_type(value_type);
        let edges = [
            0,
            1 << 63,
            u64::MAX >> 1,
            u64::MAX,
            0x7ff << 52,
            0xfff << 52,
        ];
        for bits in edges.into_iter().chain((0..5000).map(|_| rng.random())) {
            match value_type {
                ValueType::I64 => builder.insert_i64(bits, bits as i64),
                _ => builder.insert_f64(bits, f64::from_bits(bits)),
            }
            .unwrap();
        }
        builder.write_to_path(dir.path("out.fks")).unwrap();
        let original = dir.pairs();
        for format in ["tsv", "csv", "jsonl", "cdb"] {
            let dump = dir.run(&format!("dump out.fks --format {format}")).ok();
            for line in dump.stdout().lines().filter(|_| format == "jsonl") {
                serde_json::from_str::<serde_json::Value>(line).unwrap();
            }
            let types = format!("--key-type i64 --value-type {name}");
            dir.pipe(
                &format!("build --format {format} {types} -o out.fks"),
                dump.stdout(),
            )
            .ok()
            .without_warning();
            assert!(dir.pairs() == original, "{name} as {format}");
        }
    }
}

#[test]
fn what_is_no_such_number_is_refused_with_its_line() {
    let refused = |value_type, value, why| {
        let (text, options) = (
            format!("a\t1\nb\t{value}\n"),
            format!("--value-type {value_type}"),
        );
        refuses("in.tsv", text, &options, &["line 2", why]);
    };
    for value in [
        "9223372036854775808",
        "-9223372036854775809",
        "-",
        "--1",
        "1.0",
    ] {
        refused("i64", value, "not an i64");
    }
    for value in ["1,5", "0x10", "NaN(0x0)", "NaN(0x10000000000000)", "naïve"] {
        refused("f64", value, "not an f64");
    }
    refused("f64", "-1e999", "too large");
    refused("u64", "-1", "--value-type i64");
    refuses(
        "in.txt",
        "a\n",
        "--value-type f64",
        &["no values for --value-type f64"],
    );
}

#[test]
fn a_u128_finds_the_uuid_that_spells_it() {
    let dir = Dir::new();
    dir.build(
        "in.txt",
        "123e4567-e89b-12d3-a456-426614174000\n",
        "--key-type hex",
    )
    .ok();
    let uuid = 0x123e4567_e89b_12d3_a456_426614174000_u128;
    assert_eq!(dir.index().get_row(IntKey(uuid)), Some(0));
}

#[test]
fn get_explains_integer_keys_that_were_stored_without_their_type() {
    let (dir, mut builder) = (Dir::new(), Builder::new());
    builder.extend([(IntKey(7), "x"), (IntKey(-7), "y")]);
    builder.write_to_path(dir.path("out.fks")).unwrap();
    dir.run("get out.fks 7")
        .status(1)
        .prints("")
        .says(&["\"7\" as an 8-byte integer", "KeyType::U64"]);
    dir.pipe("get out.fks --keys -", "a\n8\n-7\n")
        .status(1)
        .says(&["KeyType::I64"]);
    dir.run("get out.fks 8 a").status(1).without_warning();
}

#[test]
fn join_adds_numbers_and_keeps_json_valid() {
    let dir = Dir::new();
    dir.build(
        "in.tsv",
        "-1\t-0.5\n-2\tinf\n",
        "--key-type i64 --value-type f64 --compress",
    )
    .ok();
    dir.write("rows.jsonl", "{\"id\":-1}\n{\"id\":-2}\n");
    dir.run("join out.fks rows.jsonl --key id")
        .ok()
        .prints("{\"id\":-1,\"value\":-0.5}\n{\"id\":-2,\"value\":\"inf\"}\n");
}
