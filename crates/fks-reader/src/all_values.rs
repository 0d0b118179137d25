//! All values of one key.

use core::fmt;

use fks_format::list::List;

use crate::file::index_file::IndexFile;
use crate::stored::Stored;

/// The values of one key in the order of the input, from [`Index::get_all`](crate::Index::get_all).
#[derive(Clone)]
pub struct AllValues<'a> {
    first: Option<&'a [u8]>,
    further: List<'a>,
}

impl<'a> AllValues<'a> {
    /// The values of `key` as `file` stores them.
    #[inline]
    pub(crate) fn new<B: AsRef<[u8]>>(file: &'a IndexFile<B>, key: &[u8]) -> Self {
        let first = file.get(key);
        let further = || file.shape.lists?.after(file.bytes.as_ref(), first?);
        Self {
            first,
            further: further().unwrap_or_default(),
        }
    }

    /// The same for a file that may be compressed.
    #[inline]
    pub(crate) fn stored<B: AsRef<[u8]>>(
        file: &'a IndexFile<B>,
        key: &[u8],
    ) -> impl ExactSizeIterator<Item = Stored<'a>> + Clone + use<'a, B> {
        let view = file.view();
        Self::new(file, key).map(move |value| view.stored_value(value))
    }
}

impl<'a> Iterator for AllValues<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        let value = self.first.take().or_else(|| self.further.next());
        if value.is_none() {
            // A damaged list may end early.
            self.further = List::default();
        }
        value
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = usize::from(self.first.is_some()) + self.further.left();
        (left, Some(left))
    }
}

impl ExactSizeIterator for AllValues<'_> {}

impl core::iter::FusedIterator for AllValues<'_> {}

impl fmt::Debug for AllValues<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AllValues")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
