//! Absent keys for a workload that has no generator.

use std::collections::HashSet;

use fks_bench_harness::packed::Packed;

use super::generate::Random;

/// After this many replaced bytes have not made a key absent, it grows instead.
const ATTEMPTS: usize = 32;

/// `count` keys that are like these but not among them. There must be keys, and none empty.
///
/// Each is a key with one or more bytes replaced by those of other keys, which keeps the lengths
/// and the alphabet. Text stays valid UTF-8.
pub fn like(keys: &Packed, count: usize) -> Packed {
    let present: HashSet<&[u8], foldhash::fast::FixedState> = keys.iter().collect();
    let mut random = Random::new(2);
    Packed::new(count, |_, out| {
        let start = out.len();
        out.extend(keys.get(random.below(keys.len())));
        let is_text = str::from_utf8(&out[start..]).is_ok();
        for attempt in 0.. {
            let donor = keys.get(random.below(keys.len()));
            let at = start + random.below(out.len() - start);
            let old = std::mem::replace(&mut out[at], donor[random.below(donor.len())]);
            if is_text && str::from_utf8(&out[start..]).is_err() {
                out[at] = old;
            }
            if attempt >= ATTEMPTS {
                out.push(b'x');
            }
            if !present.contains(&out[start..]) {
                break;
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn misses_are_absent_text() {
        let words = ["pear", "fig", "é", "辞書"].map(str::as_bytes);
        let keys = Packed::new(words.len(), |at, out| out.extend(words[at as usize]));
        let misses = like(&keys, 200);
        assert_eq!(misses.len(), 200);
        for miss in misses.iter() {
            assert!(!words.contains(&miss) && str::from_utf8(miss).is_ok());
        }
    }
}
