//! Any bytes as an index and as a manifest: first as they are, then with their length and checksums
//! made right, without which hardly any input would get past the header.

#![no_main]

#[path = "../../tests/common/abuse.rs"]
mod abuse;

use fks_format::block::Spacing;
use fks_format::checksum::SUM_LEN;
use fks_format::dictionary::{CELL_LEN, Dictionary, StoredForm};
use fks_format::header::HEADER_LEN;
use fks_format::manifest::{Manifest, ShardFile};
use fks_format::words::word;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // Keys of each kind of length, to which the file's own are added.
    let probes = [0, 3, 8, 20, 32, 70].map(|len| data[data.len().saturating_sub(len)..].to_vec());
    let mut bytes = data.to_vec();
    abuse::exercise(&bytes, &probes);
    manifest(&bytes);
    codes(data);

    // A file with sections has lengths that `fit_lengths` would spoil.
    let mut sealed = bytes.clone();
    abuse::seal(&mut sealed);
    abuse::exercise(&sealed, &probes);

    abuse::seal_end(&mut bytes);
    manifest(&bytes);

    if fit_lengths(&mut bytes).is_some() {
        abuse::seal(&mut bytes);
        abuse::exercise(&bytes, &probes);
    }
});

/// Any bytes as a stored string, under the smallest dictionary made of the same bytes.
fn codes(data: &[u8]) {
    let cells: Vec<u8> = data.iter().copied().cycle().take(CELL_LEN << 9).collect();
    let form = Dictionary::new(&cells).map(|cells| cells.read(data, data.len().min(300)));
    if let Some(StoredForm::Coded(codes)) = form {
        let mut out = vec![0; codes.decoded_len() as usize];
        assert!(out.len() <= 15 * (300 + 4));
        assert!(codes.decode_all(&mut out).is_some() && codes.equals(&out));
    }
}

/// A manifest that is accepted is exactly what would be written for its contents.
fn manifest(bytes: &[u8]) {
    let Ok(manifest) = Manifest::decode(bytes) else {
        return;
    };
    let signatures: Vec<_> = manifest.files().map(|file| file.signature).collect();
    let mut again = Vec::<u8>::new();
    Manifest::encode(manifest.dataset, &signatures, |more| again.extend(more));
    assert_eq!(again, bytes);
    for file in manifest.files() {
        assert_eq!(ShardFile::parse(&file.to_string()), Some(file));
    }
}

/// Sets the header's file length, and gives the heap what the blocks leave. Inputs are shorter than
/// a piece, so each region has one checksum.
fn fit_lengths(file: &mut [u8]) -> Option<()> {
    let len = file.len() as u64;
    let header = file.get_mut(..HEADER_LEN)?;
    header[16..24].copy_from_slice(&len.to_le_bytes());
    let (keys, packed) = (word(header, 24), word(header, 64));
    let spacing = Spacing {
        stride: packed as u32,
        pitch: (packed >> 32) as u16,
    };
    if keys <= len {
        let heap_len = len.saturating_sub(spacing.end(keys) + 2 * SUM_LEN as u64);
        header[56..64].copy_from_slice(&heap_len.to_le_bytes());
    }
    Some(())
}
