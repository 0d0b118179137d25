//! Finds the further values of a key that has several.

use fks_format::list::List;
use fks_format::section::{self, Directory};
use fks_format::{FormatError, bad_structure, words};

/// What a multimap's file knows about its lists.
#[derive(Clone, Copy)]
pub(crate) struct Lists {
    /// The number of values in all of them.
    pub values: u64,
    heap_start: usize,
    align: usize,
}

impl Lists {
    /// `None` unless `file`, whose heap starts at `heap_start`, is of a multimap.
    pub fn read(
        file: &[u8],
        directory: Directory<'_>,
        heap_start: u64,
        align: usize,
    ) -> Result<Option<Self>, FormatError> {
        let Some(range) = directory.find(section::LISTS) else {
            return Ok(None);
        };
        // Each value takes a byte at least.
        let values = (range.len() == 8).then(|| words::word(file, range.start));
        let values = values.filter(|&values| values <= file.len() as u64);
        Ok(Some(Self {
            values: values.ok_or(bad_structure(range.start, "this is no count of values"))?,
            heap_start: heap_start as usize,
            align,
        }))
    }

    /// The list after `first`, which is the value of a record in `file`. `None` means that the file
    /// is damaged.
    #[inline]
    pub fn after<'a>(self, file: &'a [u8], first: &[u8]) -> Option<List<'a>> {
        let start = first.as_ptr().addr().checked_sub(file.as_ptr().addr())?;
        if start < self.heap_start {
            return Some(List::default());
        }
        List::read(file, start + first.len(), first.len(), self.align)
    }
}
