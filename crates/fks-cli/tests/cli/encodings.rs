//! Encodings, archives, and files that are not text.

use std::io::Write;

use crate::harness::{Dir, builds, fruit, numbered, pairs, refuses};

const TSV: &str = "apple\tred\r\ncafé\tbrown\r\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

#[test]
fn a_byte_order_mark_names_the_encoding() {
    let marked = format!("\u{feff}{TSV}");
    builds("in.tsv", &marked, "--encoding latin1", fruit());
    builds("in.tsv", utf16(&marked, u16::to_le_bytes), "", fruit()).says(&["UTF-16LE"]);
    builds(
        "in.tsv.gz",
        gzip(&utf16(&marked, u16::to_be_bytes)),
        "",
        fruit(),
    )
    .says(&["UTF-16BE"]);
}

#[test]
fn long_utf16_survives_every_buffer_boundary() {
    let expected = pairs((0..20_000).map(|i| (format!("🍎{i}"), "é")));
    let text: String = (0..20_000).map(|i| format!("🍎{i}\té\r\n")).collect();
    builds(
        "in.tsv",
        utf16(&text, u16::to_le_bytes),
        "--encoding utf-16le",
        expected,
    );
}

#[test]
fn unmarked_utf16_is_refused_even_where_it_is_valid_utf8() {
    for text in ["apple\nfig\n", "apple", "яблоко\nинжир\n", "你好\n你\n"] {
        refuses(
            "in.txt",
            utf16(text, u16::to_le_bytes),
            "",
            &["line 1", "--encoding utf-16le"],
        );
        refuses(
            "in.txt",
            utf16(text, u16::to_be_bytes),
            "",
            &["line 1", "--encoding utf-16be"],
        );
    }
}

#[test]
fn invalid_text_is_named_by_line() {
    let latin = b"apple\tred\r\ncaf\xe9\tbrown\r\n";
    refuses("in.tsv", latin, "", &["line 2", "caf\\xe9", "--encoding"]);
    builds("in.tsv", latin, "--encoding cp1252", fruit());
    refuses(
        "in.csv",
        b"caf\xe9,v\n",
        "--key café",
        &["line 1", "--encoding"],
    );
    refuses(
        "in.jsonl",
        b"\n{\"key\":\"\xe9\"}",
        "--set",
        &["line 2", "--encoding"],
    );
    refuses(
        "in.txt",
        b"\xff\xfea\0\n\0\x00\xd8b\0",
        "",
        &["line 2", "invalid UTF-16LE"],
    );
    refuses(
        "in.txt",
        b"\xff\xfea\0\n\0b",
        "",
        &["line 2", "invalid UTF-16LE"],
    );
    Dir::new()
        .build("in.txt", "a", "--encoding klingon")
        .fails(&["--encoding"]);
}

#[test]
fn raw_takes_bytes_as_they_are() {
    let expected = pairs([
        (&b"\xff\xfea\0"[..], &b"\xe9"[..]),
        (b"\xef\xbb\xbfb", b"2"),
    ]);
    builds(
        "in.tsv",
        b"\xff\xfea\0\t\xe9\r\n\xef\xbb\xbfb\t2",
        "--encoding raw",
        expected,
    );
}

#[test]
fn archives_are_known_by_their_content() {
    let (start, end) = TSV.as_bytes().split_at(7);
    for (pack, name) in [(gzip as fn(&[u8]) -> _, "gzip"), (zstd, "zstd")] {
        let members = [pack(start), pack(b""), pack(end)].concat();
        for file in ["in.tsv", "in.tsv.gz", "IN.TSV.ZST"] {
            builds(file, &members, "", fruit()).says(&[name]);
        }
        let dir = Dir::new();
        dir.pipe("build --format tsv -o out.fks", &members).ok();
        assert_eq!(dir.pairs(), fruit());
    }
}

#[test]
fn a_cut_off_or_damaged_archive_is_refused() {
    for (name, archive) in [("in.gz", gzip(b"a\nb\n")), ("in.zst", zstd(b"a\nb\n"))] {
        for length in 0..archive.len() {
            refuses(name, &archive[..length], "", &["cut off"]);
        }
    }
    let mut long = gzip(numbered(40_000).as_bytes());
    refuses("in.tsv.gz", &long[..long.len() * 3 / 4], "", &["cut off"]);
    let checksum = long.len() - 6;
    long[checksum] ^= 1;
    refuses("in.tsv.gz", &long, "", &["gzip"]);
}

/// A member as bgzip writes it, except that the block's size is left at 0.
fn bgzip(bytes: &[u8]) -> Vec<u8> {
    let builder = flate2::GzBuilder::new().extra(*b"BC\x02\0\0\0");
    let mut encoder = builder.write(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn bgzip_must_have_its_end_marker() {
    let (start, end) = TSV.as_bytes().split_at(11);
    let blocks = [bgzip(start), bgzip(b""), bgzip(end), bgzip(b"")];
    builds("in.tsv.bgz", blocks.concat(), "", fruit());
    for kept in [1, 3] {
        refuses(
            "in.tsv.bgz",
            blocks[..kept].concat(),
            "",
            &["cut off", "end marker"],
        );
    }
}

#[test]
fn less_usual_archives_are_read() {
    let text = TSV.as_bytes();
    builds(
        "in.tsv.gz",
        [gzip(text), vec![0; 50_000]].concat(),
        "",
        fruit(),
    );
    refuses(
        "in.tsv.gz",
        [gzip(text), b"\0more".to_vec()].concat(),
        "",
        &["gzip -dc"],
    );
    for kind in 0x50..=0x5f {
        let skippable = [kind, 0x2a, 0x4d, 0x18, 1, 0, 0, 0, b'x'];
        builds(
            "in.tsv.zstd",
            [&skippable, &zstd(text)[..]].concat(),
            "",
            fruit(),
        );
    }
    // What `zstd --long=31` writes from a pipe: a window of 2 GiB, here with one stored block.
    let start = [
        0x28,
        0xb5,
        0x2f,
        0xfd,
        0,
        21 << 3,
        (text.len() as u8) << 3 | 1,
        0,
        0,
    ];
    builds("in.tsv.zst", [&start, text].concat(), "", fruit());
}

#[test]
fn other_kinds_of_file_are_named() {
    let index = Dir::with_fruit().read("out.fks");
    let tar = [&b"list.txt"[..], &[0; 249], b"ustar\x0000"].concat();
    for (content, words) in [
        (&b"PK\x03\x04\x14\0"[..], "workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "workbook"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"\xfd7zXZ\0\0", "xz -dc"),
        (b"\xff\xfe\0\0a\0\0\0", "UTF-32"),
        (b"BZh11AY&SY", "bzip2 -dc"),
        (b"BZh9\x17\x72\x45\x38\x50\x90", "bzip2 -dc"),
        (&tar, "tar archive"),
        (&index, "fks index"),
    ] {
        if content != index {
            refuses("in.csv", content, "", &[words]);
        }
        refuses(
            "in.dat",
            gzip(content),
            "--key name",
            &[if content == tar { "--key" } else { words }],
        );
    }
    builds(
        "in.txt",
        "PAR1\nPK\n",
        "--set",
        pairs([("PAR1", ""), ("PK", "")]),
    );
}
