//! Every instruction set gives the portable code's results, and reads no byte outside the key.

use fks_format::hash::{Digester, Family, generate};
use fks_format::vector::{Cpu, Instructions, Kernel, MAX_WIDTH, Signature, Vectors};

/// Hashes and compares one key at each width that holds it.
struct Check;

impl Check {
    fn at<const WIDTH: usize>(vectors: impl Vectors, digester: &Digester, key: &[u8]) {
        if key.len() > WIDTH {
            return;
        }
        let context = format!("{} bytes at width {WIDTH}", key.len());
        assert_eq!(
            digester.nh32::<WIDTH>(vectors, key),
            digester.digest(key),
            "{context}"
        );

        // The copy has other bytes after it than the key has.
        let mut copy = [0xa5; WIDTH];
        copy[..key.len()].copy_from_slice(key);
        assert!(vectors.equal::<WIDTH>(key, &copy[..key.len()]), "{context}");
        for at in 0..key.len() {
            let mut changed = copy;
            changed[at] ^= 1 << (at % 8);
            for (a, b) in [(key, &changed[..key.len()]), (&changed[..key.len()], key)] {
                assert!(!vectors.equal::<WIDTH>(a, b), "byte {at} of {context}");
            }
        }
    }
}

impl Signature for Check {
    type Source<'a> = &'a Digester;
    type Place = ();
    type Output<'a> = ();
}

impl<'a> Kernel<'a, Check> for Check {
    fn run(vectors: impl Vectors, digester: &'a Digester, (): (), key: &[u8]) {
        Self::at::<32>(vectors, digester, key);
        Self::at::<64>(vectors, digester, key);
        Self::at::<MAX_WIDTH>(vectors, digester, key);
    }
}

fn check(digester: &Digester, key: &[u8]) {
    for cpu in Cpu::all() {
        cpu.compile::<Check, Check>().run(digester, (), key);
        for width in [8, 16, 32, 64, MAX_WIDTH] {
            let digest = digester.compile(cpu, width).run(digester, (), key);
            assert_eq!(digest, digester.digest(key), "{} bytes", key.len());
        }
    }
}

#[test]
fn all_agree_at_every_length() {
    for seed in 0..6 {
        let digester = Digester::new(Family::Nh32, seed, 0);
        let bytes: Vec<u8> = match seed {
            0 => vec![0; 200],
            1 => vec![0xff; 200],
            _ => (0..200).map(|at| generate(seed, at) as u8).collect(),
        };
        for len in 0..=MAX_WIDTH + 20 {
            check(&digester, &bytes[seed as usize..][..len]);
        }
    }
    check(&Digester::new(Family::Nh32, 1, 0), &[]);
}

#[test]
fn the_families_agree_on_words_and_on_long_keys() {
    let [nh32, nh64] = [Family::Nh32, Family::Nh64].map(|family| Digester::new(family, 5, 0));
    let bytes: Vec<u8> = (0..300).map(|at| generate(5, at) as u8).collect();
    for len in 0..bytes.len() {
        let agree = nh32.digest(&bytes[..len]) == nh64.digest(&bytes[..len]);
        assert_eq!(agree, !(9..=MAX_WIDTH).contains(&len), "{len} bytes");
    }
}

#[test]
fn the_cpu_gets_the_instructions_that_it_has() {
    let has = |instructions| Cpu::with(instructions).is_some();
    assert!(has(Instructions::Portable));
    assert_eq!(
        has(Instructions::Neon),
        cfg!(all(target_arch = "aarch64", target_endian = "little"))
    );
    #[cfg(target_arch = "x86_64")]
    assert_eq!(
        has(Instructions::Avx2),
        is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2")
    );
}

#[cfg(unix)]
#[test]
#[allow(unsafe_code)]
fn keys_may_touch_memory_that_cannot_be_read() {
    // A multiple of the page size on any system.
    const PAGE: usize = 1 << 16;
    let mut memory = memmap2::MmapMut::map_anon(3 * PAGE).unwrap();
    let (before, rest) = memory.split_at_mut(PAGE);
    let (page, after) = rest.split_at_mut(PAGE);
    page.iter_mut()
        .zip(0..)
        .for_each(|(byte, at)| *byte = generate(9, at) as u8);
    for guard in [before, after] {
        // SAFETY: these are whole pages of our own mapping, and they are not used again.
        let status = unsafe { libc::mprotect(guard.as_mut_ptr().cast(), PAGE, libc::PROT_NONE) };
        assert_eq!(status, 0);
    }
    let digester = Digester::new(Family::Nh32, 9, 0);
    for len in 0..=MAX_WIDTH {
        check(&digester, &page[..len]);
        check(&digester, &page[PAGE - len..]);
    }
}
