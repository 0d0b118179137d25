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
];

#[test]
fn cuts_do_not_matter() {
    let records: [&[&[u8]]; 5] = [
        &[b"a\n", b"b\r\n"],
        &[b"k\tv\n", b"a\t\r\n"],
        &[b"k,v\n", b"\"a\r\n\"\"\",\"\"\r\n", b"#,\"\n\"\r"],
        &[b"{\"key\":1,\"value\":\"\\n\"}\r\n"],
        &[b"+1,2:a->\r\n\n", b"+0,0:->\r\n", b"\n"],
    ];
    let mut rng = StdRng::seed_from_u64(1);
    for _ in 0..3000 {
        let choice: u8 = rng.random();
        let mut data = vec![
            choice,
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
