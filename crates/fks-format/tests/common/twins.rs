//! Keys that defeat a known level-1 function. The builder's and the reader's tests use them too.

use fks_format::hash::{Digester, Family, generate};

/// Distinct 32-byte keys that share their first level-1 digest under `seed`, in both hash families.
///
/// They differ only in the high half of their third word. Each family multiplies that by another
/// part of the key plus a parameter, and that part is chosen to make the sum zero.
pub fn twins(seed: u64, count: u64) -> Vec<Vec<u8>> {
    let cancel = |parameter| generate(generate(seed, 0), parameter).wrapping_neg();
    let (second_word, low_half) = (cancel(37), cancel((1 << 32) + 2) as u32);
    let key = |n: u64| {
        [1, second_word, n << 32 | u64::from(low_half), 2]
            .map(u64::to_le_bytes)
            .concat()
    };
    for family in [Family::Nh64, Family::Nh32] {
        let digester = Digester::new(family, seed, 0);
        assert!((0..count).all(|n| digester.digest(&key(n)) == digester.digest(&key(0))));
    }
    (0..count).map(key).collect()
}
