//! The inputs of the build benchmarks, and reading them back from the results.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::Path,
};

use anyhow::{Result, ensure};
use fks_bench_harness::{
    peers::tinycdb::Cdb,
    shape::{Strings, Values},
    store::Store,
};
use fks_reader::Index;
use rayon::prelude::*;

use crate::{
    sys,
    workload::generate::{characters, mix, string, unmix},
};

/// Keys looked up together.
const CHUNK: u64 = 4096;

fn value(number: u64) -> [u8; 8] {
    characters(mix(!number))
}

/// Writes lines of a key of 8–32 bytes and a value of 8, and syncs them so that no build has to.
pub fn write_tsv(path: &Path, keys: u64) -> Result<()> {
    let mut file = BufWriter::with_capacity(1 << 20, File::create(path)?);
    let mut line = Vec::new();
    for number in 0..keys {
        line.clear();
        string(number, &mut line);
        line.push(b'\t');
        line.extend_from_slice(&value(number));
        line.push(b'\n');
        file.write_all(&line)?;
    }
    Ok(file.into_inner()?.sync_all()?)
}

pub fn write_integers(out: impl Write, keys: u64) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    let mut digits = itoa::Buffer::new();
    for number in 0..keys {
        out.write_all(digits.format(mix(number)).as_bytes())?;
        out.write_all(b"\n")?;
    }
    out.flush()
}

fn open(path: &Path, keys: u64) -> Result<Index> {
    let index = sys::open_index(path)?;
    ensure!(
        index.len() == keys,
        "the index has {} keys, not {keys}",
        index.len()
    );
    Ok(index)
}

/// Looks up every key of [`write_tsv`], and some thousands beyond them that must be absent.
pub fn check_index(path: &Path, keys: u64) -> Result<()> {
    let index = open(path, keys)?;
    (0..keys / CHUNK + 2).into_par_iter().try_for_each_init(
        || vec![Vec::new(); CHUNK as usize],
        |queries, chunk| {
            let numbers = chunk * CHUNK..(chunk + 1) * CHUNK;
            for (number, key) in numbers.clone().zip(queries.iter_mut()) {
                key.clear();
                string(number, key);
            }
            let mut answers = index.get_many(queries.iter());
            for number in numbers {
                let right = answers.next() == Some((number < keys).then_some(&value(number)[..]));
                ensure!(right, "fks gives a wrong answer to key number {number}");
            }
            Ok(())
        },
    )
}

pub fn check_cdb(path: &Path, keys: u64) -> Result<()> {
    let store = Cdb::<Strings>::open_file(path)?;
    let word = |value: &[u8]| Values::Fixed(8).word(value);
    (0..keys)
        .into_par_iter()
        .try_for_each_init(Vec::new, |key, number| {
            key.clear();
            string(number, key);
            let answer = store.reader(word)?(key);
            ensure!(
                answer == Some(word(&value(number))),
                "cdb gives a wrong answer to key number {number}"
            );
            Ok(())
        })
}

/// Reads every key of [`write_integers`] back in file order, which also works for a file larger
/// than memory, then looks up a thousandth of them and as many absent ones.
pub fn check_integers(path: &Path, keys: u64) -> Result<()> {
    let index = open(path, keys)?;
    let mut seen = vec![0u64; keys.div_ceil(64) as usize];
    for (key, _) in index.iter() {
        let number = unmix(u64::from_le_bytes(key.try_into()?));
        ensure!(
            number < keys,
            "the index holds {}, which it was not given",
            mix(number)
        );
        seen[(number / 64) as usize] |= 1 << (number % 64);
    }
    let found: u64 = seen.iter().map(|bits| u64::from(bits.count_ones())).sum();
    ensure!(found == keys, "only {found} of {keys} keys were read back");
    for number in (0..2 * keys).step_by(1000) {
        let right = index.contains(mix(number)) == (number < keys);
        ensure!(right, "fks gives a wrong answer to {}", mix(number));
    }
    Ok(())
}
