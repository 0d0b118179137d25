//! The inputs of the `fks` binary, and reading them back from the results.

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

pub type Value = [u8; 8];

/// The value of the key that has this number.
pub fn value(number: u64) -> Value {
    characters(mix(!number))
}

/// Writes `header` and a line for each number, and syncs the file so that no timed command has to.
pub fn write_lines(
    path: &Path,
    header: &str,
    numbers: impl Iterator<Item = u64>,
    append: impl Fn(u64, &mut Vec<u8>),
) -> Result<()> {
    let mut file = BufWriter::with_capacity(1 << 20, File::create(path)?);
    file.write_all(header.as_bytes())?;
    let mut line = Vec::new();
    for number in numbers {
        line.clear();
        append(number, &mut line);
        line.push(b'\n');
        file.write_all(&line)?;
    }
    Ok(file.into_inner()?.sync_all()?)
}

/// Writes a line for each number: its key of 8–32 bytes, a tab and its value.
pub fn write_tsv(
    path: &Path,
    numbers: impl Iterator<Item = u64>,
    value: impl Fn(u64) -> Value,
) -> Result<()> {
    write_lines(path, "", numbers, |number, line| {
        string(number, line);
        line.push(b'\t');
        line.extend(value(number));
    })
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

/// Checks that an index holds exactly the numbers below `keys`, each with its [`value`].
pub fn check_first_keys(path: &Path, keys: u64) -> Result<()> {
    check_index(path, keys, |number| (number < keys).then(|| value(number)))
}

/// Checks the number of keys, and the answer to every number below `end` and to some thousands more.
pub fn check_index(
    path: &Path,
    end: u64,
    expected: impl Fn(u64) -> Option<Value> + Sync,
) -> Result<()> {
    let index = open(path, (0..end).filter_map(&expected).count() as u64)?;
    (0..end / CHUNK + 2).into_par_iter().try_for_each_init(
        || vec![Vec::new(); CHUNK as usize],
        |queries, chunk| {
            let numbers = chunk * CHUNK..(chunk + 1) * CHUNK;
            for (number, key) in numbers.clone().zip(queries.iter_mut()) {
                key.clear();
                string(number, key);
            }
            let mut answers = index.get_many(queries.iter());
            for number in numbers {
                let right =
                    answers.next() == Some(expected(number).as_ref().map(|value| &value[..]));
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
