//! Over many drawn functions, each patterned pair collides no more often than the family's bound says.

use fks_format::hash::{Digester, FUNCTIONS, Family, Level2, scale, wide_slot};
use fks_format::words;

const DRAWS: u64 = 3000;

/// Five standard deviations of the number of collisions in `draws` at a chance of 1 in `range`.
fn tolerance(draws: u64, range: u64) -> f64 {
    let chance = 1.0 / range as f64;
    5.0 * (draws as f64 * chance * (1.0 - chance)).sqrt()
}

fn key_pairs() -> Vec<(Vec<u8>, Vec<u8>)> {
    let mut pairs = Vec::new();
    for len in [
        1, 3, 4, 8, 9, 16, 17, 24, 32, 33, 48, 64, 65, 128, 129, 257, 400,
    ] {
        let zeros = vec![0; len];
        pairs.push((zeros.clone(), vec![0; len - 1]));
        pairs.push((zeros.clone(), vec![0xff; len]));
        for (at, bit) in [(0, 1), (len / 2, 1), (len / 3, 0x80), (len - 1, 0x80)] {
            let mut flipped = zeros.clone();
            flipped[at] = bit;
            pairs.push((zeros.clone(), flipped));
        }
    }
    // The same words in another order.
    for unit in [4, 8, 16, 32, 64, 256] {
        let (a, b) = (vec![1; unit], vec![2; unit]);
        pairs.push(([&a[..], &b].concat(), [&b[..], &a].concat()));
    }
    pairs
}

/// Checks a family, of which `hash(draw, key, range)` is one function.
fn check_family(hash: impl Fn(usize, &[u8], u64) -> u64) {
    for (a, b) in key_pairs() {
        let collisions = |range| {
            let draws = 0..DRAWS as usize;
            draws
                .filter(|&draw| hash(draw, &a, range) == hash(draw, &b, range))
                .count()
        };
        assert_eq!(collisions(u32::MAX.into()), 0, "{a:?} and {b:?}");
        for range in [2, 9, 50] {
            let excess = collisions(range) as f64 - DRAWS as f64 / range as f64;
            assert!(
                excess < tolerance(DRAWS, range),
                "{a:?} and {b:?} in {range}: {excess}"
            );
        }
    }
}

#[test]
fn digests_collide_at_most_once_in_the_range() {
    for family in [Family::Nh64, Family::Nh32] {
        let functions: Vec<_> = (0..DRAWS)
            .map(|seed| Digester::new(family, seed, 0))
            .collect();
        check_family(|draw, key, range| scale(functions[draw].digest(key), range));
    }
}

#[test]
fn the_functions_of_wide_blocks_do_too() {
    check_family(|draw, key, range| wide_slot(draw as u64, 1, key, range as usize) as u64);
}

#[test]
fn level_2_collides_at_most_once_in_the_range() {
    let family: Vec<_> = (0..DRAWS / 16).map(Level2::new).collect();
    let draws = (family.len() * FUNCTIONS) as u64;
    for shift in 0..64 {
        for (a, b) in [(0, 1 << shift), (u64::MAX, u64::MAX ^ (3 << shift))] {
            for range in [4, 9, 25] {
                let collides = |f: &Level2, j| f.slot(j, a, range) == f.slot(j, b, range);
                let count = |f| (0..FUNCTIONS as u8).filter(|&j| collides(f, j)).count();
                let excess = family.iter().map(count).sum::<usize>() as f64
                    - draws as f64 / f64::from(range);
                assert!(
                    excess < tolerance(draws, range.into()),
                    "{a:x} and {b:x} in {range}: {excess}"
                );
            }
        }
    }
}

#[test]
fn the_filter_stops_most_absent_keys() {
    let (digester, keys) = (Digester::new(Family::Nh32, 1, 0), 80_000);
    let place = |key: u64| {
        let digest = digester.digest(key.to_string().as_bytes());
        (
            scale(digest, keys) as usize / 8,
            fks_format::filter::mask(digest, keys),
        )
    };
    let mut filters = vec![0; keys as usize / 8];
    (0..keys)
        .map(place)
        .for_each(|(block, mask)| filters[block] |= mask);
    let passed = (keys..2 * keys)
        .map(place)
        .filter(|&(block, mask)| filters[block] & mask == mask)
        .count();
    assert!(passed < keys as usize / 18, "{passed}");
}

#[test]
fn comparison_sees_every_byte() {
    for len in 0..70 {
        let key = vec![5; len];
        assert!(words::equal(&key, &key.clone()) && !words::equal(&key, &vec![5; len + 1]));
        for at in 0..len {
            let mut other = key.clone();
            other[at] = 4;
            assert!(!words::equal(&key, &other), "byte {at} of {len}");
        }
    }
}
