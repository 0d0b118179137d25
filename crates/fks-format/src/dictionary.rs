//! Token dictionaries, which compress each string so that it can be read alone.
//!
//! A dictionary is 2^w *cells*. A cell holds a *token* of up to 15 bytes, and then its length. A
//! coded string is a row of w-bit cell numbers, its *codes*, so decoding is one 16-byte copy a
//! code.
//!
//! Cell 0 is empty, so zero bytes at the end of a row decode to nothing and are left out. A coded
//! string therefore never ends in zero, and a last byte of zero marks a string that is stored
//! plain.

use core::ops::RangeInclusive;

use crate::words;

/// The bytes in a cell.
pub const CELL_LEN: usize = 16;
/// The longest token.
pub const MAX_TOKEN_LEN: usize = CELL_LEN - 1;
/// How many bits a code may have. The smallest dictionary still has a cell for each single byte.
pub const CODE_BITS: RangeInclusive<u32> = 9..=16;
/// Follows a string that is stored plain.
pub const PLAIN_MARK: u8 = 0;

/// Longer keys are stored plain, so that any coded key can be decoded on the stack.
pub const MAX_CODED_KEY_LEN: usize = 1024;

/// The number of codes in a *group*, which one load reads.
const GROUP: usize = 4;
/// The room that decoding a group needs.
pub const GROUP_ROOM: usize = GROUP * CELL_LEN;
/// How much [`Codes::pieces`] decodes at a time.
const PIECE_ROOM: usize = 4 * GROUP_ROOM;

/// A token, zeros, and in the last byte the token's length.
pub type Cell = [u8; CELL_LEN];

/// The length of the token in `cell`.
#[inline(always)]
pub fn token_len(cell: &Cell) -> usize {
    usize::from(cell[MAX_TOKEN_LEN]) % CELL_LEN
}

/// The cells of a dictionary, borrowed from a file.
#[derive(Clone, Copy)]
pub struct Dictionary<'a>(&'a [Cell]);

impl<'a> Dictionary<'a> {
    /// The dictionary that fills `bytes`, if a dictionary can have their length.
    #[inline(always)]
    pub fn new(bytes: &'a [u8]) -> Option<Self> {
        let cells = bytes.as_chunks().0;
        (bytes.len().is_power_of_two() && CODE_BITS.contains(&cells.len().trailing_zeros()))
            .then_some(Self(cells))
    }

    /// Whether cell 0 is empty, and every cell's last byte is a token's length.
    pub fn is_sound(self) -> bool {
        let has_length = |cell: &Cell| usize::from(cell[MAX_TOKEN_LEN]) <= MAX_TOKEN_LEN;
        token_len(&self.0[0]) == 0 && self.0.iter().all(has_length)
    }

    /// Reads the stored string that is the first `len` of `bytes`.
    ///
    /// The bytes after it do not change the result, but decoding is faster if there are some.
    #[inline(always)]
    pub fn read(self, bytes: &'a [u8], len: usize) -> StoredForm<'a> {
        match bytes[..len].split_last() {
            None => StoredForm::Plain(&[]),
            Some((&PLAIN_MARK, plain)) => StoredForm::Plain(plain),
            Some(_) => StoredForm::Coded(Codes {
                cells: self.0,
                bytes,
                next_bit: 0,
                end_bit: 8 * len as u64,
            }),
        }
    }
}

/// A string in one of its two stored forms.
#[derive(Clone, Copy)]
pub enum StoredForm<'a> {
    /// The string itself.
    Plain(&'a [u8]),
    /// The codes of its tokens.
    Coded(Codes<'a>),
}

/// The codes of a string that are still to be decoded.
#[derive(Clone, Copy)]
pub struct Codes<'a> {
    cells: &'a [Cell],
    bytes: &'a [u8],
    next_bit: u64,
    end_bit: u64,
}

impl<'a> Codes<'a> {
    /// Whether all are decoded.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.next_bit >= self.end_bit
    }

    /// Takes the next group of codes. Past the end they are 0, so no branch depends on how many
    /// the last group has.
    #[inline(always)]
    fn next_group(&mut self) -> [&'a Cell; GROUP] {
        let cells = self.cells;
        let (mask, bits) = (cells.len() - 1, cells.len().trailing_zeros());
        let at = (self.next_bit / 8) as usize;
        let word = words::try_word(self.bytes, at).unwrap_or_else(|| last_word(self.bytes, at));
        let past_end = (self.next_bit + 64).saturating_sub(self.end_bit);
        let mut word = (word >> (self.next_bit % 8)) & (u64::MAX >> past_end);
        self.next_bit += GROUP as u64 * u64::from(bits);
        core::array::from_fn(
            #[inline(always)]
            |_| {
                let cell = &cells[word as usize & mask];
                word >>= bits;
                cell
            },
        )
    }

    /// Decodes into `out` until the codes end or fewer than [`GROUP_ROOM`] bytes are left, and
    /// returns how many it decoded. The rest of `out` is scratch space.
    #[inline(always)]
    pub fn decode(&mut self, out: &mut [u8]) -> usize {
        assert!(!self.cells.is_empty());
        let mut len = 0;
        while !self.is_empty()
            && let Some(room) = out[len..].first_chunk_mut::<GROUP_ROOM>()
        {
            let mut at = 0;
            for cell in self.next_group() {
                room[at..at + CELL_LEN].copy_from_slice(cell);
                at += token_len(cell);
            }
            len += at;
        }
        len
    }

    /// The length of the decoded string.
    pub fn decoded_len(mut self) -> u64 {
        let mut len = 0;
        while !self.is_empty() {
            len += self.next_group().map(token_len).iter().sum::<usize>() as u64;
        }
        len
    }

    /// The decoded string, at the start of `out`, if it fits.
    pub fn decode_all(mut self, out: &mut [u8]) -> Option<&[u8]> {
        let mut len = self.decode(out);
        self.pieces(|piece| {
            out[len..].get_mut(..piece.len())?.copy_from_slice(piece);
            len += piece.len();
            Some(())
        })?;
        Some(&out[..len])
    }

    /// Gives `take` the decoded string piece by piece, until it returns `None`.
    fn pieces(mut self, mut take: impl FnMut(&[u8]) -> Option<()>) -> Option<()> {
        let mut piece = [0; PIECE_ROOM];
        while !self.is_empty() {
            let len = self.decode(&mut piece);
            take(&piece[..len])?;
        }
        Some(())
    }

    /// Whether the decoded string is `plain`.
    pub fn equals(self, mut plain: &[u8]) -> bool {
        let same = self.pieces(|piece| (plain.split_off(..piece.len())? == piece).then_some(()));
        same.is_some() && plain.is_empty()
    }
}

#[cold]
fn last_word(bytes: &[u8], at: usize) -> u64 {
    words::short(&bytes[at..])
}
