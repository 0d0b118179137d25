//! Rust's batch lookup, as the yardstick of `scripts/benchmark.py`.
//!
//! `rust_batch INDEX KEYS` looks up every line of KEYS once for each line on standard input. It
//! prints the sum of the values, read as integers.

use std::error::Error;
use std::{env, fs, io};

use fks_reader::{Index, decode_u64};

#[allow(unsafe_code)]
fn main() -> Result<(), Box<dyn Error>> {
    let [_, index, keys] = &env::args_os().collect::<Vec<_>>()[..] else {
        return Err("usage: rust_batch INDEX KEYS".into());
    };
    // SAFETY: the benchmark leaves the file alone while this runs.
    let index = unsafe { Index::open(index)? };
    let text = fs::read_to_string(keys)?;
    let keys: Vec<&str> = text.lines().collect();
    for request in io::stdin().lines() {
        request?;
        let values = index.get_many(keys.iter().copied());
        let sum = values.fold(0, |sum: u64, value| {
            sum.wrapping_add(value.and_then(decode_u64).unwrap_or(0))
        });
        println!("{sum}");
    }
    Ok(())
}
