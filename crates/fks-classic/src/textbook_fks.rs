use std::borrow::Borrow;
use std::collections::HashMap;
use std::ops::Range;

use rand::Rng;

use crate::dictionary::{Probed, Search};
use crate::error::Error;
use crate::hash::{CarterWegman, DotProduct, HashFunction};
use crate::key::{Key, KeyForm};

/// A draw fails about half the time at most, so this many failures running mean a broken generator.
const MAX_DRAWS: usize = 128;

/// The static two-level scheme of Fredman, Komlós and Szemerédi, in three arrays.
///
/// Level 1 sends n keys to n buckets, and is drawn again while Σ n<sub>i</sub>² > 4n. A bucket of
/// n<sub>i</sub> keys has n<sub>i</sub>² slots and its own function, drawn again until its keys do
/// not collide. A search reads at most a bucket, a slot and a record.
///
/// ```
/// use fks_classic::{Search, TextbookFks};
///
/// let table = TextbookFks::build(vec![("apple", 1), ("pear", 2)], &mut rand::rng())?;
/// assert_eq!(table.search(&"pear"), Some(&2));
/// assert!(table.probe(&"plum").probes <= 3);
/// # Ok::<(), fks_classic::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct TextbookFks<K, V> {
    level1: Level1,
    /// `None` for an empty bucket.
    buckets: Vec<Option<Bucket>>,
    /// Positions in `records`.
    slots: Vec<Option<usize>>,
    records: Vec<(K, V)>,
}

/// Both levels hash the key's digest, which brings any key into Carter–Wegman's universe.
#[derive(Debug, Clone)]
struct Level1 {
    digest: DotProduct,
    function: CarterWegman,
}

#[derive(Debug, Clone)]
struct Bucket {
    function: CarterWegman,
    slots: Range<usize>,
}

/// A key's digest, and its position in the records.
type Member = (u64, usize);

impl<K: Key, V> TextbookFks<K, V> {
    /// Builds the table in expected linear time.
    ///
    /// # Errors
    /// [`Error::Duplicate`] if two records have one key.
    pub fn build(records: Vec<(K, V)>, rng: &mut impl Rng) -> Result<Self, Error> {
        let mut seen = HashMap::with_capacity(records.len());
        let mut max_len = 0;
        for (second, (key, _)) in records.iter().enumerate() {
            if let Some(first) = seen.insert(key.form(), second) {
                return Err(Error::Duplicate { first, second });
            }
            if let KeyForm::Bytes(bytes) = key.form() {
                max_len = max_len.max(bytes.len());
            }
        }
        drop(seen);

        let (level1, groups) = redraw(|| try_level1(&records, max_len, rng))?;
        let mut buckets = Vec::with_capacity(groups.len());
        let mut slots = Vec::new();
        for members in groups {
            if members.is_empty() {
                buckets.push(None);
                continue;
            }
            let (function, table) = redraw(|| try_level2(&members, rng))?;
            buckets.push(Some(Bucket {
                function,
                slots: slots.len()..slots.len() + table.len(),
            }));
            slots.extend(table);
        }
        Ok(Self {
            level1,
            buckets,
            slots,
            records,
        })
    }

    /// The number of level-2 slots, Σ n<sub>i</sub>².
    pub fn slots(&self) -> usize {
        self.slots.len()
    }

    fn find<Q: Key + ?Sized>(&self, key: &Q, probes: &mut usize) -> Option<&V> {
        let digest = self.level1.digest.digest(key)?;
        let bucket = self.level1.function.hash(&digest, self.buckets.len())?;
        let bucket = read(&self.buckets, bucket, probes).as_ref()?;
        let slot = bucket.slots.start + bucket.function.hash(&digest, bucket.slots.len())?;
        let record = (*read(&self.slots, slot, probes))?;
        let (stored, value) = read(&self.records, record, probes);
        (stored.form() == key.form()).then_some(value)
    }
}

fn read<'a, T>(array: &'a [T], at: usize, probes: &mut usize) -> &'a T {
    *probes += 1;
    &array[at]
}

fn redraw<T>(mut attempt: impl FnMut() -> Option<T>) -> Result<T, Error> {
    let success = (0..MAX_DRAWS).find_map(|_| attempt());
    success.ok_or(Error::DrawsExhausted)
}

fn try_level1<K: Key, V>(
    records: &[(K, V)],
    max_len: usize,
    rng: &mut impl Rng,
) -> Option<(Level1, Vec<Vec<Member>>)> {
    let level1 = Level1 {
        digest: DotProduct::draw(max_len, rng),
        function: CarterWegman::draw(rng),
    };
    // An empty table has one bucket, so that a search needs no special case.
    let mut groups = vec![Vec::<Member>::new(); records.len().max(1)];
    let mut slots = 0;
    for (position, (key, _)) in records.iter().enumerate() {
        let digest = level1.digest.digest(key)?;
        let group = &mut groups[level1.function.hash(&digest, records.len())?];
        // (k + 1)² − k² more slots.
        slots += 2 * group.len() + 1;
        // No level-2 function could part two keys with one digest.
        if slots > 4 * records.len() || group.iter().any(|&(other, _)| other == digest) {
            return None;
        }
        group.push((digest, position));
    }
    Some((level1, groups))
}

fn try_level2(
    members: &[Member],
    rng: &mut impl Rng,
) -> Option<(CarterWegman, Vec<Option<usize>>)> {
    let function = CarterWegman::draw(rng);
    let mut table = vec![None; members.len().pow(2)];
    for (digest, position) in members {
        let slot = function.hash(digest, table.len())?;
        if table[slot].replace(*position).is_some() {
            return None;
        }
    }
    Some((function, table))
}

impl<K: Key, V> Search<K, V> for TextbookFks<K, V> {
    fn probe<Q: Key + ?Sized>(&self, key: &Q) -> Probed<'_, V>
    where
        K: Borrow<Q>,
    {
        let mut probes = 0;
        let value = self.find(key, &mut probes);
        Probed::new(value, probes)
    }

    fn len(&self) -> usize {
        self.records.len()
    }
}
