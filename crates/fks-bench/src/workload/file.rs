//! A user's key file as a workload.

use std::{collections::HashSet, fs, path::Path};

use anyhow::{Context, Result, ensure};

use super::{Packed, generate::Random};

/// The file's distinct lines, and `queries` keys like them that it lacks.
pub fn read(path: &Path, queries: usize) -> Result<(Packed, Packed)> {
    let name = path.display();
    let text = fs::read(path).with_context(|| format!("cannot read {name}"))?;
    let marks: [&[u8]; 4] = [b"\xff\xfe", b"\xfe\xff", b"\x1f\x8b", b"\x28\xb5\x2f\xfd"];
    ensure!(
        !marks.iter().any(|mark| text.starts_with(mark)),
        "{name} is UTF-16 or compressed; give the keys as plain UTF-8, one a line"
    );
    let (keys, misses) = parse(&text, queries);
    ensure!(keys.len() > 0, "{name} has no keys; give one key a line");
    ensure!(
        u32::try_from(keys.len()).is_ok(),
        "{name} has more keys than the peers can number"
    );
    Ok((keys, misses))
}

fn parse(text: &[u8], queries: usize) -> (Packed, Packed) {
    let text = text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(text);
    let mut present = HashSet::new();
    let lines: Vec<&[u8]> = text
        .split(|&byte| byte == b'\n' || byte == b'\r')
        .filter(|line| !line.is_empty() && present.insert(*line))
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
    (keys, misses)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_line_ends_and_repeats_are_dropped_and_misses_are_absent_text() {
        let (keys, misses) = parse("\u{feff}pear\r\n\nfig\npear\né".as_bytes(), 200);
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
