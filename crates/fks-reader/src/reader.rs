//! The way to read an index that may be compressed.

use core::convert::Infallible;

use fks_format::{Key, Shard, ValueType};

use crate::about::methods_about_files;
use crate::all_values::AllValues;
use crate::as_number;
use crate::error::Error;
use crate::file::access::Decoded;
use crate::file::batch::Batch;
use crate::file::index_file::IndexFile;
use crate::ids;
use crate::index::{Files, Index};
use crate::iter::{stored_keys, stored_pairs};
use crate::stored::Stored;
#[cfg(feature = "std")]
use crate::subset::{RoutedElsewhere, Subset};

/// Reads any index, compressed or not.
///
/// An [`Index`] lends the file's own bytes, so it refuses a compressed file. A `Reader` does the
/// same lookup and then decodes that one value, into a buffer that you keep from call to call. It
/// takes no lock, and values that the file holds plain are still not copied.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("orders.fks");
/// let mut builder = fks_builder::Builder::new().compress(true);
/// for order in 0..2000 {
///     builder.insert(format!("order-{order}"), format!("{{\"id\":{order},\"paid\":true}}"))?;
/// }
/// builder.write_to_path(&path)?;
///
/// let reader = fks_reader::Reader::load(&path)?;
/// let mut buffer = Vec::new();
/// assert_eq!(reader.get("order-7", &mut buffer), Some(&br#"{"id":7,"paid":true}"#[..]));
///
/// for value in reader.get_many(["order-8", "order-9"]).flatten() {
///     assert!(value.read(&mut buffer).ends_with(b"true}"));
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// `T` is what it reads: an [`Index`] over some bytes, or a `Subset` of a directory's shards.
#[derive(Debug, Clone)]
pub struct Reader<T = Index>(pub(crate) T);

impl<B: AsRef<[u8]>> Reader<Index<B>> {
    /// Like [`Index::from_bytes`].
    ///
    /// # Errors
    ///
    /// If the header is not sound or the length is not the one that it states.
    pub fn from_bytes(bytes: B) -> Result<Self, Error> {
        let files = Files::one(IndexFile::new(bytes).map_err(Error::Bytes)?);
        Ok(Self(Index { files }))
    }

    /// The value of `key`. If it is compressed it is decoded into `buffer`, as by [`Stored::read`].
    #[cfg(feature = "std")]
    #[inline]
    pub fn get<'a>(&'a self, key: impl Key, buffer: &'a mut Vec<u8>) -> Option<&'a [u8]> {
        Some(self.find(key)?.read(buffer))
    }

    /// The value of `key`, not yet decoded.
    #[inline(always)]
    pub fn find(&self, key: impl Key) -> Option<Stored<'_>> {
        let key = key.key_bytes();
        self.0.route(key.as_ref()).find(key.as_ref())
    }

    /// Whether `key` is in the index. No value is decoded.
    #[inline(always)]
    pub fn contains(&self, key: impl Key) -> bool {
        self.0.contains(key)
    }

    /// Like [`Index::get_u64`].
    #[inline]
    pub fn get_u64(&self, key: impl Key) -> Option<u64> {
        if self.value_type() != ValueType::Bytes {
            return self.0.get_u64(key);
        }
        unsigned(ValueType::Bytes, self.find(key)?)
    }

    /// Like [`Index::get_i64`].
    #[inline]
    pub fn get_i64(&self, key: impl Key) -> Option<i64> {
        self.0.get_i64(key)
    }

    /// Like [`Index::get_f64`].
    #[inline]
    pub fn get_f64(&self, key: impl Key) -> Option<f64> {
        self.0.get_f64(key)
    }

    /// Like [`Index::get_row`].
    #[inline]
    pub fn get_row(&self, key: impl Key) -> Option<u64> {
        self.0.get_row(key)
    }

    /// Like [`Index::get_all`].
    #[inline]
    pub fn get_all(&self, key: impl Key) -> impl ExactSizeIterator<Item = Stored<'_>> + Clone {
        let key = key.key_bytes();
        AllValues::stored(self.0.route(key.as_ref()), key.as_ref())
    }

    /// Like [`Index::key_of`].
    pub fn key_of(&self, id: u64) -> Option<Stored<'_>> {
        ids::key_of(self.0.files(), id).map(|(file, key)| file.view().stored_key(key))
    }

    /// Like [`Index::next_id`].
    pub fn next_id(&self) -> Option<u64> {
        self.0.next_id()
    }

    /// What [`find`](Self::find) gives for each of `keys`, in order, in the manner of
    /// [`Index::get_many`].
    pub fn get_many<I>(&self, keys: I) -> impl Iterator<Item = Option<Stored<'_>>>
    where
        I: IntoIterator<Item: Key>,
    {
        let route = |key: &[u8]| Ok::<_, Infallible>(self.0.route(key));
        Batch::new(Decoded, keys.into_iter(), self.0.files(), route).map(|Ok(value)| value)
    }

    /// Every key with its value, as from [`Index::iter`].
    pub fn iter(&self) -> impl Iterator<Item = (Stored<'_>, Stored<'_>)> {
        stored_pairs(self.0.files())
    }

    /// Like [`Index::keys`].
    pub fn keys(&self) -> impl Iterator<Item = Stored<'_>> {
        stored_keys(self.files())
    }

    /// Like [`Index::values`].
    pub fn values(&self) -> impl Iterator<Item = Stored<'_>> {
        self.iter().map(|(_, value)| value)
    }

    /// The same files as an [`Index`], which needs no buffer; `None` if any is compressed.
    #[inline]
    pub fn plain(&self) -> Option<&Index<B>> {
        (!self.0.files.is_compressed()).then_some(&self.0)
    }

    methods_about_files!();

    #[inline]
    fn files(&self) -> &[IndexFile<B>] {
        self.0.files()
    }

    /// Like [`Index::shard`].
    pub fn shard(&self) -> Option<Shard> {
        self.0.shard()
    }

    /// Like [`Index::with_instructions`], and no more part of the interface.
    #[doc(hidden)]
    pub fn with_instructions(self, instructions: fks_format::vector::Instructions) -> Option<Self> {
        self.0.with_instructions(instructions).map(Self)
    }
}

/// Some of a directory's shards. A key of any other gives [`RoutedElsewhere`], as in a [`Subset`].
#[cfg(feature = "std")]
impl Reader<Subset> {
    /// The value of `key`. If it is compressed it is decoded into `buffer`, as by [`Stored::read`].
    ///
    /// # Errors
    ///
    /// If the key belongs to a shard that was not chosen.
    #[inline]
    pub fn get<'a>(
        &'a self,
        key: impl Key,
        buffer: &'a mut Vec<u8>,
    ) -> Result<Option<&'a [u8]>, RoutedElsewhere> {
        Ok(self.find(key)?.map(|value| value.read(buffer)))
    }

    /// The value of `key`, not yet decoded.
    ///
    /// # Errors
    ///
    /// If the key belongs to a shard that was not chosen.
    #[inline]
    pub fn find(&self, key: impl Key) -> Result<Option<Stored<'_>>, RoutedElsewhere> {
        let key = key.key_bytes();
        Ok(self.0.route(key.as_ref())?.find(key.as_ref()))
    }

    /// Like [`Subset::contains`].
    #[inline]
    pub fn contains(&self, key: impl Key) -> Result<bool, RoutedElsewhere> {
        self.0.contains(key)
    }

    /// Like [`Subset::get_u64`].
    #[inline]
    pub fn get_u64(&self, key: impl Key) -> Result<Option<u64>, RoutedElsewhere> {
        Ok(self
            .find(key)?
            .and_then(|value| unsigned(self.value_type(), value)))
    }

    /// Like [`Subset::get_i64`].
    #[inline]
    pub fn get_i64(&self, key: impl Key) -> Result<Option<i64>, RoutedElsewhere> {
        self.0.get_i64(key)
    }

    /// Like [`Subset::get_f64`].
    #[inline]
    pub fn get_f64(&self, key: impl Key) -> Result<Option<f64>, RoutedElsewhere> {
        self.0.get_f64(key)
    }

    /// Like [`Subset::get_row`].
    #[inline]
    pub fn get_row(&self, key: impl Key) -> Result<Option<u64>, RoutedElsewhere> {
        self.0.get_row(key)
    }

    /// Like [`Subset::get_all`].
    ///
    /// # Errors
    ///
    /// If the key belongs to a shard that was not chosen.
    #[inline]
    pub fn get_all(
        &self,
        key: impl Key,
    ) -> Result<impl ExactSizeIterator<Item = Stored<'_>> + Clone, RoutedElsewhere> {
        let key = key.key_bytes();
        Ok(AllValues::stored(self.0.route(key.as_ref())?, key.as_ref()))
    }

    /// What `find` gives for each of `keys`, in order, in the manner of [`Index::get_many`].
    pub fn get_many<I>(
        &self,
        keys: I,
    ) -> impl Iterator<Item = Result<Option<Stored<'_>>, RoutedElsewhere>>
    where
        I: IntoIterator<Item: Key>,
    {
        let route = |key: &[u8]| self.0.route(key);
        Batch::new(Decoded, keys.into_iter(), self.files(), route)
    }

    /// The keys of the chosen shards with their values, as from [`Index::iter`].
    pub fn iter(&self) -> impl Iterator<Item = (Stored<'_>, Stored<'_>)> {
        stored_pairs(self.files())
    }

    /// Like [`Index::keys`].
    pub fn keys(&self) -> impl Iterator<Item = Stored<'_>> {
        stored_keys(self.files())
    }

    /// Like [`Index::values`].
    pub fn values(&self) -> impl Iterator<Item = Stored<'_>> {
        self.iter().map(|(_, value)| value)
    }

    /// The same shards as a [`Subset`], which needs no buffer; `None` if any is compressed.
    pub fn plain(&self) -> Option<&Subset> {
        (!self.0.held.files.is_compressed()).then_some(&self.0)
    }

    methods_about_files!();

    #[inline]
    fn files(&self) -> &[IndexFile<crate::Storage>] {
        self.0.files()
    }

    /// Like [`Subset::shard_count`].
    pub fn shard_count(&self) -> u32 {
        self.0.shard_count()
    }
}

/// The integer in `value`, which may be coded even if it has 8 bytes.
#[inline]
fn unsigned(value_type: ValueType, value: Stored<'_>) -> Option<u64> {
    as_number::unsigned(value_type, value.copy_to(&mut [0; 8])?)
}
