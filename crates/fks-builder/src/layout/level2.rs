//! Draws each bucket's level-2 function until its keys do not collide.

use fks_format::block::{BUCKETS, ENTRIES_LEN, SLOT_COUNT_AT};
use fks_format::hash::{FUNCTIONS, Level2, wide_slot};

use crate::compress::dictionaries::Dictionaries;
use crate::error::{Error, Result};
use crate::layout::item::Item;
use crate::spill::store::Store;

/// Each draw fails with a chance below 1/2.
const MAX_WIDE_DRAWS: u8 = 64;

/// A head's level-1 entries and number of slots.
pub(crate) type Level1Entries = [u8; ENTRIES_LEN];

/// Gives each of a block's `items` its slot, and returns the level-1 entries.
///
/// `None` means that the block must be wide: it has too many slots for a head, or a bucket that no
/// function separates, as when two keys share a digest.
pub(crate) fn draw(functions: &Level2, items: &mut [Item<'_>]) -> Option<Level1Entries> {
    let mut sizes = [0usize; BUCKETS];
    for item in &*items {
        sizes[usize::from(item.lane)] += 1;
    }
    let mut entries = [0; ENTRIES_LEN];
    let (mut first, mut starts, mut crowded) = (0usize, [0; BUCKETS + 1], 0u32);
    for (lane, size) in sizes.into_iter().enumerate() {
        entries[2 * lane] = first as u8;
        first = first.saturating_add(size.saturating_mul(size));
        starts[lane + 1] = starts[lane] + size;
        crowded |= u32::from(size > 1) << lane;
    }
    entries[SLOT_COUNT_AT] = u8::try_from(first).ok()?;
    // A lone key has its table's only slot under any function.
    for item in &mut *items {
        item.slot = entries[2 * usize::from(item.lane)];
    }
    while crowded != 0 {
        let lane = crowded.trailing_zeros() as usize;
        crowded &= crowded - 1;
        let (bucket, first) = (
            &mut items[starts[lane]..starts[lane + 1]],
            entries[2 * lane],
        );
        entries[2 * lane + 1] =
            (0..FUNCTIONS as u8).find(|&function| separates(functions, function, first, bucket))?;
    }
    Some(entries)
}

/// Assigns slots from `first` on under `function`, and tells whether all differ.
#[inline]
fn separates(functions: &Level2, function: u8, first: u8, bucket: &mut [Item<'_>]) -> bool {
    let slots = (bucket.len() * bucket.len()) as u8;
    let (mut taken, mut collisions) = ([0u64; 4], 0);
    for item in bucket {
        let slot = functions.slot(function, item.parcel.digest(), slots);
        let (word, bit) = (&mut taken[usize::from(slot / 64)], 1 << (slot % 64));
        collisions |= *word & bit;
        *word |= bit;
        item.slot = first + slot;
    }
    collisions == 0
}

/// Draws a function for a bucket of a wide block, and returns it with each item's slot.
pub(crate) fn draw_wide(
    seed: u64,
    store: &Store,
    dictionaries: &Dictionaries,
    bucket: &[Item<'_>],
) -> Result<(u8, Vec<usize>)> {
    for function in 0..MAX_WIDE_DRAWS {
        let slot = |item: &Item<'_>| {
            let key = dictionaries.plain_key(item.parcel, store)?;
            Ok(wide_slot(seed, function, &key, bucket.len().pow(2)))
        };
        let slots = bucket.iter().map(slot).collect::<Result<Vec<_>>>()?;
        let mut sorted = slots.clone();
        sorted.sort_unstable();
        if sorted.is_sorted_by(|a, b| a < b) {
            return Ok((function, slots));
        }
    }
    Err(Error::Unlucky)
}
