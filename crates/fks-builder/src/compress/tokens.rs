//! A set of tokens that finds the longest one at the start of a string.

use fks_format::dictionary::{CELL_LEN, Cell, MAX_TOKEN_LEN, token_len};

/// Any odd number with well-mixed bits.
const MULTIPLIER: u128 = 0xd1b5_4a32_d192_ed03_9e37_79b9_7f4a_7c15;

/// For each length, the bits of that many bytes. A load is faster than a 128-bit shift.
static PREFIX_MASKS: [u128; CELL_LEN] = {
    let (mut masks, mut len) = ([0; CELL_LEN], 0);
    while len < CELL_LEN {
        masks[len] = (1 << (8 * len)) - 1;
        len += 1;
    }
    masks
};

/// A token's cell, as a little-endian number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Token(u128);

impl Token {
    pub const EMPTY: Self = Self(0);

    /// The first `len` of the little-endian `bytes`.
    #[inline(always)]
    fn prefix(bytes: u128, len: usize) -> Self {
        Self(bytes & PREFIX_MASKS[len % CELL_LEN] | (len as u128) << (8 * MAX_TOKEN_LEN))
    }

    pub fn byte(byte: u8) -> Self {
        Self::prefix(byte.into(), 1)
    }

    pub fn cell(self) -> Cell {
        self.0.to_le_bytes()
    }

    pub fn len(self) -> usize {
        token_len(&self.cell())
    }

    /// This token and then `next`. Together they must fit a cell.
    pub fn join(self, next: Self) -> Self {
        let bytes = self.0 & PREFIX_MASKS[self.len()] | next.0 << (8 * self.len());
        Self::prefix(bytes, self.len() + next.len())
    }

    #[inline(always)]
    fn hash(self) -> u64 {
        let low = (self.0 as u64).wrapping_mul(MULTIPLIER as u64);
        low.wrapping_add(((self.0 >> 64) as u64).wrapping_mul((MULTIPLIER >> 64) as u64))
    }
}

/// Up to 2^16 tokens, each with a code. The first is the empty one, and every single byte is among
/// them.
pub(super) struct Tokens {
    list: Vec<Token>,
    /// The code of each single byte.
    singles: [u16; 256],
    /// A filter that tells which lengths are worth looking up. A token sets the bit of its length,
    /// at the [`prefix_hash`] of its bytes.
    lengths: Box<[u16; 1 << 16]>,
    /// A hash table of the longer tokens, with linear probing. A slot is 0, or some bits of a
    /// token's hash above its code.
    slots: Vec<u32>,
}

impl Tokens {
    /// Gives `tokens` the codes from 0 on, and leaves room for `capacity` in all.
    pub fn new(tokens: impl IntoIterator<Item = Token>, capacity: usize) -> Self {
        let mut this = Self {
            list: Vec::with_capacity(capacity),
            singles: [0; 256],
            lengths: vec![0; 1 << 16].try_into().expect("the length is right"),
            slots: vec![0; (4 * capacity).next_power_of_two()],
        };
        for token in tokens {
            this.push(token);
        }
        this
    }

    /// The tokens in the order of their codes.
    pub fn list(&self) -> &[Token] {
        &self.list
    }

    /// Adds a new token and returns its code.
    pub fn push(&mut self, token: Token) -> u16 {
        let (code, len) = (self.list.len() as u16, token.len());
        self.list.push(token);
        if len == 1 {
            self.singles[usize::from(token.cell()[0])] = code;
        } else if len > 1 {
            self.lengths[prefix_hash(token.0.wrapping_mul(MULTIPLIER), len)] |= 1 << len;
            let (mut at, check) = self.first_slot(token);
            while self.slots[at] != 0 {
                at = (at + 1) & (self.slots.len() - 1);
            }
            self.slots[at] = u32::from(check) << 16 | u32::from(code);
        }
        code
    }

    /// Where the search for `token` starts, and the bits of its hash that its slot holds.
    #[inline(always)]
    fn first_slot(&self, token: Token) -> (usize, u16) {
        let (hash, bits) = (token.hash(), self.slots.len().trailing_zeros());
        ((hash >> (64 - bits)) as usize, (hash >> 30) as u16)
    }

    /// The code of a token of two bytes or more.
    #[inline(always)]
    pub fn find(&self, token: Token) -> Option<u16> {
        let (mut at, check) = self.first_slot(token);
        loop {
            let slot = self.slots[at];
            if slot == 0 {
                return None;
            }
            if (slot >> 16) as u16 == check && self.list[usize::from(slot as u16)] == token {
                return Some(slot as u16);
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
    }

    /// The code and length of the longest token that starts `text[at..end]`, which is not empty.
    ///
    /// It is fastest if `text` goes on for a cell's length after `end`.
    #[inline(always)]
    pub fn longest(&self, text: &[u8], at: usize, end: usize) -> (u16, usize) {
        let bytes = match text[at..].first_chunk() {
            Some(bytes) => u128::from_le_bytes(*bytes),
            None => last_bytes(&text[at..]),
        };
        let product = bytes.wrapping_mul(MULTIPLIER);
        let mut lengths = 0;
        for len in [2, 4, 6, 8, 10, 12, 14] {
            lengths |= u32::from(self.lengths[prefix_hash(product, len)]) & 0b11 << len;
        }
        lengths &= (2 << (end - at).min(MAX_TOKEN_LEN)) - 1;
        while lengths != 0 {
            let len = lengths.ilog2() as usize;
            if let Some(code) = self.find(Token::prefix(bytes, len)) {
                return (code, len);
            }
            lengths ^= 1 << len;
        }
        (self.singles[usize::from(bytes as u8)], 1)
    }
}

/// A hash of a string's first `len` bytes, rounded down to an even number, from the `product` of
/// the string and [`MULTIPLIER`].
///
/// The low bytes of a product depend only on as many low bytes of the factors, so one
/// multiplication hashes all prefixes.
#[inline(always)]
fn prefix_hash(product: u128, len: usize) -> usize {
    usize::from((product >> (16 * (len / 2 - 1))) as u16)
}

#[cold]
fn last_bytes(text: &[u8]) -> u128 {
    let mut bytes = [0; CELL_LEN];
    bytes[..text.len()].copy_from_slice(text);
    u128::from_le_bytes(bytes)
}
