use std::borrow::Borrow;
use std::mem;

use num_integer::gcd;

use super::operations::{Dictionary, Probed, Search, empty_slots};
use crate::error::Error;
use crate::hash::HashFunction;
use crate::key::Key;

/// Open addressing: a key lies in the first free slot of h(k), h(k) + s, h(k) + 2s, … modulo m.
///
/// The step s is 1 under [linear probing](Self::linear) and a second hash of the key under
/// [double hashing](Self::double). The table is rebuilt when keys and tombstones together pass
/// the [maximum load](Self::max_load), so one slot is always empty and every search ends.
#[derive(Debug, Clone)]
pub struct OpenAddressing<K, V, H> {
    home: H,
    step: Option<H>,
    slots: Vec<Slot<K, V>>,
    len: usize,
    tombstones: usize,
    max_load: f64,
}

#[derive(Debug, Clone, Default)]
enum Slot<K, V> {
    #[default]
    Empty,
    /// Free, but other keys' probe sequences may pass through it.
    Tombstone,
    Full(K, V),
}

/// Where a search ended.
struct Walk {
    /// The key's slot if it is present, or else the first free one on the way.
    slot: usize,
    probes: usize,
}

impl<K: Key, V, H: HashFunction> OpenAddressing<K, V, H> {
    /// An empty table with linear probing. Deletion moves later keys back and leaves no trace.
    pub fn linear(function: H) -> Self {
        Self::new(function, None)
    }

    /// An empty table with double hashing; the two functions should be independent. Deletion
    /// leaves a tombstone, which a later insertion reuses or a rebuild clears.
    pub fn double(home: H, step: H) -> Self {
        Self::new(home, Some(step))
    }

    fn new(home: H, step: Option<H>) -> Self {
        Self {
            slots: empty_slots(home.table_size(8)),
            home,
            step,
            len: 0,
            tombstones: 0,
            max_load: 0.75,
        }
    }

    /// Sets the share of slots in use past which the table is rebuilt. The default is 0.75.
    ///
    /// # Errors
    /// Unless it is from 0.01 to 0.99.
    pub fn max_load(mut self, max_load: f64) -> Result<Self, Error> {
        if !(0.01..=0.99).contains(&max_load) {
            return Err(Error::Parameter(
                "the maximum load must be from 0.01 to 0.99",
            ));
        }
        self.max_load = max_load;
        self.keep_load()?;
        Ok(self)
    }

    /// Moves the keys to a table of exactly `slots` slots, which it keeps until it must grow.
    ///
    /// # Errors
    /// When `slots` is under two, or the keys would pass the maximum load.
    pub fn resize(&mut self, slots: usize) -> Result<(), Error> {
        if slots < 2 || self.len > self.capacity(slots) {
            return Err(Error::Parameter(
                "a table needs at least two slots, and room for its keys within the maximum load",
            ));
        }
        self.tombstones = 0;
        for entry in mem::replace(&mut self.slots, empty_slots(slots)) {
            if let Slot::Full(key, _) = &entry {
                let walk = self.walk(key).expect("a stored key is in the universe");
                self.slots[walk.slot] = entry;
            }
        }
        Ok(())
    }

    /// The number of slots, m.
    pub fn slots(&self) -> usize {
        self.slots.len()
    }

    /// How many of `slots` may be in use. It leaves two, so that one is still empty between an
    /// insertion and the rebuild that follows.
    fn capacity(&self, slots: usize) -> usize {
        ((slots as f64 * self.max_load) as usize).min(slots - 2)
    }

    fn keep_load(&mut self) -> Result<(), Error> {
        let mut slots = self.slots();
        if self.len + self.tombstones <= self.capacity(slots) {
            return Ok(());
        }
        // A third of the capacity must come free, or churn near the limit would rebuild at every
        // insertion. When clearing the tombstones frees that much, the size stays.
        while 3 * self.len > 2 * self.capacity(slots) {
            slots = self.home.table_size(2 * slots);
        }
        self.resize(slots)
    }

    fn step<Q: Key + ?Sized>(&self, key: &Q) -> Option<usize> {
        let Some(function) = &self.step else {
            return Some(1);
        };
        // Only a step coprime to m visits every slot. The search ends by m − 1, which is one.
        let m = self.slots();
        (1 + function.hash(key, m - 1)?..m).find(|&step| gcd(step, m) == 1)
    }

    /// Follows the key's probe sequence; `None` for a key outside the universe.
    fn walk<Q: Key + ?Sized>(&self, key: &Q) -> Option<Walk> {
        let mut slot = self.home.hash(key, self.slots())?;
        let step = self.step(key)?;
        let mut first_tombstone = None;
        let mut probes = 1;
        loop {
            match &self.slots[slot] {
                Slot::Full(stored, _) if stored.form() == key.form() => break,
                Slot::Full(..) => {}
                // The key may still lie further on, so the walk cannot stop here.
                Slot::Tombstone => first_tombstone = first_tombstone.or(Some(slot)),
                Slot::Empty => {
                    slot = first_tombstone.unwrap_or(slot);
                    break;
                }
            }
            slot = (slot + step) % self.slots();
            probes += 1;
        }
        Some(Walk { slot, probes })
    }

    /// Moves back each later key of the run whose probe sequence crosses the empty slot `gap`.
    fn close_gap(&mut self, mut gap: usize) {
        let m = self.slots();
        let mut slot = (gap + 1) % m;
        while let Slot::Full(key, _) = &self.slots[slot] {
            let home = self.home.hash(key, m);
            let home = home.expect("a stored key is in the universe");
            let distance_from = |start: usize| (slot + m - start) % m;
            if distance_from(home) >= distance_from(gap) {
                self.slots.swap(gap, slot);
                gap = slot;
            }
            slot = (slot + 1) % m;
        }
    }
}

impl<K: Key, V, H: HashFunction> Search<K, V> for OpenAddressing<K, V, H> {
    fn probe<Q: Key + ?Sized>(&self, key: &Q) -> Probed<'_, V>
    where
        K: Borrow<Q>,
    {
        let Some(Walk { slot, probes }) = self.walk(key) else {
            return Probed::new(None, 0);
        };
        match &self.slots[slot] {
            Slot::Full(_, value) => Probed::new(Some(value), probes),
            Slot::Empty | Slot::Tombstone => Probed::new(None, probes),
        }
    }

    fn len(&self) -> usize {
        self.len
    }
}

impl<K: Key, V, H: HashFunction> Dictionary<K, V> for OpenAddressing<K, V, H> {
    fn insert(&mut self, key: K, value: V) -> Result<Option<V>, Error> {
        let slot = self.walk(&key).ok_or(Error::OutsideUniverse)?.slot;
        match mem::replace(&mut self.slots[slot], Slot::Full(key, value)) {
            Slot::Full(_, old) => return Ok(Some(old)),
            Slot::Tombstone => self.tombstones -= 1,
            Slot::Empty => {}
        }
        self.len += 1;
        self.keep_load()?;
        Ok(None)
    }

    fn delete<Q: Key + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let slot = self.walk(key)?.slot;
        let value = match mem::take(&mut self.slots[slot]) {
            Slot::Full(_, value) => value,
            free => {
                self.slots[slot] = free;
                return None;
            }
        };
        self.len -= 1;
        if self.step.is_some() {
            self.slots[slot] = Slot::Tombstone;
            self.tombstones += 1;
        } else {
            self.close_gap(slot);
        }
        Some(value)
    }
}
