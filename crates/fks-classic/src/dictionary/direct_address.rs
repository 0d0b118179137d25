use std::borrow::Borrow;
use std::marker::PhantomData;

use super::operations::{Dictionary, Probed, Search};
use crate::error::Error;
use crate::key::Key;

/// Direct addressing: a slot for every key of the universe, so one probe and no hashing.
#[derive(Debug, Clone)]
pub struct DirectAddress<K, V> {
    slots: Vec<Option<V>>,
    len: usize,
    key: PhantomData<K>,
}

impl<K, V> DirectAddress<K, V> {
    /// A table for the keys below `universe`. The strings of up to two bytes need 65,793.
    ///
    /// # Errors
    /// When that many slots cannot be allocated.
    pub fn new(universe: usize) -> Result<Self, Error> {
        let mut slots = Vec::new();
        slots
            .try_reserve_exact(universe)
            .map_err(|_| Error::Parameter("the universe must fit in memory; hash a larger one"))?;
        slots.resize_with(universe, || None);
        Ok(Self {
            slots,
            len: 0,
            key: PhantomData,
        })
    }

    fn address<Q: Key + ?Sized>(&self, key: &Q) -> Option<usize> {
        let address = usize::try_from(key.form().number()?).ok()?;
        (address < self.slots.len()).then_some(address)
    }
}

impl<K: Key, V> Search<K, V> for DirectAddress<K, V> {
    fn probe<Q: Key + ?Sized>(&self, key: &Q) -> Probed<'_, V>
    where
        K: Borrow<Q>,
    {
        match self.address(key) {
            Some(address) => Probed::new(self.slots[address].as_ref(), 1),
            None => Probed::new(None, 0),
        }
    }

    fn len(&self) -> usize {
        self.len
    }
}

impl<K: Key, V> Dictionary<K, V> for DirectAddress<K, V> {
    fn insert(&mut self, key: K, value: V) -> Result<Option<V>, Error> {
        let address = self.address(&key).ok_or(Error::OutsideUniverse)?;
        let old = self.slots[address].replace(value);
        self.len += usize::from(old.is_none());
        Ok(old)
    }

    fn delete<Q: Key + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let address = self.address(key)?;
        let old = self.slots[address].take()?;
        self.len -= 1;
        Some(old)
    }
}
