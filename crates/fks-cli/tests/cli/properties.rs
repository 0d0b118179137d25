//! The parsers' properties, on seeded random text.

use fks_cli::selfcheck;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::harness::{builds, pairs};

fn text(rng: &mut StdRng, pieces: &[&[u8]], most: usize) -> Vec<u8> {
    (0..rng.random_range(0..=most))
        .flat_map(|_| pieces.choose(rng).unwrap().iter().copied())
        .collect()
}

const AWKWARD: &[&[u8]] = &[
    b"k",
    b"1",
    b"a",
    b" ",
    b",",
    b";",
    b"\t",
    b"\"",
    b"\n",
    b"\r",
    b"#",
    b"\0",
    b"\xc3\xa9",
    b"\xef\xbb\xbf",
    b"sep=",
    b"\\",
    b":",
    b"]",
];

#[test]
fn cuts_do_not_matter() {
    let records: [&[&[u8]]; 5] = [
        &[b"a\n", b"b\r\n"],
        &[b"k\tv\n", b"a\t\r\n", b" a  b #c\n", b"k::v\r"],
        &[
            b"k,v\n",
            b"\"a\r\n\"\"\",\"\"\r\n",
            b"#,\"\n\"\r",
            b"\\N,\\\r\n",
            b"\"\\\"\" #\n",
        ],
        &[b"{\"key\":1,\"value\":\"\\n\"}\r\n"],
        &[b"+1,2:a->\r\n\n", b"+0,0:->\r\n", b"\n"],
    ];
    let mut rng = StdRng::seed_from_u64(1);
    for _ in 0..4000 {
        let choice: u8 = rng.random();
        let mut data = vec![
            choice,
            rng.random::<u8>() & rng.random::<u8>(),
            rng.random::<u8>() & rng.random::<u8>(),
            rng.random(),
        ];
        for _ in 0..2 {
            data.extend(text(&mut rng, records[usize::from(choice % 5)], 5));
            data.extend(text(&mut rng, AWKWARD, 2));
        }
        selfcheck::cuts_do_not_matter(&data);
    }
}

#[test]
fn cuts_in_json_arrays_and_printed_objects_do_not_matter() {
    let mut rng = StdRng::seed_from_u64(4);
    let object = "{\r\n\"key\": [-1.5e3, \"é\\\"],\"], \"value\": [{}, NaN, true]\n}";
    for _ in 0..1000 {
        let objects = vec![object; rng.random_range(0..4)];
        let mut json = match rng.random() {
            true => format!("[ {}\r\n]\n", objects.join(" ,\r")).into_bytes(),
            false => objects.join("\r\n").into_bytes(),
        };
        let at = rng.random_range(0..=json.len());
        json.splice(at..at, text(&mut rng, AWKWARD, 1));
        selfcheck::cuts_do_not_matter(&[&[3, 3, 0, rng.random()], &json[..]].concat());
    }
}

#[test]
fn joins_read_back() {
    let rows: [&[&[u8]]; 4] = [
        &[b"a,b\n", b"\"a\n\",\"\"\"\" ,\r\n", b"a\n"],
        &[b"a::b\n", b"::\"b\"::\n", b"a::b:\n"],
        &[b"a\tb\n", b"a\t\t\t\n"],
        &[b"{\"key\":1 } \n", b"[{\"key\":\"a\"}]"],
    ];
    let mut rng = StdRng::seed_from_u64(5);
    for _ in 0..5000 {
        let choice: u8 = rng.random();
        let rows = text(&mut rng, rows[usize::from(choice % 4)], 3);
        let (value, tail) = (text(&mut rng, AWKWARD, 3), text(&mut rng, AWKWARD, 3));
        selfcheck::joins_read_back(&[&[choice][..], &value, b"\xfe", &rows, &tail].concat());
    }
}

#[test]
fn dumps_read_back() {
    let mut rng = StdRng::seed_from_u64(2);
    let pieces = [AWKWARD, &[&b"\xfe"[..]; 8]].concat();
    for _ in 0..1000 {
        selfcheck::dumps_read_back(&text(&mut rng, &pieces, 30));
    }
}

#[test]
fn csv_from_another_writer_is_read_as_written() {
    let mut rng = StdRng::seed_from_u64(3);
    for delimiter in *b",;\t|" {
        for terminator in [csv::Terminator::CRLF, csv::Terminator::Any(b'\n')] {
            let row = |i| {
                (
                    [format!("{i}:").into_bytes(), text(&mut rng, AWKWARD, 4)].concat(),
                    text(&mut rng, AWKWARD, 8),
                )
            };
            let expected = pairs((0..10_000).map(row));
            let mut writer = csv::WriterBuilder::new()
                .delimiter(delimiter)
                .terminator(terminator)
                .from_writer(Vec::new());
            writer.write_record(["key", "value"]).unwrap();
            for (key, value) in &expected {
                writer.write_record([key, value]).unwrap();
            }
            builds("in.csv", writer.into_inner().unwrap(), "", expected);
        }
    }
}
