//! The decoder agrees with a plain reading of the format, whatever the cells and codes are.

use fks_format::dictionary::{CELL_LEN, CODE_BITS, Dictionary, StoredForm};
use fks_format::hash::generate;

fn noise(stream: u64, len: usize) -> Vec<u8> {
    (0..len as u64)
        .map(|at| generate(stream, at) as u8)
        .collect()
}

/// Decodes bit by bit.
fn model(cells: &[u8], bits: usize, stored: &[u8]) -> Vec<u8> {
    let bit = |at: usize| {
        stored
            .get(at / 8)
            .map_or(0, |byte| usize::from(byte >> (at % 8) & 1))
    };
    let token = |start: usize| {
        let code: usize = (0..bits).map(|number| bit(start + number) << number).sum();
        let cell = &cells[code * CELL_LEN..];
        &cell[..usize::from(cell[15] % 16)]
    };
    (0..8 * stored.len())
        .step_by(bits)
        .flat_map(token)
        .copied()
        .collect()
}

#[test]
fn every_width_and_length_decodes_as_the_model_does() {
    for bits in CODE_BITS {
        let mut cells = noise(bits.into(), CELL_LEN << bits);
        cells[15] = 0;
        let dictionary = Dictionary::new(&cells).unwrap();
        for (len, after) in (1..150).flat_map(|len| [0, 1, 7, 8].map(|after| (len, after))) {
            let mut bytes = noise(len as u64, len + after);
            bytes[len - 1] |= 1;
            let expected = model(&cells, bits as usize, &bytes[..len]);
            let StoredForm::Coded(codes) = dictionary.read(&bytes, len) else {
                panic!("a last byte that is not 0 means codes");
            };
            assert_eq!(codes.decoded_len(), expected.len() as u64);
            assert!(codes.equals(&expected) && !codes.equals(&[&expected[..], &[0]].concat()));
            let mut out = vec![0; expected.len() + 10 * after];
            assert_eq!(codes.decode_all(&mut out), Some(&expected[..]));
            if let Some((last, shorter)) = expected.split_last() {
                assert!(!codes.equals(shorter) && !codes.equals(&[shorter, &[!last]].concat()));
                assert_eq!(codes.decode_all(&mut out[..shorter.len()]), None);
            }
        }
    }
}

#[test]
fn a_last_zero_marks_a_plain_string() {
    let cells = noise(1, CELL_LEN << 9);
    let dictionary = Dictionary::new(&cells).unwrap();
    for (stored, plain) in [("", ""), ("\0", ""), ("ab\0", "ab"), ("a\0\0", "a\0")] {
        let form = dictionary.read(stored.as_bytes(), stored.len());
        assert!(matches!(form, StoredForm::Plain(found) if found == plain.as_bytes()));
    }
}

#[test]
fn only_eight_lengths_are_a_dictionary() {
    let bytes = vec![0; CELL_LEN << 17];
    let lengths = (0..=bytes.len()).filter(|&len| Dictionary::new(&bytes[..len]).is_some());
    assert!(lengths.eq((9..=16).map(|bits| 16 << bits)));
}
