//! Turns strings into their stored form under one dictionary.

use fks_format::dictionary::{CELL_LEN, Dictionary, PLAIN_MARK, StoredForm};

use crate::compress::tokens::{Token, Tokens};

/// A finished dictionary.
pub(crate) struct Coder {
    tokens: Tokens,
    bits: u32,
    /// The dictionary as the file holds it.
    cells: Vec<u8>,
}

/// The bits of a row of codes that do not fill a byte yet.
#[derive(Default)]
pub(super) struct Pending {
    word: u64,
    bits: u32,
}

impl Coder {
    /// The dictionary of `tokens`, of which there are at most 2^`bits`.
    pub(super) fn new(tokens: Vec<Token>, bits: u32) -> Self {
        let mut cells: Vec<u8> = tokens.iter().flat_map(|token| token.cell()).collect();
        cells.resize(CELL_LEN << bits, 0);
        Self {
            tokens: Tokens::new(tokens, 1 << bits),
            bits,
            cells,
        }
    }

    pub fn cells(&self) -> &[u8] {
        &self.cells
    }

    /// Appends to `out` the stored form of the first `len` bytes of `text`.
    ///
    /// The bytes after them do not change the result, but coding is faster if there are some.
    pub(super) fn store(&self, text: &[u8], len: usize, out: &mut Vec<u8>) {
        let (start, mut pending) = (out.len(), Pending::default());
        self.code(text, len, &mut pending, out);
        out.push(pending.last_byte());
        out.truncate(start + trimmed_len(&out[start..]));
        if out.len() - start > len {
            out.truncate(start);
            out.extend_from_slice(&text[..len]);
            out.push(PLAIN_MARK);
        }
    }

    /// Adds the codes of the first `len` bytes of `text` to a row, whose whole bytes go to `out`.
    #[inline(never)]
    pub(super) fn code(&self, text: &[u8], len: usize, pending: &mut Pending, out: &mut Vec<u8>) {
        let (mut word, mut bits, mut at, mut end) = (pending.word, pending.bits, 0, out.len());
        out.resize(end + 2 * len + 8, 0);
        let room = &mut out[..];
        while at < len {
            let (code, token_len) = self.tokens.longest(text, at, len);
            at += token_len;
            word |= u64::from(code) << bits;
            bits += self.bits;
            room[end..end + 8].copy_from_slice(&word.to_le_bytes());
            end += bits as usize / 8;
            word >>= bits / 8 * 8;
            bits %= 8;
        }
        out.truncate(end);
        *pending = Pending { word, bits };
    }

    /// The string whose stored form is `stored`.
    pub(super) fn restore(&self, stored: &[u8]) -> Vec<u8> {
        let dictionary = Dictionary::new(&self.cells).expect("the cells are a dictionary");
        match dictionary.read(stored, stored.len()) {
            StoredForm::Plain(plain) => plain.to_vec(),
            StoredForm::Coded(codes) => {
                let mut plain = vec![0; codes.decoded_len() as usize];
                codes.decode_all(&mut plain);
                plain
            }
        }
    }
}

/// The length of a row of codes without the zeros at its end.
pub(super) fn trimmed_len(row: &[u8]) -> usize {
    row.iter()
        .rposition(|&byte| byte != 0)
        .map_or(0, |last| last + 1)
}

impl Pending {
    /// The byte that ends the row.
    pub fn last_byte(self) -> u8 {
        self.word as u8
    }
}
