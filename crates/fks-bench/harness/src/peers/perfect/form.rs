//! The two forms of keeping a record for each slot: packed behind offsets, or in cells of one size.

use std::ops::Range;

use anyhow::{Context, Result};

use crate::{shape::Shape, sys::prefetch, workload::Workload};

const CACHE_LINE: usize = 64;

/// The bytes of a value that a timed lookup reads.
const VALUE_BYTES: usize = 8;

/// glibc's `memcmp` loads a whole vector even for a shorter key, and waits for every line of it.
const MEMCMP_BYTES: usize = 32;

/// The records of a store that is being built.
#[derive(Default)]
pub struct Filled {
    pub cell_width: usize,
    pub offsets: Vec<u32>,
    pub bytes: Vec<u8>,
}

/// The records of an open store. A form uses either `cell_width` or `offsets`.
#[derive(Clone, Copy)]
pub struct Records<'a> {
    pub cell_width: usize,
    pub offsets: &'a [u32],
    pub bytes: &'a [u8],
}

pub trait Form: Sync + 'static {
    /// Whether finding a record takes a read of its own, which a batch must prefetch first.
    const HAS_OFFSETS: bool;

    /// Puts each of the workload's records in its slot.
    fn fill<S: Shape>(workload: &Workload, slots: &[usize], slot_count: usize) -> Result<Filled>;

    /// The value in `slot`, if the key there is `key`.
    fn value<'a, S: Shape>(records: Records<'a>, slot: usize, key: &[u8]) -> Option<&'a [u8]>;

    /// Prefetches what [`Self::value`] will read of a record, for a key of this length.
    fn prefetch<S: Shape, const L2: bool>(records: Records, slot: usize, key_length: usize);
}

/// Prefetches every cache line that `length` bytes from `start` touch, up to three.
#[inline(always)]
fn prefetch_bytes<S: Shape, const L2: bool>(bytes: &[u8], start: usize, length: usize) {
    prefetch::<L2, _>(bytes, start);
    // A pair of integers is aligned, so it never straddles two lines.
    if !S::INTEGER_KEYS {
        if S::LONG_KEYS {
            prefetch::<L2, _>(bytes, start + (length - 1).min(CACHE_LINE));
        }
        prefetch::<L2, _>(bytes, start + length - 1);
    }
}

/// The bytes that a hit reads, counted from the start of the stored key.
#[inline(always)]
fn read_bytes<S: Shape>(key_length: usize) -> usize {
    let value = S::VALUES.width().unwrap_or(VALUE_BYTES).min(VALUE_BYTES);
    match S::KEY_WIDTH {
        Some(width) => width + value,
        None => MEMCMP_BYTES.max(key_length + value),
    }
}

/// Records end to end, found through 32-bit offsets: three reads a hit, with the function's.
///
/// A record is the key, then the value. Where values have one width, the offsets give the key's
/// length, so most misses never reach a record. Otherwise the key's length comes first, in 2 bytes.
pub struct Offsets;

impl Offsets {
    fn prefix<S: Shape>() -> usize {
        if S::VALUES.width().is_some() { 0 } else { 2 }
    }

    #[inline(always)]
    fn span(offsets: &[u32], slot: usize) -> Range<usize> {
        let ends = &offsets[slot..slot + 2];
        ends[0] as usize..ends[1] as usize
    }
}

impl Form for Offsets {
    const HAS_OFFSETS: bool = true;

    fn fill<S: Shape>(workload: &Workload, slots: &[usize], slot_count: usize) -> Result<Filled> {
        let prefix = Self::prefix::<S>();
        let size =
            workload.keys.total_bytes() + workload.values.total_bytes() + prefix * slots.len();
        u32::try_from(size).context("32-bit offsets reach only 4 GiB")?;
        let mut offsets = vec![0; slot_count + 1];
        for ((key, value), &slot) in workload.records().zip(slots) {
            offsets[slot + 1] = (prefix + key.len() + value.len()) as u32;
        }
        for slot in 1..offsets.len() {
            offsets[slot] += offsets[slot - 1];
        }
        let mut bytes = vec![0; size];
        for ((key, value), &slot) in workload.records().zip(slots) {
            let (length, record) = bytes[Self::span(&offsets, slot)].split_at_mut(prefix);
            if prefix > 0 {
                length.copy_from_slice(&u16::try_from(key.len())?.to_le_bytes());
            }
            record[..key.len()].copy_from_slice(key);
            record[key.len()..].copy_from_slice(value);
        }
        Ok(Filled {
            offsets,
            bytes,
            ..Filled::default()
        })
    }

    #[inline(always)]
    fn value<'a, S: Shape>(records: Records<'a>, slot: usize, key: &[u8]) -> Option<&'a [u8]> {
        let record = &records.bytes[Self::span(records.offsets, slot)];
        let (length, record) = match S::VALUES.width() {
            Some(width) => (record.len().checked_sub(width)?, record),
            None => {
                let (length, rest) = record.split_first_chunk()?;
                (u16::from_le_bytes(*length).into(), rest)
            }
        };
        if length != key.len() {
            return None;
        }
        record.strip_prefix(key)
    }

    #[inline(always)]
    fn prefetch<S: Shape, const L2: bool>(records: Records, slot: usize, key_length: usize) {
        let length = Self::prefix::<S>() + read_bytes::<S>(key_length);
        prefetch_bytes::<S, L2>(records.bytes, records.offsets[slot] as usize, length);
    }
}

/// Each record in a cell of the longest record's size: two reads a hit, with the function's.
///
/// A cell is the key's length in one byte, the key, the value and padding. Where keys have one
/// width there is no length and no padding, and the cells are a plain array of records. With `ROUNDED`
/// those are padded to a power of two, so that a hit reads a single cache line.
pub struct Cells<const ROUNDED: bool = false>;

impl<const ROUNDED: bool> Cells<ROUNDED> {
    fn prefix<S: Shape>() -> usize {
        usize::from(S::KEY_WIDTH.is_none())
    }

    fn value_width<S: Shape>() -> usize {
        const { S::VALUES.width().expect("cells hold values of one width") }
    }

    #[inline(always)]
    fn width<S: Shape>(records: Records) -> usize {
        S::KEY_WIDTH.map_or(records.cell_width, Self::width_for::<S>)
    }

    /// The size of a cell for keys of up to `longest` bytes.
    #[inline(always)]
    fn width_for<S: Shape>(longest: usize) -> usize {
        let width = Self::prefix::<S>() + longest + Self::value_width::<S>();
        if ROUNDED {
            width.next_power_of_two()
        } else {
            width
        }
    }
}

impl<const ROUNDED: bool> Form for Cells<ROUNDED> {
    const HAS_OFFSETS: bool = false;

    fn fill<S: Shape>(workload: &Workload, slots: &[usize], slot_count: usize) -> Result<Filled> {
        let (prefix, longest) = (Self::prefix::<S>(), workload.keys.longest());
        u8::try_from(longest).context("a cell holds keys of at most 255 bytes")?;
        let cell_width = Self::width_for::<S>(longest);
        let write = |cell: &mut [u8], key: &[u8], value: &[u8]| {
            cell[..prefix].fill(key.len() as u8);
            cell[prefix..][..key.len()].copy_from_slice(key);
            cell[prefix + key.len()..][..value.len()].copy_from_slice(value);
        };
        // An empty slot holds a key that belongs in another slot, so no query can match it.
        let mut filler = vec![0; cell_width];
        write(&mut filler, workload.keys.get(0), &[]);
        let mut bytes = filler.repeat(slot_count);
        for ((key, value), &slot) in workload.records().zip(slots) {
            write(&mut bytes[slot * cell_width..], key, value);
        }
        Ok(Filled {
            cell_width,
            bytes,
            ..Filled::default()
        })
    }

    #[inline(always)]
    fn value<'a, S: Shape>(records: Records<'a>, slot: usize, key: &[u8]) -> Option<&'a [u8]> {
        let prefix = Self::prefix::<S>();
        let start = slot * Self::width::<S>(records);
        // The range depends on the query alone, so no read waits for the stored length.
        let end = start + prefix + key.len() + Self::value_width::<S>();
        let (length, record) = records.bytes.get(start..end)?.split_at(prefix);
        let (stored, value) = record.split_at(key.len());
        let same_length = prefix == 0 || usize::from(length[0]) == key.len();
        (same_length && stored == key).then_some(value)
    }

    #[inline(always)]
    fn prefetch<S: Shape, const L2: bool>(records: Records, slot: usize, key_length: usize) {
        if ROUNDED {
            return prefetch::<L2, _>(records.bytes, slot * Self::width::<S>(records));
        }
        let length = Self::prefix::<S>() + read_bytes::<S>(key_length);
        prefetch_bytes::<S, L2>(records.bytes, slot * Self::width::<S>(records), length);
    }
}
