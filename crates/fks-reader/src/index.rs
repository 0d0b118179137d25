//! The public interface of an index, whether one file or many shards.

use core::convert::Infallible;
use core::fmt;

#[cfg(doc)]
use fks_format::ValueType;
use fks_format::vector::{Cpu, Instructions};
use fks_format::{FormatError, Key, Shard};

use crate::about::methods_about_files;
use crate::all_values::AllValues;
use crate::as_number;
use crate::error::Error;
use crate::file::access::Lent;
use crate::file::batch::Batch;
use crate::file::form::{WORD_KEYS, WORD_PAIRS};
use crate::file::index_file::IndexFile;
use crate::file::matcher::Counting;
use crate::ids;
use crate::iter::Iter;
use crate::storage::Storage;

/// A read-only map from keys to values, over the bytes `B` of an index file or of its shards.
///
/// It is `Send` and `Sync`: share one among all threads.
#[derive(Clone)]
pub struct Index<B = Storage> {
    pub(crate) files: Files<B>,
}

#[derive(Clone)]
#[allow(
    clippy::large_enum_variant,
    reason = "a box would add a read to every lookup"
)]
pub(crate) enum Files<B> {
    One(IndexFile<B>),
    /// One file that has word keys, so that a single test leads to its inlined lookup.
    WordKeys(IndexFile<B>),
    /// The same, with values that [`Index::get_u64`] may take as they are.
    WordPairs(IndexFile<B>),
    /// Every shard of a data set, in order. Never empty.
    #[cfg(feature = "std")]
    Shards {
        files: Box<[IndexFile<B>]>,
        /// Whether any shard is compressed.
        is_compressed: bool,
    },
}

impl<B> Files<B> {
    pub fn one(file: IndexFile<B>) -> Self {
        let value_type = file.shape.header.value_type;
        if file.shape.form.has_word_pairs() && as_number::unsigned(value_type, &[0; 8]).is_some() {
            Self::WordPairs(file)
        } else if file.shape.form.kind == WORD_KEYS {
            Self::WordKeys(file)
        } else {
            Self::One(file)
        }
    }

    #[cfg(feature = "std")]
    pub fn shards(files: Vec<IndexFile<B>>) -> Self {
        Self::Shards {
            is_compressed: files.iter().any(|file| file.shape.coding.is_compressed()),
            files: files.into(),
        }
    }

    #[inline(always)]
    pub fn is_compressed(&self) -> bool {
        match self {
            Self::One(file) | Self::WordKeys(file) | Self::WordPairs(file) => {
                file.shape.coding.is_compressed()
            }
            #[cfg(feature = "std")]
            Self::Shards { is_compressed, .. } => *is_compressed,
        }
    }

    #[inline(always)]
    fn lone(&self) -> Option<&IndexFile<B>> {
        match self {
            Self::One(file) | Self::WordKeys(file) | Self::WordPairs(file) => Some(file),
            #[cfg(feature = "std")]
            Self::Shards { .. } => None,
        }
    }
}

impl<B: AsRef<[u8]>> Index<B> {
    /// Reads an index from bytes at any alignment, such as a `Vec<u8>` or `include_bytes!`.
    ///
    /// # Errors
    ///
    /// If the header is not sound, the length is not the one that it states, or the index is
    /// compressed, which needs a [`Reader`](crate::Reader). Damage further in is
    /// found by [`verify`](Self::verify).
    pub fn from_bytes(bytes: B) -> Result<Self, Error> {
        let files = Files::one(IndexFile::new(bytes).map_err(Error::Bytes)?);
        let index = Self { files };
        index.refuse_compressed()?;
        Ok(index)
    }

    /// The value of `key`, borrowed from the file. In a set it is empty, and in a multimap it is
    /// the first.
    #[inline(always)]
    pub fn get(&self, key: impl Key) -> Option<&[u8]> {
        self.get_as(key, Some)
    }

    /// Gives the value of `key` to `convert`, which is compiled into each path with what that path
    /// knows of the value's length.
    #[inline(always)]
    fn get_as<'a, T>(
        &'a self,
        key: impl Key,
        convert: impl Fn(&'a [u8]) -> Option<T>,
    ) -> Option<T> {
        let bytes = key.key_bytes();
        let is_word = is_word(&bytes);
        match (&self.files, bytes.as_ref()) {
            (Files::WordPairs(file), key) if is_word => convert(file.get_word::<WORD_PAIRS>(key)?),
            (Files::WordKeys(file), key) if is_word => convert(file.get_word::<WORD_KEYS>(key)?),
            (Files::One(file) | Files::WordKeys(file) | Files::WordPairs(file), key) => {
                convert(file.get(key)?)
            }
            #[cfg(feature = "std")]
            (Files::Shards { .. }, key) => convert(self.route_and_get(key)?),
        }
    }

    /// This is kept out of `get`, so that lookups in a single file need fewer registers.
    #[cfg(feature = "std")]
    #[inline(never)]
    fn route_and_get(&self, key: &[u8]) -> Option<&[u8]> {
        self.route(key).get(key)
    }

    /// Whether `key` is in the index.
    #[inline(always)]
    pub fn contains(&self, key: impl Key) -> bool {
        self.get(key).is_some()
    }

    /// The value of `key` as an integer, in an index of [`ValueType::U64`], [`ValueType::Row`] or
    /// [`ValueType::Id`].
    ///
    /// In an index of [`ValueType::Bytes`] a value of exactly 8 bytes is read as little-endian. All
    /// else gives `None`. Decimal text is never parsed: build from it with `--value-type u64`.
    #[inline(always)]
    pub fn get_u64(&self, key: impl Key) -> Option<u64> {
        if is_word(&key.key_bytes()) && matches!(self.files, Files::WordPairs(_)) {
            return self.get_as(key, fks_format::number::decode_u64);
        }
        self.get_as(
            key,
            #[inline(always)]
            |value| as_number::unsigned(self.value_type(), value),
        )
    }

    /// The value of `key`. Always `None` unless the index is of [`ValueType::I64`].
    ///
    /// ```
    /// use fks_builder::{Builder, IntKey, KeyType, ValueType};
    ///
    /// let mut builder = Builder::new().key_type(KeyType::I64).value_type(ValueType::I64);
    /// builder.insert_i64(IntKey(-7), -300)?;
    /// # let mut file = std::io::Cursor::new(Vec::new());
    /// builder.write_to(&mut file)?;
    ///
    /// let index = fks_reader::Index::from_bytes(file.into_inner())?;
    /// assert_eq!(index.get_i64(IntKey(-7)), Some(-300));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline(always)]
    pub fn get_i64(&self, key: impl Key) -> Option<i64> {
        self.get_as(key, |value| as_number::signed(self.value_type(), value))
    }

    /// The value of `key`. Always `None` unless the index is of [`ValueType::F64`].
    #[inline(always)]
    pub fn get_f64(&self, key: impl Key) -> Option<f64> {
        self.get_as(key, |value| as_number::float(self.value_type(), value))
    }

    /// The 0-based record number of `key`. Always `None` unless the index is of [`ValueType::Row`].
    #[inline(always)]
    pub fn get_row(&self, key: impl Key) -> Option<u64> {
        self.get_as(key, |value| as_number::row(self.value_type(), value))
    }

    /// All values of `key`, in the order of the input; none if it is absent. Only in a multimap are
    /// there ever several. It allocates nothing, and [`len`](ExactSizeIterator::len) counts them in
    /// constant time.
    ///
    /// ```
    /// use fks_builder::{Builder, OnDuplicate};
    ///
    /// let mut builder = Builder::new().on_duplicate(OnDuplicate::All);
    /// builder.insert("apple", "red")?;
    /// builder.insert("apple", "green")?;
    /// # let mut file = std::io::Cursor::new(Vec::new());
    /// builder.write_to(&mut file)?;
    ///
    /// let index = fks_reader::Index::from_bytes(file.into_inner())?;
    /// assert!(index.get_all("apple").eq([&b"red"[..], b"green"]));
    /// assert_eq!(index.get("apple"), Some(&b"red"[..]));
    /// assert_eq!((index.len(), index.value_count()), (1, 2));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline]
    pub fn get_all(&self, key: impl Key) -> AllValues<'_> {
        let key = key.key_bytes();
        AllValues::new(self.route(key.as_ref()), key.as_ref())
    }

    /// The key that has `id` in an id map, in constant time. [`get_u64`](Self::get_u64) gives a
    /// key's id.
    ///
    /// `None` if no key has it, and always if [`next_id`](Self::next_id) is `None`.
    ///
    /// ```
    /// use fks_builder::{Builder, ValueType};
    ///
    /// let mut builder = Builder::new().value_type(ValueType::Id);
    /// for user in ["ann", "ann", "bob"] {
    ///     builder.insert_key(user)?;
    /// }
    /// # let mut file = std::io::Cursor::new(Vec::new());
    /// builder.write_to(&mut file)?;
    ///
    /// let index = fks_reader::Index::from_bytes(file.into_inner())?;
    /// assert_eq!(index.get_u64("bob"), Some(1));
    /// assert_eq!(index.key_of(1), Some(&b"bob"[..]));
    /// assert_eq!(index.next_id(), Some(2));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn key_of(&self, id: u64) -> Option<&[u8]> {
        ids::key_of(self.files(), id).map(|(_, key)| key)
    }

    /// One past the last id that an id map has ever given: the length of an array with a place for
    /// each id. It is more than [`len`](Self::len) if keys were deleted, since their ids stay
    /// unused.
    ///
    /// `None` unless the index is of [`ValueType::Id`]. Also `None` for one of several shards
    /// opened alone, which knows its keys' ids but not the way back.
    pub fn next_id(&self) -> Option<u64> {
        ids::of(self.files()).map(|ids| ids.next)
    }

    /// The value of each of `keys`, in order.
    ///
    /// On an index larger than the CPU's caches this is much faster than a loop over
    /// [`get`](Self::get). It allocates nothing, and takes a hundred keys or so before it gives the
    /// first value.
    pub fn get_many<I>(&self, keys: I) -> impl Iterator<Item = Option<&[u8]>>
    where
        I: IntoIterator<Item: Key>,
    {
        let route = |key: &[u8]| Ok::<_, Infallible>(self.route(key));
        Batch::new(Lent, keys.into_iter(), self.files(), route).map(|Ok(value)| value)
    }

    /// Every key with its value, in no particular order. A key with several values comes once
    /// for each; those pairs are together and in the order of the input.
    ///
    /// On a damaged file it may give wrong pairs or end early: [`verify`](Self::verify) first.
    pub fn iter(&self) -> Iter<'_, B> {
        Iter::new(self.files())
    }

    /// Every key once, in the order of [`iter`](Self::iter).
    pub fn keys(&self) -> impl Iterator<Item = &[u8]> {
        self.iter().keys()
    }

    /// Every value, in the order of [`iter`](Self::iter).
    pub fn values(&self) -> impl Iterator<Item = &[u8]> {
        self.iter().map(|(_, value)| value)
    }

    methods_about_files!();

    /// Which shard this is, if one shard's file was opened alone. It then lacks the other shards'
    /// keys.
    pub fn shard(&self) -> Option<Shard> {
        self.files()[0]
            .shape
            .header
            .shard
            .filter(|_| self.files.lone().is_some())
    }

    /// How many stored keys a lookup of `key` compares. For this project's own measurements;
    /// not part of the interface, and it may go in any release.
    #[doc(hidden)]
    pub fn key_comparisons(&self, key: impl Key) -> u32 {
        let (key, count) = (key.key_bytes(), core::cell::Cell::new(0));
        self.route(key.as_ref())
            .view()
            .get(key.as_ref(), Counting(&count));
        count.get()
    }

    /// This index with lookups that use `instructions`, if the CPU has those. For this project's
    /// own tests and measurements; not part of the interface, and it may go in any release.
    #[doc(hidden)]
    pub fn with_instructions(mut self, instructions: Instructions) -> Option<Self> {
        let cpu = Cpu::with(instructions)?;
        match &mut self.files {
            Files::One(file) | Files::WordKeys(file) | Files::WordPairs(file) => file.set_cpu(cpu),
            #[cfg(feature = "std")]
            Files::Shards { files, .. } => files.iter_mut().for_each(|file| file.set_cpu(cpu)),
        }
        Some(self)
    }

    /// Fails if a file is compressed. Such an index must stay inside a [`Reader`](crate::Reader),
    /// since its own methods would give coded bytes.
    pub(crate) fn refuse_compressed(&self) -> Result<(), Error> {
        let compressed = self
            .files()
            .iter()
            .find(|file| file.shape.coding.is_compressed());
        compressed.map_or(Ok(()), |file| Err(file.blame(FormatError::Compressed)))
    }

    /// The file that would hold `key`.
    #[inline(always)]
    #[cfg_attr(not(feature = "std"), allow(unused_variables))]
    pub(crate) fn route(&self, key: &[u8]) -> &IndexFile<B> {
        match &self.files {
            Files::One(file) | Files::WordKeys(file) | Files::WordPairs(file) => file,
            #[cfg(feature = "std")]
            Files::Shards { files, .. } => {
                &files[fks_format::shard_of(key, files.len() as u32) as usize]
            }
        }
    }

    #[inline]
    pub(crate) fn files(&self) -> &[IndexFile<B>] {
        match &self.files {
            Files::One(file) | Files::WordKeys(file) | Files::WordPairs(file) => {
                core::slice::from_ref(file)
            }
            #[cfg(feature = "std")]
            Files::Shards { files, .. } => files,
        }
    }
}

/// Whether a key's type says that it has 8 bytes, which is decided at compile time. Only then is
/// the lookup of word keys inlined: for slices it would only lengthen the caller's loop.
#[inline(always)]
fn is_word(bytes: &impl AsRef<[u8]>) -> bool {
    size_of_val(bytes) == 8 && bytes.as_ref().len() == 8
}

impl<'a, B: AsRef<[u8]>> IntoIterator for &'a Index<B> {
    type Item = (&'a [u8], &'a [u8]);
    type IntoIter = Iter<'a, B>;

    fn into_iter(self) -> Iter<'a, B> {
        self.iter()
    }
}

impl<B: AsRef<[u8]>> fmt::Debug for Index<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Index")
            .field("keys", &self.len())
            .field("key_type", &self.key_type())
            .field("value_type", &self.value_type())
            .field("files", &self.files().len())
            .finish()
    }
}
