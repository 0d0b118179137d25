//! A user's key file as a workload.

use std::{collections::HashSet, fs::File, path::Path};

use anyhow::{Context, Result, ensure};
use fks_input::Stream;

use super::{Packed, generate::Random};

/// The file's distinct lines, and `queries` keys like them that it lacks.
pub fn read(path: &Path, queries: usize) -> Result<(Packed, Packed)> {
    let name = fks_input::show::path(path);
    let file = File::open(path).with_context(|| format!("cannot read {name}"))?;
    let (keys, misses) = parse(&name, Box::new(file), queries)?;
    ensure!(keys.len() > 0, "{name} has no keys; give one key a line");
    ensure!(
        u32::try_from(keys.len()).is_ok(),
        "{name} has more keys than the peers can number"
    );
    Ok((keys, misses))
}

fn parse(name: &str, text: Stream, queries: usize) -> Result<(Packed, Packed)> {
    let mut all = Vec::new();
    fks_input::read_list(name, text, |key, _| all.push(key.to_vec()))?;
    let mut present = HashSet::new();
    let lines: Vec<&[u8]> = all
        .iter()
        .map(Vec::as_slice)
        .filter(|line| present.insert(*line))
        .collect();
    let keys = Packed::new(lines.len(), |row, out| out.extend(lines[row as usize]));
    let mut random = Random::new(2);
    let misses = Packed::new(if lines.is_empty() { 0 } else { queries }, |_, out| {
        let start = out.len();
        out.extend(lines[random.below(lines.len())]);
        // Borrowing a character from another key keeps the length and the alphabet. Only ASCII
        // is swapped, so that text stays text. Where no swap helps, the key grows.
        for attempt in 0.. {
            let donor = lines[random.below(lines.len())];
            let byte = donor[random.below(donor.len())];
            let at = start + random.below(out.len() - start);
            if attempt >= 32 {
                out.push(b'x');
            } else if byte.is_ascii() && out[at].is_ascii() {
                out[at] = byte;
            }
            if !present.contains(&out[start..]) {
                break;
            }
        }
    });
    Ok((keys, misses))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_line_ends_and_repeats_are_dropped_and_misses_are_absent_text() {
        let text = "\u{feff}pear\r\n \n\nfig\npear\né".as_bytes();
        let (keys, misses) = parse("keys", Box::new(text), 200).unwrap();
        let keys: Vec<_> = keys.iter().collect();
        assert_eq!(keys, ["pear", "fig", "é"].map(str::as_bytes));
        assert_eq!(misses.len(), 200);
        assert!(
            misses
                .iter()
                .all(|miss| !keys.contains(&miss) && str::from_utf8(miss).is_ok())
        );
    }
}
