//! Worked values, and each family's bound counted over all of its functions.

use std::collections::HashSet;

use fks_classic::hash::{
    CarterWegman, Digested, Division, DotProduct, HashFunction, MERSENNE_61, MultiplyShift,
    Polynomial,
};
use fks_classic::{Error, Key};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

/// Every vector of `len` numbers below `p`.
fn vectors(p: u64, len: u32) -> impl Iterator<Item = Vec<u64>> {
    (0..p.pow(len)).map(move |n| (0..len).map(|i| n / p.pow(i) % p).collect())
}

/// For each pair of keys, under how many of the functions it collides.
fn collisions<H: HashFunction, K: Key>(
    family: &[H],
    keys: impl IntoIterator<Item = K>,
    slots: usize,
) -> Vec<usize> {
    let values = |key| {
        family
            .iter()
            .map(|h| h.hash(&key, slots).unwrap())
            .collect()
    };
    let rows: Vec<Vec<usize>> = keys.into_iter().map(values).collect();
    assert!(rows.len() > 1 && rows.iter().flatten().all(|&slot| slot < slots));
    let mut counts = Vec::new();
    for (i, x) in rows.iter().enumerate() {
        for y in &rows[..i] {
            counts.push(x.iter().zip(y).filter(|(a, b)| a == b).count());
        }
    }
    counts
}

fn dot_products(p: u64, digits: u32) -> Vec<DotProduct> {
    let function = |a| DotProduct::new(p, a).unwrap();
    vectors(p, digits).map(function).collect()
}

#[test]
fn worked_values() -> Result<(), Error> {
    assert_eq!(DotProduct::new(11, vec![7, 4])?.hash(&37, 11), Some(7));
    assert_eq!(MultiplyShift::new(7, 89)?.hash(&107, 8), Some(3));
    assert_eq!(Division.hash(&100, 13), Some(9));
    // 5 · 9 + 2 = 47 ≡ 8 (mod 13).
    assert_eq!(CarterWegman::new(13, 5, 2)?.hash(&9, 5), Some(3));
    // 1 + 2 · 5 + 3 · 25 = 86 ≡ 9 (mod 11).
    assert_eq!(Polynomial::new(11, vec![1, 2, 3])?.hash(&5, 11), Some(9));
    // "ab" is 98 · 256 + 99.
    assert_eq!(Division.hash("ab", 100_003), Some(25_187));
    assert_eq!(Division.hash("ab", 1009), Some(25_187 % 1009));
    Ok(())
}

#[test]
fn carter_wegman_collides_at_most_once_in_m() {
    for p in [2, 3, 5, 7, 11, 13, 17] {
        let family: Vec<_> = vectors(p, 2)
            .filter_map(|v| CarterWegman::new(p, v[0], v[1]).ok())
            .collect();
        assert_eq!(family.len() as u64, p * (p - 1));
        for m in 1..=p as usize {
            for count in collisions(&family, 0..p, m) {
                assert!(count * m <= family.len(), "p = {p}, m = {m}");
            }
        }
    }
}

#[test]
fn dot_product_collides_exactly_once_in_p() {
    for (p, digits) in [(2, 5), (3, 3), (5, 3), (7, 2), (11, 2)] {
        let family = dot_products(p, digits);
        for count in collisions(&family, 0..p.pow(digits), p as usize) {
            assert_eq!(count * p as usize, family.len(), "p = {p}");
        }
    }
}

#[test]
fn dot_product_keeps_its_bound_on_strings_of_different_lengths() {
    let keys: [&[u8]; 7] = [b"", b"\0", b"\0\0", b"a", b"a\0", b"\xFF", b"\xFF\xFF"];
    for count in collisions(&dot_products(257, 2), keys, 257) {
        assert_eq!(count, 257);
    }
    // Modulo 7 a byte takes three digits.
    let bytes = [&b""[..], b"\0", b"a", b"\xFF"];
    assert_eq!(collisions(&dot_products(7, 3), bytes, 7), [49; 6]);
}

#[test]
fn multiply_shift_collides_at_most_twice_in_m() {
    for w in 1..=7 {
        let odd = (1..1 << w).step_by(2);
        let family: Vec<_> = odd.map(|a| MultiplyShift::new(w, a).unwrap()).collect();
        for m in (0..=w).map(|bits| 1 << bits) {
            for count in collisions(&family, 0..1u64 << w, m) {
                assert!(count * m <= 2 * family.len(), "w = {w}, m = {m}");
            }
        }
    }
}

#[test]
fn polynomials_take_each_tuple_of_values_once() {
    for (p, k) in [(2, 2), (3, 3), (5, 2), (5, 4), (5, 5), (7, 3)] {
        let family: Vec<_> = vectors(p, k)
            .map(|coefficients| Polynomial::new(p, coefficients).unwrap())
            .collect();
        for keys in vectors(p, k).filter(|keys| keys.is_sorted_by(|a, b| a < b)) {
            let values = |h: &Polynomial| -> Vec<_> {
                let slot = |key| h.hash(key, p as usize).unwrap();
                keys.iter().map(slot).collect()
            };
            let tuples: HashSet<_> = family.iter().map(values).collect();
            assert_eq!(tuples.len(), family.len(), "p = {p}, keys {keys:?}");
        }
        let p = p as usize;
        for m in 1..=p {
            for count in collisions(&family, 0..p as u64, m) {
                assert!(count * m * p <= family.len() * (m + p));
            }
        }
    }
}

#[test]
fn universes_end_where_stated() -> Result<(), Error> {
    fn ends_at(function: impl HashFunction, end: u64) {
        assert!(function.hash(&(end - 1), 4).is_some());
        assert_eq!(function.hash(&end, 4), None);
        assert_eq!(function.hash(&[0; 100], 4), None);
    }
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    ends_at(MultiplyShift::new(7, 89)?, 128);
    ends_at(DotProduct::new(11, vec![7, 4])?, 121);
    ends_at(CarterWegman::draw(rng), MERSENNE_61);
    ends_at(Polynomial::draw(3, rng), MERSENNE_61);
    assert!(CarterWegman::draw(rng).hash(&[0xFF; 7], 4).is_some());

    for max_len in 0..40 {
        let function = Digested::draw(max_len, CarterWegman::draw(rng), rng);
        assert!(function.hash(&u64::MAX, 4).is_some());
        assert!(function.hash(&vec![0xFF; max_len], 4).is_some());
        assert_eq!(function.hash(&[0; 43], 4), None);
    }
    Ok(())
}

#[test]
fn bad_parameters_are_refused() {
    for p in [0, 1, 12, 561] {
        assert_eq!(CarterWegman::new(p, 1, 0).err(), Some(Error::NotPrime(p)));
    }
    assert!(CarterWegman::new(11, 0, 1).is_err());
    assert!(DotProduct::new(11, vec![11]).is_err());
    assert!(Polynomial::new(11, vec![]).is_err());
    for (w, a) in [(0, 1), (65, 1), (7, 88), (7, 129)] {
        assert!(MultiplyShift::new(w, a).is_err());
    }
}
