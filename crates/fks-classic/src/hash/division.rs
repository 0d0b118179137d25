use super::field::reduce;
use super::function::HashFunction;
use crate::key::{Key, KeyForm};

/// The division method, k mod m, for integers and strings of any length.
///
/// It is one fixed function: the multiples of m all land in slot 0.
#[derive(Debug, Clone, Copy, Default)]
pub struct Division;

impl HashFunction for Division {
    fn hash<K: Key + ?Sized>(&self, key: &K, slots: usize) -> Option<usize> {
        Some(match key.form() {
            KeyForm::Integer(number) => reduce(number, slots),
            KeyForm::Bytes(bytes) => bytes.iter().fold(0, |rest, &byte| {
                ((rest as u128 * 256 + u128::from(byte) + 1) % slots as u128) as usize
            }),
        })
    }

    /// A prime, since a power of two would see only the key's last bits.
    fn table_size(&self, at_least: usize) -> usize {
        (at_least..usize::MAX)
            .find(|&size| primal_check::miller_rabin(size as u64))
            .unwrap_or(at_least)
    }
}
