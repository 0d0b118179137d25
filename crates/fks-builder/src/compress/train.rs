//! Learns a dictionary from a sample of strings.
//!
//! The method follows OnPair (arXiv 2508.02280): cut the strings into the longest known tokens, and
//! join two tokens into a new one once they have been neighbours often enough. Many tokens are only
//! steps towards longer ones, so twice as many are grown as will be kept.
//!
//! All arithmetic is in integers, so that every CPU learns the same.

use std::cmp::Reverse;
use std::ops::Range;

use fks_format::dictionary::{CELL_LEN, CODE_BITS, MAX_TOKEN_LEN};

use crate::compress::coder::Coder;
use crate::compress::tokens::{Token, Tokens};

/// Wider codes save a few bytes in a hundred, but their dictionary crowds the reader's cache.
const MAX_BITS: u32 = 14;
/// A dictionary takes at most one part in this many of its strings' bytes, unless it is the
/// smallest.
const DICTIONARY_SHARE: u64 = 32;
/// The sample is a fifth of the strings, within these bounds.
const SAMPLE_LEN: Range<u64> = 512 << 10..4 << 20;
/// Longer strings are sampled in pieces, so that the sample can be divided anywhere.
const PIECE_LEN: usize = 1024;
/// How often growth is compared with its schedule.
const ROUNDS: usize = 64;

/// Some of the keys of a file, or some of its values.
pub(super) struct Sample {
    text: Vec<u8>,
    strings: Vec<Range<u32>>,
    /// The length of all strings, sampled or not.
    total_len: u64,
    /// How many more bytes are wanted.
    room: usize,
    /// The most that one string may add.
    share: usize,
}

impl Sample {
    /// An empty sample of `count` strings that have `total_len` bytes together.
    pub fn new(count: u64, total_len: u64) -> Self {
        let room = (total_len / 5).clamp(SAMPLE_LEN.start, SAMPLE_LEN.end);
        Self {
            text: Vec::with_capacity(room.min(total_len) as usize),
            strings: Vec::new(),
            total_len,
            room: room as usize,
            share: (room / count.clamp(1, 64)) as usize,
        }
    }

    /// How many bytes of the next string are wanted.
    pub fn wanted(&self) -> usize {
        self.room.min(self.share)
    }

    /// Adds as much of `string` as is wanted.
    pub fn add(&mut self, string: &[u8]) {
        for piece in string[..string.len().min(self.wanted())].chunks(PIECE_LEN) {
            let start = self.text.len() as u32;
            self.text.extend_from_slice(piece);
            self.strings.push(start..self.text.len() as u32);
            // The shortest strings count as longer, which bounds the length of the list.
            self.room = self.room.saturating_sub(piece.len().max(8));
        }
    }
}

/// A dictionary, and what its strings are expected to take with it.
pub(super) struct Trained {
    pub coder: Coder,
    /// The length of all stored strings and of the dictionary.
    pub stored_len: u64,
}

/// The best dictionary for the strings of `sample`, unless they are too few to pay for any.
pub(super) fn train(sample: &Sample) -> Option<Trained> {
    let narrowest = *CODE_BITS.start();
    if sample.strings.is_empty() || sample.total_len <= (CELL_LEN as u64) << narrowest {
        return None;
    }
    let affordable = sample.total_len / DICTIONARY_SHARE / CELL_LEN as u64;
    let widest = affordable.max(1).ilog2().clamp(narrowest, MAX_BITS);
    // Tokens compress the strings that they were learnt from unusually well, so judge them on
    // others.
    let (rest, for_measuring) = sample.strings.split_at(sample.strings.len() * 31 / 32);
    let (for_growing, for_ranking) = rest.split_at(rest.len() * 3 / 4);

    let mut grower = Grower::new(&sample.text, 2 << widest);
    grower.grow(for_growing);
    let uses = grower.count_uses(for_ranking);
    let with = |bits: u32| {
        let coder = Coder::new(most_used(grower.tokens.list(), &uses, 1 << bits), bits);
        let stored_len = estimate(&coder, sample, for_measuring);
        Trained { coder, stored_len }
    };
    let mut best = with(widest);
    for narrower in (narrowest..widest).rev().map(with) {
        // Halve the dictionary as long as that costs under 1% more bytes.
        if narrower.stored_len > best.stored_len + best.stored_len / 100 {
            break;
        }
        best = narrower;
    }
    Some(best)
}

/// The `count` tokens to keep: the empty one, then the others by falling use, which keeps those
/// that readers need most in few cache lines.
fn most_used(tokens: &[Token], uses: &[u32], count: usize) -> Vec<Token> {
    let mut codes: Vec<usize> = (0..tokens.len()).collect();
    if codes.len() > count {
        codes.select_nth_unstable_by_key(count, |&code| {
            (tokens[code].len() > 1, Reverse(uses[code]), code)
        });
        codes.truncate(count);
    }
    codes.sort_unstable_by_key(|&code| (code != 0, Reverse(uses[code]), code));
    codes.into_iter().map(|code| tokens[code]).collect()
}

/// The length of the dictionary and of all stored strings, if they shrink as `strings` do.
fn estimate(coder: &Coder, sample: &Sample, strings: &[Range<u32>]) -> u64 {
    let (mut stored, mut plain_len) = (Vec::new(), 0);
    for string in strings {
        coder.store(
            &sample.text[string.start as usize..],
            string.len(),
            &mut stored,
        );
        plain_len += string.len() as u128;
    }
    let strings_len = u128::from(sample.total_len) * stored.len() as u128 / plain_len;
    strings_len as u64 + coder.cells().len() as u64
}

/// The set of tokens while it is being learnt.
struct Grower<'a> {
    text: &'a [u8],
    tokens: Tokens,
    capacity: usize,
    /// How often each token was the longest match.
    uses: Vec<u32>,
    pairs: PairCounts,
}

impl<'a> Grower<'a> {
    fn new(text: &'a [u8], capacity: usize) -> Self {
        let first = std::iter::once(Token::EMPTY).chain((0..=u8::MAX).map(Token::byte));
        Self {
            text,
            tokens: Tokens::new(first, capacity),
            capacity,
            uses: vec![0; capacity],
            pairs: PairCounts(vec![0; 1 << PairCounts::BITS]),
        }
    }

    /// Adds tokens at such a pace that the room lasts to the end of `strings`.
    fn grow(&mut self, strings: &[Range<u32>]) {
        let mut threshold = 4u8;
        let rounds = strings.chunks(strings.len() / ROUNDS + 1);
        for (rounds_left, round) in (1..=rounds.len()).rev().zip(rounds) {
            let before = self.tokens.list().len();
            let wanted = (self.capacity - before) / rounds_left;
            for string in round {
                self.learn(string.start as usize..string.end as usize, threshold);
            }
            let (added, step) = (self.tokens.list().len() - before, 1 + threshold / 8);
            if added > wanted + wanted / 4 {
                threshold = threshold.saturating_add(step);
            } else if added < wanted - wanted / 4 {
                threshold = (threshold - step).max(2);
            }
        }
    }

    /// Cuts one string into tokens, and joins each pair that has now been seen `threshold` times.
    fn learn(&mut self, Range { mut start, end }: Range<usize>, threshold: u8) {
        // No token fits after this one.
        let (mut previous, mut previous_len) = (0, MAX_TOKEN_LEN);
        while start < end {
            let (mut code, mut len) = self.tokens.longest(self.text, start, end);
            start += len;
            self.uses[usize::from(code)] += 1;
            if previous_len + len <= MAX_TOKEN_LEN
                && self.pairs.reaches(previous, code, threshold)
                && let Some(joined) = self.join([previous, code], threshold.into())
            {
                (code, len) = (joined, previous_len + len);
            }
            (previous, previous_len) = (code, len);
        }
    }

    /// Adds the token that `pair` spells, which takes over `uses` of their uses.
    #[cold]
    fn join(&mut self, pair: [u16; 2], uses: u32) -> Option<u16> {
        let ([first, second], list) = (pair.map(usize::from), self.tokens.list());
        let token = list[first].join(list[second]);
        if list.len() == self.capacity || self.tokens.find(token).is_some() {
            return None;
        }
        for part in [first, second] {
            self.uses[part] = self.uses[part].saturating_sub(uses);
        }
        let code = self.tokens.push(token);
        self.uses[usize::from(code)] = uses;
        Some(code)
    }

    /// Each token's uses in `strings`, counted twice, plus those from when tokens were still
    /// growing.
    fn count_uses(&self, strings: &[Range<u32>]) -> Vec<u32> {
        let mut uses = self.uses.clone();
        for string in strings {
            let (mut at, end) = (string.start as usize, string.end as usize);
            while at < end {
                let (code, len) = self.tokens.longest(self.text, at, end);
                uses[usize::from(code)] += 2;
                at += len;
            }
        }
        uses
    }
}

/// Counts pairs of codes in fixed memory. A slot is some bits of a pair's hash above its count.
/// Pairs that share a slot decrement each other's counts, so the most frequent pair keeps the slot.
struct PairCounts(Vec<u32>);

impl PairCounts {
    const BITS: u32 = 17;

    /// Counts a pair, and tells whether that makes `threshold`. It then starts again from nothing.
    #[inline(always)]
    fn reaches(&mut self, first: u16, second: u16, threshold: u8) -> bool {
        let hash = (u64::from(first) << 16 | u64::from(second)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let slot = &mut self.0[(hash >> (64 - Self::BITS)) as usize];
        let (check, count) = ((hash >> 15) as u32 & !0xff, *slot as u8);
        let is_same = *slot & !0xff == check;
        let reached = is_same & (count >= threshold - 1);
        let worn = if count > 1 { *slot - 1 } else { check | 1 };
        let counted = std::hint::select_unpredictable(is_same, slot.wrapping_add(1), worn);
        *slot = if reached { 0 } else { counted };
        reached
    }
}
