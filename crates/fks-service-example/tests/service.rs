//! The service, run for real on loopback.

#![cfg(target_os = "linux")]

#[allow(dead_code, reason = "the benchmark reads the figures")]
mod load;

use std::time::{Duration, Instant};

use fks_builder::{Builder, KeyType, ValueType};
use load::server::{Connection, PATIENCE, Server};

fn serving(builder: Builder, check: impl FnOnce(&mut Connection)) {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("index");
    builder.write_to_path(&path).unwrap();
    let server = Server::start(&path).unwrap();
    check(&mut server.connect().unwrap());
}

fn ok(body: impl AsRef<[u8]>) -> (u16, Vec<u8>) {
    (200, body.as_ref().into())
}

#[test]
fn a_hundred_swaps_under_load_fail_no_request_and_leak_nothing() {
    let outcome = load::run(&load::Plan {
        keys: 2000,
        steady: Duration::from_millis(100),
        pace: Duration::ZERO,
    });
    let outcome = outcome.unwrap();
    assert_eq!(outcome.refusals, 20);
    assert!(outcome.phases[1].1.len() > load::SWAPS);
}

#[test]
fn any_text_is_a_key_and_any_bytes_are_a_value() {
    let mut builder = Builder::new().shards(2);
    builder.insert("a/b é", "<b>\"").unwrap();
    builder.insert("", "").unwrap();
    builder.insert("binary", [0xff]).unwrap();
    builder.insert("large", vec![b'x'; 6 << 20]).unwrap();
    serving(builder, |http| {
        assert_eq!(http.get("/keys/a/b%20%C3%A9").unwrap(), ok("<b>\""));
        assert_eq!(http.get("/keys/binary").unwrap(), ok([0xff]));
        assert_eq!(http.get("/keys/absent").unwrap().0, 404);
        let answers = http.batch(r#"["a/b é", "absent", ""]"#).unwrap();
        assert_eq!(answers, ok(r#"["<b>\"",null,""]"#));
        for refused in [r#"["binary"]"#, r#"["large", "large", "large"]"#, "[\"cut"] {
            assert_eq!(http.batch(refused).unwrap().0, 400);
        }
    });
}

#[test]
fn a_compressed_index_is_served_plain() {
    let mut builder = Builder::new().compress(true);
    for number in 0..2000 {
        builder
            .insert(format!("order-{number}"), format!("paid in full: {number}"))
            .unwrap();
    }
    builder.insert("large", vec![b'x'; 6 << 20]).unwrap();
    serving(builder, |http| {
        assert_eq!(http.get("/keys/order-7").unwrap(), ok("paid in full: 7"));
        let answers = http.batch(r#"["order-8", "absent"]"#).unwrap();
        assert_eq!(answers, ok(r#"["paid in full: 8",null]"#));
        // The limit is on the answer, not on the stored bytes.
        assert_eq!(http.batch(r#"["large", "large", "large"]"#).unwrap().0, 400);
    });
}

#[test]
fn keys_and_values_are_spelled_by_their_types() {
    for (key_type, present, absent, malformed) in [
        (KeyType::U64, "171", "172", "-1"),
        (KeyType::I64, "171", "-171", "1.5"),
        (KeyType::Hex, "aB00000000000000", "ab", "abc"),
    ] {
        let mut builder = Builder::new().key_type(key_type).value_type(ValueType::U64);
        builder.insert_u64(0xab, 300).unwrap();
        serving(builder, |http| {
            let mut get = |key| http.get(&format!("/keys/{key}")).unwrap();
            assert_eq!(get(present), ok("300"));
            assert_eq!((get(absent).0, get(malformed).0), (404, 400));
        });
    }
}

#[test]
fn an_empty_version_or_one_of_other_types_is_refused() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("index");
    let floats = |key_type, value| {
        let mut builder = Builder::new().key_type(key_type).value_type(ValueType::F64);
        builder.insert_f64("8 bytes!", value).unwrap();
        builder
    };
    floats(KeyType::Bytes, -0.5).write_to_path(&path).unwrap();
    let server = Server::start(&path).unwrap();
    let mut http = server.connect().unwrap();
    let mut text = Builder::new();
    text.insert("8 bytes!", "text").unwrap();
    for (builder, health, value) in [
        (Builder::new(), "it has no keys", "-0.5"),
        (floats(KeyType::I64, 1.0), "are (I64, F64)", "-0.5"),
        (text, "are (Bytes, Bytes)", "-0.5"),
        (
            floats(KeyType::Bytes, 2.0),
            r#""refusals":3,"reloads":1"#,
            "2.0",
        ),
    ] {
        builder.write_to_path(&path).unwrap();
        let started = Instant::now();
        while !String::from_utf8_lossy(&http.get("/health").unwrap().1).contains(health) {
            assert!(started.elapsed() < PATIENCE, "never reported: {health}");
            std::thread::sleep(Duration::from_millis(5));
        }
        assert_eq!(http.get("/keys/8%20bytes!").unwrap(), ok(value));
    }
}
