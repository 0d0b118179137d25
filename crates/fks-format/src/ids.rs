//! The section `ids`, which leads from an id back to its key.
//!
//! For each id it has an *id entry* that names the key's shard and bucket. The key itself is the
//! one in that bucket whose value is the id, so it is stored only once. Each shard holds the
//! entries of one range of ids.

use core::ops::Range;

use crate::error::{FormatError, bad_structure};
use crate::number::unsigned_len;
use crate::words::{self, try_word};

/// The length of what goes before the entries.
pub const PREFIX_LEN: usize = 16;
/// The entry of an id that no key has.
pub const UNUSED: u64 = 0;

/// Where a key is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Home {
    /// Its shard's number; 0 if there are no shards.
    pub shard: u32,
    /// Its bucket in that shard.
    pub bucket: u64,
}

/// What all shards of an id map know about its entries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Ids {
    /// One past the last id that was ever given.
    pub next: u64,
    /// The bytes in an entry.
    pub entry_len: usize,
    /// The number of shards; 1 if there are none.
    pub shards: u32,
}

impl Ids {
    /// For `next` ids in `shards` shards, none of which has over `most_keys` keys.
    pub fn new(next: u64, shards: u32, most_keys: u64) -> Self {
        let largest_entry = most_keys * u64::from(shards);
        Self {
            next,
            entry_len: unsigned_len(largest_entry),
            shards,
        }
    }

    /// The bytes that go before a shard's entries.
    pub fn prefix(self) -> [u8; PREFIX_LEN] {
        bytemuck::cast([self.next, self.entry_len as u64].map(u64::to_le_bytes))
    }

    /// Reads the prefix of the `section` of shard `number`, and checks the section's length.
    pub fn read(
        file: &[u8],
        section: Range<usize>,
        (number, shards): (u32, u32),
    ) -> Result<Self, FormatError> {
        let bytes = &file[section.clone()];
        let read = || {
            let ids = Self {
                next: try_word(bytes, 0)?,
                entry_len: try_word(bytes, 8).filter(|len| (1..=8).contains(len))? as usize,
                shards,
            };
            let held = ids.held_by(number);
            let len = (held.end - held.start).checked_mul(ids.entry_len as u64)?;
            (len == (bytes.len() - PREFIX_LEN) as u64).then_some(ids)
        };
        read().ok_or(bad_structure(
            section.start,
            "the table of ids has a wrong length",
        ))
    }

    #[inline]
    fn per_shard(self) -> u64 {
        self.next.div_ceil(self.shards.into())
    }

    /// The ids whose entries shard `number` holds.
    pub fn held_by(self, number: u32) -> Range<u64> {
        let start = |number: u32| {
            self.per_shard()
                .saturating_mul(number.into())
                .min(self.next)
        };
        start(number)..start(number + 1)
    }

    /// The shard that holds the entry of `id`, and the entry's number there.
    #[inline]
    pub fn locate(self, id: u64) -> Option<(u32, u64)> {
        (id < self.next).then(|| ((id / self.per_shard()) as u32, id % self.per_shard()))
    }

    /// The entry for a key at `home`.
    #[inline]
    pub fn entry(self, home: Home) -> u64 {
        1 + home.bucket * u64::from(self.shards) + u64::from(home.shard)
    }

    /// What entry `number` of `section` says, unless its id is unused.
    #[inline]
    pub fn home(self, section: &[u8], number: u64) -> Option<Home> {
        let at = usize::try_from(number).ok()?.checked_mul(self.entry_len)?;
        let entry = section
            .get(PREFIX_LEN..)?
            .get(at..)?
            .get(..self.entry_len)?;
        let place = words::short(entry).checked_sub(1)?;
        Some(Home {
            shard: (place % u64::from(self.shards)) as u32,
            bucket: place / u64::from(self.shards),
        })
    }
}
