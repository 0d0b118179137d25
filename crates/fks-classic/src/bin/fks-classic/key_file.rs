//! Reads the user's keys.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::mem;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use fks_builder::MAX_KEY_LEN;
use fks_reader::{Index, MAGIC};

const VIA_INDEX: &str = "make an index of it with `fks build`, and give that";
const TO_UTF8: &str = "convert it with `iconv -t UTF-8 -f UTF-16`";

/// How a file that is not plain text starts, what it is, and the way out.
const FOREIGN: [(&[u8], &str, &str); 8] = [
    (
        b"\x1F\x8B",
        "gzip data",
        "pipe it in: `gzip -dc FILE | fks-classic -`",
    ),
    (
        b"\x28\xB5\x2F\xFD",
        "zstd data",
        "pipe it in: `zstd -dc FILE | fks-classic -`",
    ),
    (
        b"\xFD7zXZ\0",
        "xz data",
        "pipe it in: `xz -dc FILE | fks-classic -`",
    ),
    (
        b"\xFF\xFE\0\0",
        "UTF-32 text",
        "convert it with `iconv -t UTF-8 -f UTF-32`",
    ),
    (b"\xFF\xFE", "UTF-16 text", TO_UTF8),
    (b"\xFE\xFF", "UTF-16 text", TO_UTF8),
    (
        b"PK\x03\x04",
        "a zip archive or a workbook",
        "export the keys as text, one a line",
    ),
    (
        b"PAR1\x15",
        "a Parquet file",
        "export the keys as text, one a line",
    ),
];

/// The distinct keys, sorted, so that the counts do not depend on the order of the file.
pub fn read(path: &Path) -> Result<Vec<Vec<u8>>> {
    let mut keys = if path.is_dir() {
        index_keys(&Index::load(path)?)?
    } else {
        read_file(path).with_context(|| format!("{path:?}"))?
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
    let mut input: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path)?)
    };
    let mut head = Vec::new();
    input.by_ref().take(8).read_to_end(&mut head)?;

    if head == MAGIC {
        let mut bytes = head;
        input.read_to_end(&mut bytes)?;
        return index_keys(&Index::from_bytes(bytes)?);
    }
    if let Some((_, what, way_out)) = FOREIGN.iter().find(|kind| head.starts_with(kind.0)) {
        bail!("this is {what}; {way_out}");
    }
    let head = head.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&head);
    let keys = lines(BufReader::new(head.chain(input)))?;

    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    if ["csv", "tsv", "jsonl"]
        .iter()
        .any(|&table| extension == table)
    {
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

/// The lines that are not empty, whether they end in LF, CRLF or CR.
fn lines(input: impl BufRead) -> Result<Vec<Vec<u8>>> {
    let mut keys = Vec::new();
    let mut key = Vec::new();
    let mut line = 1u64;
    let mut previous = 0;
    for byte in input.bytes().chain([Ok(b'\n')]) {
        let byte = byte?;
        match byte {
            b'\n' if previous == b'\r' => {}
            b'\n' | b'\r' => {
                line += 1;
                if !key.is_empty() {
                    keys.push(mem::take(&mut key));
                }
            }
            0 => bail!(
                "line {line} has a zero byte, so this is binary data, or UTF-16 without a \
                 byte-order mark; save it as UTF-8, or {VIA_INDEX}"
            ),
            _ if key.len() == MAX_KEY_LEN => {
                bail!("line {line} is longer than {MAX_KEY_LEN} bytes; give one key a line")
            }
            _ => key.push(byte),
        }
        previous = byte;
    }
    Ok(keys)
}
