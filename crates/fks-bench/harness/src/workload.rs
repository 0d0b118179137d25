//! The records that the stores hold and the queries put to them.

use rayon::slice::ParallelSliceMut;

use crate::{
    packed::Packed,
    shape::{ShapeName, Values},
    sys::fast_hash,
};

pub struct Workload {
    pub shape: ShapeName,
    pub keys: Packed,
    pub values: Packed,
    /// Present keys, laid out in the order of use so that fetching them costs next to nothing.
    pub hits: Packed,
    /// What a timed lookup of each of `hits` must give.
    pub answers: Vec<u64>,
    /// As many absent keys of the same kind.
    pub misses: Packed,
}

impl Workload {
    /// `rows` names the record that each hit asks for.
    pub fn new(
        shape: ShapeName,
        keys: Packed,
        values: Packed,
        rows: &[usize],
        misses: Packed,
    ) -> Self {
        let answer = |&row: &usize| shape.values().word(values.get(row));
        Self {
            shape,
            hits: Packed::new(rows.len(), |at, out| {
                out.extend(keys.get(rows[at as usize]))
            }),
            answers: rows.iter().map(answer).collect(),
            keys,
            values,
            misses,
        }
    }

    /// The number of records.
    pub fn count(&self) -> usize {
        self.keys.len()
    }

    pub fn records(&self) -> impl ExactSizeIterator<Item = (&[u8], &[u8])> {
        self.keys.iter().zip(self.values.iter())
    }

    /// The records for stores that want them sorted: by bytes, or as little-endian integers.
    pub fn sorted(&self, as_integers: bool) -> impl Iterator<Item = (&[u8], &[u8])> {
        // Sorting on a copied prefix spares most comparisons a cache miss.
        let prefix = |key: &[u8]| {
            let mut bytes = [0; 8];
            let length = key.len().min(8);
            bytes[..length].copy_from_slice(&key[..length]);
            if as_integers {
                u64::from_le_bytes(bytes)
            } else {
                u64::from_be_bytes(bytes)
            }
        };
        let with_prefix = |(key, value)| (prefix(key), key, value);
        let mut order: Vec<(u64, &[u8], &[u8])> = self.records().map(with_prefix).collect();
        order.par_sort_unstable();
        order.into_iter().map(|(_, key, value)| (key, value))
    }

    /// The bytes of the keys and values. Row numbers are not given by the user and do not count.
    pub fn payload(&self) -> u64 {
        let values = match self.shape.values() {
            Values::Row => 0,
            _ => self.values.total_bytes(),
        };
        (self.keys.total_bytes() + values) as u64
    }

    /// A hash of the records, which tells files kept from this workload from those of another.
    pub fn fingerprint(&self) -> u64 {
        let parts = [self.keys.fingerprint(), self.values.fingerprint()];
        fast_hash(bytemuck::bytes_of(&parts))
    }
}
