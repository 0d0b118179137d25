//! Lists the records of an index, file by file.

use crate::file::index_file::IndexFile;
use crate::file::walk::Walk;
use crate::storage::Storage;
use crate::stored::Stored;

/// The keys and values of an index, from [`Index::iter`](crate::Index::iter).
pub struct Iter<'a, B = Storage> {
    files: core::slice::Iter<'a, IndexFile<B>>,
    walk: Option<Walk<'a>>,
    /// The latest key, which may have further values.
    key: &'a [u8],
}

impl<'a, B: AsRef<[u8]>> Iter<'a, B> {
    pub(crate) fn new(files: &'a [IndexFile<B>]) -> Self {
        Self {
            files: files.iter(),
            walk: None,
            key: &[],
        }
    }

    /// Each key once, however many values it has.
    pub(crate) fn keys(mut self) -> impl Iterator<Item = &'a [u8]> {
        core::iter::from_fn(move || Some(self.next_key()?.0))
    }

    /// The next key, with its first value.
    pub(crate) fn next_key(&mut self) -> Option<(&'a [u8], &'a [u8])> {
        loop {
            if let Some(Ok(Some(record))) = self.walk.as_mut().map(Walk::next_record) {
                self.key = record.key;
                return Some((record.key, record.value));
            }
            self.walk = self.files.next().map(|file| Walk::whole(file.view()));
            self.walk.as_ref()?;
        }
    }
}

impl<'a, B: AsRef<[u8]>> Iterator for Iter<'a, B> {
    type Item = (&'a [u8], &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        match self.walk.as_mut().map(Walk::next_further) {
            Some(Ok(Some(value))) => Some((self.key, value)),
            _ => self.next_key(),
        }
    }
}

impl<B: AsRef<[u8]>> core::iter::FusedIterator for Iter<'_, B> {}

impl<B> core::fmt::Debug for Iter<'_, B> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}

/// The keys and values of `files`, which may be compressed.
pub(crate) fn stored_pairs<B: AsRef<[u8]>>(
    files: &[IndexFile<B>],
) -> impl Iterator<Item = (Stored<'_>, Stored<'_>)> {
    files.chunks(1).flat_map(|file| {
        let view = file[0].view();
        Iter::new(file).map(move |(key, value)| (view.stored_key(key), view.stored_value(value)))
    })
}

/// The keys of `files`, which may be compressed.
pub(crate) fn stored_keys<B: AsRef<[u8]>>(
    files: &[IndexFile<B>],
) -> impl Iterator<Item = Stored<'_>> {
    files.chunks(1).flat_map(|file| {
        let view = file[0].view();
        Iter::new(file).keys().map(move |key| view.stored_key(key))
    })
}
