//! The vectors of `docs/format.md`. If one changes, existing files no longer open.

use fks_format::hash::{self, Digester, Family, Level2};
use fks_format::shard_of;

#[test]
fn both_levels() {
    let vectors = [
        (0, 0x5ec9cf9c03113d64, 218, 137),
        (3, 0x0c9f13236135eae6, 217, 45),
        (7, 0x25ac7e64b71b25bb, 110, 95),
        (8, 0x55323048d25553f4, 191, 17),
        (9, 0x90fbd47929a4c416, 42, 192),
        (16, 0xebdbb45744af427c, 203, 52),
        (17, 0x405dd77362d46f00, 45, 31),
        (32, 0x3486cdb0b0d71ccf, 215, 39),
        (33, 0x02039c6fb2112661, 69, 130),
        (48, 0x91723f7b3afe8773, 33, 45),
        (300, 0xbcd061a0494e402f, 122, 62),
    ];
    for (len, digest, slot, wide_slot) in vectors {
        let key: Vec<u8> = (0..len).map(|byte: u32| byte as u8).collect();
        assert_eq!(
            Digester::new(Family::Nh64, 1, 0).digest(&key),
            digest,
            "length {len}"
        );
        assert_eq!(Level2::new(1).slot(3, digest, 225), slot, "length {len}");
        assert_eq!(hash::wide_slot(1, 3, &key, 225), wide_slot, "length {len}");
    }
}

#[test]
fn family_1() {
    let vectors = [
        (9, 0x7ac67888dff4cbfb),
        (16, 0xcbdf4219bfa70bfa),
        (17, 0x807ad0bea766ca09),
        (32, 0x4ea9a3fd8b824f99),
        (33, 0xb5ed23e5462ba19e),
        (64, 0xbe16aef27827c6da),
        (65, 0x2ef08ab732a72dbf),
        (128, 0x531f9c3ee3b16bd3),
    ];
    for (len, digest) in vectors {
        let key: Vec<u8> = (0..len).collect();
        assert_eq!(
            Digester::new(Family::Nh32, 1, 0).digest(&key),
            digest,
            "length {len}"
        );
    }
}

#[test]
fn filter() {
    assert_eq!(
        fks_format::filter::mask(0x5ec9cf9c03113d64, 1000),
        0x0000000200090008
    );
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
