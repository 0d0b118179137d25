//! What every hash function offers.

use crate::key::Key;

/// One function from a universe of keys to the slots of a table of any size.
pub trait HashFunction {
    /// The key's slot, below `slots`; `None` for a key outside the universe, whatever the size.
    ///
    /// # Panics
    /// May panic if `slots` is zero.
    fn hash<K: Key + ?Sized>(&self, key: &K, slots: usize) -> Option<usize>;

    /// The smallest table size, from `at_least` up, that suits this function.
    fn table_size(&self, at_least: usize) -> usize {
        at_least.next_power_of_two()
    }
}
