//! The vectors of `docs/format.md`. If one changes, existing files no longer open.

use fks_format::hash::{Digester, Level2, scale};
use fks_format::shard_of;

#[test]
fn both_levels() {
    let vectors = [
        (0, 0x04f2f02ed861fd58, 195, 90),
        (3, 0xbfe9f8aa8b6e1ff7, 132, 132),
        (7, 0x81007df25adfda73, 12, 59),
        (8, 0x77be7691c43c4f7e, 173, 109),
        (9, 0xc5801408302a6e12, 69, 211),
        (16, 0xb68d136c7884e88b, 82, 170),
        (17, 0x3e058bafeb95d1da, 92, 212),
        (32, 0x6a89c56dc2a771eb, 11, 109),
        (33, 0x71a4ab1df6efb649, 110, 72),
        (48, 0xc5311a2fcca29dd1, 30, 63),
        (300, 0xbc7bfd9452933175, 221, 217),
    ];
    for (len, digest, slot, wide_slot) in vectors {
        let key: Vec<u8> = (0..len).map(|byte: u32| byte as u8).collect();
        assert_eq!(Digester::level1(1, 0).digest(&key), digest, "length {len}");
        assert_eq!(Level2::new(1).slot(3, digest, 225), slot, "length {len}");
        assert_eq!(
            scale(Digester::wide(1, 3).digest(&key), 225),
            wide_slot,
            "length {len}"
        );
    }
}

#[test]
fn routing() {
    let vectors: [(&[u8], u32, u32); 4] = [
        (b"", 4, 596),
        (b"apple", 2, 402),
        (&1u64.to_le_bytes(), 4, 620),
        (&[b'x'; 40], 4, 710),
    ];
    for (key, of_7, of_1000) in vectors {
        assert_eq!(
            [1, 7, 1000].map(|count| shard_of(key, count)),
            [0, of_7, of_1000]
        );
    }
}

#[test]
fn checksum() {
    assert_eq!(fks_format::checksum::crc32(b"123456789"), 0xcbf43926);
}
