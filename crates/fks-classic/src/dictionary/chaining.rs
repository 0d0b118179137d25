use std::borrow::Borrow;
use std::mem;

use super::operations::{Dictionary, Probed, Search, empty_slots};
use crate::error::Error;
use crate::hash::HashFunction;
use crate::key::Key;

/// Chaining: each slot holds a list of the keys that hash to it.
///
/// The table doubles when it has more keys than slots. A search probes the slot, then each entry
/// of its chain up to the key.
#[derive(Debug, Clone)]
pub struct Chaining<K, V, H> {
    function: H,
    chains: Vec<Vec<(K, V)>>,
    len: usize,
}

impl<K: Key, V, H: HashFunction> Chaining<K, V, H> {
    /// A small empty table.
    pub fn new(function: H) -> Self {
        Self {
            chains: empty_slots(function.table_size(8)),
            function,
            len: 0,
        }
    }

    /// Moves the keys to a table of exactly `slots` slots, which it keeps until it must grow.
    ///
    /// # Errors
    /// When `slots` is zero or less than the number of keys.
    pub fn resize(&mut self, slots: usize) -> Result<(), Error> {
        if slots < self.len.max(1) {
            return Err(Error::Parameter(
                "a table needs at least one slot, and one for each key",
            ));
        }
        let old = mem::replace(&mut self.chains, empty_slots(slots));
        for (key, value) in old.into_iter().flatten() {
            let slot = self.slot(&key).expect("a stored key is in the universe");
            self.chains[slot].push((key, value));
        }
        Ok(())
    }

    /// The number of slots, m.
    pub fn slots(&self) -> usize {
        self.chains.len()
    }

    fn slot<Q: Key + ?Sized>(&self, key: &Q) -> Option<usize> {
        self.function.hash(key, self.slots())
    }

    fn position<Q: Key + ?Sized>(&self, slot: usize, key: &Q) -> Option<usize> {
        let mut chain = self.chains[slot].iter();
        chain.position(|(stored, _)| stored.form() == key.form())
    }
}

impl<K: Key, V, H: HashFunction> Search<K, V> for Chaining<K, V, H> {
    fn probe<Q: Key + ?Sized>(&self, key: &Q) -> Probed<'_, V>
    where
        K: Borrow<Q>,
    {
        let Some(slot) = self.slot(key) else {
            return Probed::new(None, 0);
        };
        let chain = &self.chains[slot];
        match self.position(slot, key) {
            Some(at) => Probed::new(Some(&chain[at].1), 1 + (at + 1)),
            None => Probed::new(None, 1 + chain.len()),
        }
    }

    fn len(&self) -> usize {
        self.len
    }
}

impl<K: Key, V, H: HashFunction> Dictionary<K, V> for Chaining<K, V, H> {
    fn insert(&mut self, key: K, value: V) -> Result<Option<V>, Error> {
        let slot = self.slot(&key).ok_or(Error::OutsideUniverse)?;
        if let Some(at) = self.position(slot, &key) {
            return Ok(Some(mem::replace(&mut self.chains[slot][at].1, value)));
        }
        self.chains[slot].push((key, value));
        self.len += 1;
        if self.len > self.slots() {
            self.resize(self.function.table_size(2 * self.slots()))?;
        }
        Ok(None)
    }

    fn delete<Q: Key + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let slot = self.slot(key)?;
        let at = self.position(slot, key)?;
        self.len -= 1;
        Some(self.chains[slot].swap_remove(at).1)
    }
}
