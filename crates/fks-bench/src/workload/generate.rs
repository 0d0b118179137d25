//! Keys and values as functions of their number: distinct numbers give distinct keys, and a
//! data set of any size can be written and checked without holding it.

use fks_bench_harness::shape::Values;

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
const MULTIPLIERS: [u64; 2] = [0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];
const ALPHABET: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";

/// A bijection that makes consecutive numbers look random.
#[inline]
pub fn mix(number: u64) -> u64 {
    MULTIPLIERS
        .iter()
        .fold(number.wrapping_add(GOLDEN), |x, &multiplier| {
            let x = (x ^ (x >> 32)).wrapping_mul(multiplier);
            x ^ (x >> 32) ^ (x >> 47)
        })
}

/// The inverse of [`mix`].
#[inline]
pub fn unmix(mixed: u64) -> u64 {
    const INVERSES: [u64; 2] = [inverse(MULTIPLIERS[1]), inverse(MULTIPLIERS[0])];
    let number = INVERSES.iter().fold(mixed, |x, &inverse| {
        let x = (x ^ (x >> 32) ^ (x >> 47)).wrapping_mul(inverse);
        x ^ (x >> 32)
    });
    number.wrapping_sub(GOLDEN)
}

/// The inverse of an odd number modulo 2^64. Each of Newton's steps doubles the correct bits.
const fn inverse(odd: u64) -> u64 {
    let mut guess = odd;
    while odd.wrapping_mul(guess) != 1 {
        guess = guess.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(guess)));
    }
    guess
}

/// A stream of random numbers that is the same in every run and every version.
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(mix(seed))
    }

    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN);
        mix(self.0)
    }

    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.next()) * bound as u128) >> 64) as usize
    }

    /// Uniform in (0, 1].
    fn unit(&mut self) -> f64 {
        ((self.next() >> 11) + 1) as f64 / (1u64 << 53) as f64
    }

    fn bytes(&mut self, length: usize, out: &mut Vec<u8>, word: impl Fn(u64) -> [u8; 8]) {
        let end = out.len() + length;
        while out.len() < end {
            out.extend_from_slice(&word(self.next()));
        }
        out.truncate(end);
    }

    fn word(&mut self, out: &mut Vec<u8>) {
        let length = 3 + self.below(8);
        self.bytes(length, out, |bits| {
            bits.to_le_bytes().map(|byte| b'a' + byte % 26)
        });
    }
}

/// The low 48 bits as 8 characters.
pub fn characters(bits: u64) -> [u8; 8] {
    std::array::from_fn(|at| ALPHABET[(bits >> (6 * at)) as usize % 64])
}

/// Eight random-looking characters that no other number below 2^48 has.
fn identifier(number: u64) -> [u8; 8] {
    characters(MULTIPLIERS.iter().fold(number, |x, &multiplier| {
        let x = x.wrapping_add(GOLDEN).wrapping_mul(multiplier) % (1 << 48);
        x ^ (x >> 24)
    }))
}

/// `SHORTEST` to `LONGEST` random characters, every length as likely as any other.
fn text<const SHORTEST: usize, const LONGEST: usize>(number: u64, out: &mut Vec<u8>) {
    let mut random = Random::new(number);
    out.extend_from_slice(&identifier(number));
    let rest = SHORTEST - 8 + random.below(LONGEST - SHORTEST + 1);
    random.bytes(rest, out, characters);
}

pub fn string(number: u64, out: &mut Vec<u8>) {
    text::<8, 32>(number, out);
}

pub fn long_string(number: u64, out: &mut Vec<u8>) {
    text::<40, 80>(number, out);
}

/// `LENGTH` random bytes, at least 8.
pub fn bytes<const LENGTH: usize>(number: u64, out: &mut Vec<u8>) {
    out.extend_from_slice(&mix(number).to_le_bytes());
    Random::new(number).bytes(LENGTH - 8, out, u64::to_le_bytes);
}

/// A random UUID as 36 characters.
pub fn uuid(number: u64, out: &mut Vec<u8>) {
    let mut bits = u128::from(Random::new(number).next()) << 64 | u128::from(mix(number));
    for &character in b"xxxxxxxx-xxxx-4xxx-axxx-xxxxxxxxxxxx" {
        if character == b'x' {
            out.push(b"0123456789abcdef"[bits as usize % 16]);
            bits >>= 4;
        } else {
            out.push(character);
        }
    }
}

/// 50 to 110 bytes: one of 10,000 hosts, a path from 50,000 words, and an identifier.
/// Hosts and words are drawn by Zipf's law, so that URLs share prefixes as real ones do.
pub fn url(number: u64, out: &mut Vec<u8>) {
    let mut random = Random::new(number);
    let end = out.len() + 42 + random.below(61);
    let mut popular = |among: f64| Random::new(among.powf(random.unit()) as u64 * among as u64);
    out.extend_from_slice(b"https://www.");
    popular(10_000.0).word(out);
    out.extend_from_slice(b".example");
    while out.len() < end {
        out.push(b'/');
        popular(50_000.0).word(out);
    }
    out.truncate(end - 1);
    out.push(b'/');
    out.extend_from_slice(&identifier(number));
}

/// Log-normal with a median of 256 bytes and σ = 1.5, clamped to 8 bytes … 64 KiB.
fn skewed_length(random: &mut Random) -> usize {
    let radius = (-2.0 * random.unit().ln()).sqrt();
    let normal = radius * (std::f64::consts::TAU * random.unit()).cos();
    ((256.0 * (1.5 * normal).exp()) as usize).clamp(8, 64 << 10)
}

pub fn value(values: Values, row: u64, out: &mut Vec<u8>) {
    if values == Values::Row {
        return out.extend_from_slice(&(row as u32).to_le_bytes());
    }
    let mut random = Random::new(!row);
    let length = values.width().unwrap_or_else(|| skewed_length(&mut random));
    random.bytes(length, out, u64::to_le_bytes);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unmix_undoes_mix() {
        for number in (0..1000).chain([1 << 40, u64::MAX]) {
            assert_eq!(unmix(mix(number)), number);
        }
    }

    #[test]
    fn value_sizes_follow_the_documented_law() {
        let draw = |row: u64| skewed_length(&mut Random::new(!row));
        let mut lengths: Vec<usize> = (0..100_000).map(draw).collect();
        lengths.sort_unstable();
        assert_eq!((lengths[0], lengths[99_999]), (8, 64 << 10));
        assert!((250..262).contains(&lengths[50_000]));
        assert!((7_900..8_900).contains(&lengths[99_000]));
        assert!((760..810).contains(&(lengths.iter().sum::<usize>() / 100_000)));
    }
}
