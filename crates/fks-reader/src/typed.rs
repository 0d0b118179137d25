//! Lends the values of an aligned index as structs or as slices of numbers.

use core::fmt;
use core::marker::PhantomData;

use fks_format::Key;

use crate::cast::{self, CastError, Lendable};
use crate::index::Index;
#[cfg(feature = "std")]
use crate::subset::{RoutedElsewhere, Subset};

/// An index whose values are all known to be `T`s, from [`Index::typed`].
///
/// `I` is what it reads: an [`Index`] over some bytes, or a `Subset` of a directory's shards. In a
/// damaged file, a value that is no `T` after all counts as absent.
pub struct Typed<'a, T: ?Sized, I = Index> {
    index: &'a I,
    values: PhantomData<&'a T>,
}

impl<B: AsRef<[u8]>> Index<B> {
    /// A view that lends each value as a `&T`, straight from the file. `T` is any
    /// [`Pod`](bytemuck::Pod) type, such as a `#[repr(C)]` struct or `[f32; 64]`, or a slice such
    /// as `[f32]`.
    ///
    /// The index must have been built with `--align`. Whether the casts work is decided here, once
    /// for all keys, in a step for each shard. The file does not record the type: any with a
    /// fitting size and alignment is accepted, and its bytes are taken as they were given to the
    /// builder.
    ///
    /// ```
    /// # let dir = tempfile::tempdir()?;
    /// # let path = dir.path().join("vectors.fks");
    /// let mut builder = fks_builder::Builder::new().align(align_of::<f32>());
    /// builder.insert("apple", bytemuck::cast_slice(&[0.5f32, -1.0, 2.0]))?;
    /// builder.write_to_path(&path)?;
    ///
    /// let index = fks_reader::Index::load(&path)?;
    /// let vectors = index.typed::<[f32]>()?;
    /// assert_eq!(vectors.get("apple"), Some(&[0.5, -1.0, 2.0][..]));
    /// assert!(index.typed::<[f32; 4]>().is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the index is not aligned enough for `T`, or some value has a length that no `T` has; or
    /// if the bytes given to [`from_bytes`](Self::from_bytes) are themselves not aligned for it.
    pub fn typed<T: Lendable + ?Sized>(&self) -> Result<Typed<'_, T, Self>, CastError> {
        cast::check::<T, B>(self.files()).map(|()| Typed::new(self))
    }
}

impl<'a, T: Lendable + ?Sized, B: AsRef<[u8]>> Typed<'a, T, Index<B>> {
    /// The value of `key`.
    #[inline(always)]
    pub fn get(self, key: impl Key) -> Option<&'a T> {
        self.index.get(key).and_then(T::cast)
    }

    /// The value of each of `keys`, in order, in the manner of [`Index::get_many`].
    pub fn get_many<I>(self, keys: I) -> impl Iterator<Item = Option<&'a T>>
    where
        I: IntoIterator<Item: Key>,
    {
        self.index
            .get_many(keys)
            .map(|value| value.and_then(T::cast))
    }

    /// All values of `key`, as from [`Index::get_all`].
    pub fn get_all(self, key: impl Key) -> impl Iterator<Item = &'a T> {
        self.index.get_all(key).filter_map(T::cast)
    }

    /// Every key with its value, as from [`Index::iter`].
    pub fn iter(self) -> impl Iterator<Item = (&'a [u8], &'a T)> {
        self.index
            .iter()
            .filter_map(|(key, value)| Some((key, T::cast(value)?)))
    }
}

#[cfg(feature = "std")]
impl Subset {
    /// Like [`Index::typed`], for the chosen shards.
    ///
    /// # Errors
    ///
    /// If they are not aligned enough for `T`, or some value has a length that no `T` has.
    pub fn typed<T: Lendable + ?Sized>(&self) -> Result<Typed<'_, T, Self>, CastError> {
        self.held.typed::<T>().map(|_| Typed::new(self))
    }
}

/// A key of a shard that was not chosen gives [`RoutedElsewhere`], as in the [`Subset`] itself.
#[cfg(feature = "std")]
impl<'a, T: Lendable + ?Sized> Typed<'a, T, Subset> {
    /// Like [`Subset::get`].
    #[inline]
    pub fn get(self, key: impl Key) -> Result<Option<&'a T>, RoutedElsewhere> {
        Ok(self.index.get(key)?.and_then(T::cast))
    }

    /// Like [`Subset::get_many`].
    pub fn get_many<I>(
        self,
        keys: I,
    ) -> impl Iterator<Item = Result<Option<&'a T>, RoutedElsewhere>>
    where
        I: IntoIterator<Item: Key>,
    {
        self.index
            .get_many(keys)
            .map(|value| Ok(value?.and_then(T::cast)))
    }

    /// Like [`Subset::get_all`].
    pub fn get_all(self, key: impl Key) -> Result<impl Iterator<Item = &'a T>, RoutedElsewhere> {
        Ok(self.index.get_all(key)?.filter_map(T::cast))
    }

    /// Like [`Subset::iter`].
    pub fn iter(self) -> impl Iterator<Item = (&'a [u8], &'a T)> {
        Typed::<T, Index>::new(&self.index.held).iter()
    }
}

impl<'a, T: ?Sized, I> Typed<'a, T, I> {
    /// For an index that has passed [`cast::check`].
    fn new(index: &'a I) -> Self {
        let values = PhantomData;
        Self { index, values }
    }
}

impl<T: ?Sized, I> Clone for Typed<'_, T, I> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized, I> Copy for Typed<'_, T, I> {}

impl<T: ?Sized, I: fmt::Debug> fmt::Debug for Typed<'_, T, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values = core::any::type_name::<T>();
        f.debug_tuple("Typed")
            .field(&values)
            .field(self.index)
            .finish()
    }
}
