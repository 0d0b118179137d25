//! Some of the shards of a data set.

use std::fmt;

use fks_format::{Key, MAX_SHARDS, ValueType, shard_of};

use crate::about::methods_about_files;
use crate::all_values::AllValues;
use crate::as_number;
use crate::file::access::Lent;
use crate::file::batch::Batch;
use crate::file::index_file::IndexFile;
use crate::index::Index;
use crate::iter::Iter;
use crate::storage::Storage;

/// The shards of a directory that one process serves, from
/// [`OpenOptions::open_subset`](crate::OpenOptions::open_subset).
///
/// It has the methods of an [`Index`]. Those that count or list keys see only the chosen shards.
/// Those that take a key cannot tell whether one of another shard exists, and say so:
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # let mut builder = fks_builder::Builder::new().shards(7);
/// # builder.insert("apple", "red")?;
/// # builder.write_to_path(&dir)?;
/// let subset = fks_reader::OpenOptions::new().load_subset(&dir, [2, 3])?;
/// assert_eq!(subset.get("apple"), Ok(Some(&b"red"[..])));
/// assert_eq!(subset.get(1).unwrap_err().shard, 4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Subset {
    /// The chosen shards' files. This index would route keys as if these were all the shards, so
    /// its routing is never used.
    pub(crate) held: Index,
    /// For each shard of the data set, its place in `held`, or an out-of-range number if it was not
    /// chosen.
    places: Box<[u16]>,
}

/// A [`Subset`] was asked for a key of a shard that it does not hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the key belongs to shard {shard}, which is not open here")]
#[non_exhaustive]
pub struct RoutedElsewhere {
    /// The number of the shard to ask.
    pub shard: u32,
}

/// Sorts shard numbers. It stops at one that no directory has, so an endless range is an error.
pub(crate) fn choose(shards: impl IntoIterator<Item = u32>) -> Vec<u32> {
    let mut chosen = std::collections::BTreeSet::new();
    for number in shards {
        chosen.insert(number);
        if number >= MAX_SHARDS {
            break;
        }
    }
    chosen.into_iter().collect()
}

impl Subset {
    pub(crate) fn new(held: Index) -> Self {
        let mut places = Vec::new();
        let shards = held.files().iter().flat_map(|t| t.shape.header.shard);
        for (place, shard) in (0..).zip(shards) {
            places.resize(shard.count as usize, u16::MAX);
            places[shard.number as usize] = place;
        }
        let places = places.into();
        Self { held, places }
    }

    /// The value of `key`, or `None` if the data set lacks it.
    ///
    /// # Errors
    ///
    /// If the key belongs to a shard that was not chosen.
    #[inline]
    pub fn get(&self, key: impl Key) -> Result<Option<&[u8]>, RoutedElsewhere> {
        let key = key.key_bytes();
        Ok(self.route(key.as_ref())?.get(key.as_ref()))
    }

    /// Like [`Index::contains`].
    #[inline]
    pub fn contains(&self, key: impl Key) -> Result<bool, RoutedElsewhere> {
        Ok(self.get(key)?.is_some())
    }

    /// Like [`Index::get_u64`].
    #[inline]
    pub fn get_u64(&self, key: impl Key) -> Result<Option<u64>, RoutedElsewhere> {
        self.number(key, as_number::unsigned)
    }

    /// Like [`Index::get_i64`].
    #[inline]
    pub fn get_i64(&self, key: impl Key) -> Result<Option<i64>, RoutedElsewhere> {
        self.number(key, as_number::signed)
    }

    /// Like [`Index::get_f64`].
    #[inline]
    pub fn get_f64(&self, key: impl Key) -> Result<Option<f64>, RoutedElsewhere> {
        self.number(key, as_number::float)
    }

    /// Like [`Index::get_row`].
    #[inline]
    pub fn get_row(&self, key: impl Key) -> Result<Option<u64>, RoutedElsewhere> {
        self.number(key, as_number::row)
    }

    /// This decodes the value if need be, so that a `Reader` can use it too.
    #[inline]
    fn number<T>(
        &self,
        key: impl Key,
        convert: impl Fn(ValueType, &[u8]) -> Option<T>,
    ) -> Result<Option<T>, RoutedElsewhere> {
        let key = key.key_bytes();
        let found = self.route(key.as_ref())?.find(key.as_ref());
        let mut buffer = [0; 8];
        let value = found.and_then(|value| value.as_plain().or_else(|| value.copy_to(&mut buffer)));
        Ok(value.and_then(|value| convert(self.value_type(), value)))
    }

    /// All values of `key`, as from [`Index::get_all`].
    ///
    /// # Errors
    ///
    /// If the key belongs to a shard that was not chosen.
    #[inline]
    pub fn get_all(&self, key: impl Key) -> Result<AllValues<'_>, RoutedElsewhere> {
        let key = key.key_bytes();
        Ok(AllValues::new(self.route(key.as_ref())?, key.as_ref()))
    }

    /// What [`get`](Self::get) gives for each of `keys`, in order, in the manner of
    /// [`Index::get_many`].
    pub fn get_many<I>(
        &self,
        keys: I,
    ) -> impl Iterator<Item = Result<Option<&[u8]>, RoutedElsewhere>>
    where
        I: IntoIterator<Item: Key>,
    {
        Batch::new(Lent, keys.into_iter(), self.held.files(), |key: &[u8]| {
            self.route(key)
        })
    }

    /// The number of shards in the whole data set, for [`shard_of`].
    pub fn shard_count(&self) -> u32 {
        self.places.len() as u32
    }

    /// The keys of the chosen shards with their values, as from [`Index::iter`].
    pub fn iter(&self) -> Iter<'_> {
        self.held.iter()
    }

    /// Like [`Index::keys`].
    pub fn keys(&self) -> impl Iterator<Item = &[u8]> {
        self.held.keys()
    }

    /// Like [`Index::values`].
    pub fn values(&self) -> impl Iterator<Item = &[u8]> {
        self.held.values()
    }

    methods_about_files!();

    #[inline]
    pub(crate) fn files(&self) -> &[IndexFile<Storage>] {
        self.held.files()
    }

    #[inline]
    pub(crate) fn route(&self, key: &[u8]) -> Result<&IndexFile<Storage>, RoutedElsewhere> {
        let shard = shard_of(key, self.shard_count());
        let place = usize::from(self.places[shard as usize]);
        let file = self.held.files().get(place);
        file.ok_or(RoutedElsewhere { shard })
    }
}

impl<'a> IntoIterator for &'a Subset {
    type Item = (&'a [u8], &'a [u8]);
    type IntoIter = Iter<'a>;

    fn into_iter(self) -> Iter<'a> {
        self.iter()
    }
}

impl fmt::Debug for Subset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subset")
            .field("held", &self.held)
            .field("shard_count", &self.shard_count())
            .finish()
    }
}
