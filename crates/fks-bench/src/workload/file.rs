//! The keys of a user's own file.

use std::{collections::HashSet, fs::File, path::Path};

use anyhow::{Context, Result, ensure};
use fks_bench_harness::packed::Packed;
use fks_input::Stream;

/// The file's distinct lines.
pub fn read(path: &Path) -> Result<Packed> {
    let name = fks_input::show::path(path);
    let file = File::open(path).with_context(|| format!("cannot read {name}"))?;
    let keys = distinct_lines(&name, Box::new(file))?;
    ensure!(!keys.is_empty(), "{name} has no keys; give one key a line");
    ensure!(
        u32::try_from(keys.len()).is_ok(),
        "{name} has more keys than the peers can number"
    );
    Ok(keys)
}

fn distinct_lines(name: &str, text: Stream) -> Result<Packed> {
    let (mut keys, mut seen) = (Packed::default(), HashSet::new());
    fks_input::read_list(name, text, |key, _| {
        if seen.insert(key.to_vec()) {
            keys.push(key);
        }
    })?;
    Ok(keys)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn byte_order_marks_line_ends_and_repeats_are_dropped() {
        let text = "\u{feff}pear\r\n \n\nfig\npear\né".as_bytes();
        let keys = distinct_lines("keys", Box::new(text)).unwrap();
        assert!(keys.iter().eq(["pear", "fig", "é"].map(str::as_bytes)));
    }
}
