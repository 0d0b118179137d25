//! Reads the user's keys.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use fks_input::{Format, Stream, path::name};
use fks_reader::{Index, MAGIC};

const VIA_INDEX: &str = "make an index of it with `fks build`, and give that";

/// The distinct keys, sorted, so that the counts do not depend on the order of the file.
pub fn read(path: &Path) -> Result<Vec<Vec<u8>>> {
    let mut keys = if path.is_dir() {
        index_keys(&Index::load(path)?)?
    } else {
        read_file(path)?
    };
    ensure!(
        !keys.is_empty(),
        "{path:?}: no keys found; give one key a line"
    );
    let read = keys.len();
    keys.sort_unstable();
    keys.dedup();
    eprintln!(
        "keys: {}, repeats merged: {}",
        keys.len(),
        read - keys.len()
    );
    Ok(keys)
}

fn read_file(path: &Path) -> Result<Vec<Vec<u8>>> {
    let name = name(path);
    let mut input: Stream = if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path).context(name.clone())?)
    };
    let mut head = Vec::new();
    input
        .by_ref()
        .take(8)
        .read_to_end(&mut head)
        .context(name.clone())?;

    if head == MAGIC {
        let mut bytes = head;
        input.read_to_end(&mut bytes).context(name.clone())?;
        let index = Index::from_bytes(bytes).context(name.clone())?;
        return index_keys(&index).context(name);
    }
    let (mut keys, mut binary_line) = (Vec::new(), None);
    fks_input::read_list(
        &name,
        Box::new(Cursor::new(head).chain(input)),
        |key, line| {
            if key.contains(&0) {
                binary_line.get_or_insert(line);
            }
            keys.push(key.to_vec());
        },
    )?;
    if let Some(line) = binary_line {
        bail!(
            "{name}: line {line} has a zero byte, so this is binary data, or UTF-16 without a \
             byte-order mark; save it as UTF-8, or {VIA_INDEX}"
        );
    }
    if Format::of(path) != Format::Lines {
        eprintln!("warning: each whole line is taken as a key; to use one column, {VIA_INDEX}");
    }
    Ok(keys)
}

/// The keys as stored: integers and hex keys are not spelt out.
fn index_keys(index: &Index<impl AsRef<[u8]>>) -> Result<Vec<Vec<u8>>> {
    // Damage would otherwise end the iteration early, in silence.
    index.verify()?;
    Ok(index.iter().map(|(key, _)| key.to_vec()).collect())
}
