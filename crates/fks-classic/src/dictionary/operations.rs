//! What every scheme offers.

use std::borrow::Borrow;

use crate::error::Error;
use crate::key::Key;

/// The answer to a search, and what it cost.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Probed<'a, V> {
    /// The key's value, if it is present.
    pub value: Option<&'a V>,
    /// How many array cells and chain entries the search read.
    pub probes: usize,
}

impl<'a, V> Probed<'a, V> {
    pub(crate) fn new(value: Option<&'a V>, probes: usize) -> Self {
        Self { value, probes }
    }
}

/// What static and dynamic tables share. A key outside the universe is absent.
pub trait Search<K, V> {
    /// Searches for `key`, counting the probes.
    fn probe<Q: Key + ?Sized>(&self, key: &Q) -> Probed<'_, V>
    where
        K: Borrow<Q>;

    /// The value of `key`.
    fn search<Q: Key + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.probe(key).value
    }

    /// The number of keys.
    fn len(&self) -> usize;

    /// Whether there are no keys.
    fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

/// A table with insert, search and delete.
pub trait Dictionary<K, V>: Search<K, V> {
    /// Stores `value` under `key`, and returns the value it replaces.
    ///
    /// # Errors
    /// [`Error::OutsideUniverse`], which leaves the table as it was.
    fn insert(&mut self, key: K, value: V) -> Result<Option<V>, Error>;

    /// Removes `key`, and returns its value.
    fn delete<Q: Key + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>;
}

pub(super) fn empty_slots<T: Default>(count: usize) -> Vec<T> {
    std::iter::repeat_with(T::default).take(count).collect()
}
