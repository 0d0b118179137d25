//! What is known about a file once it is open, apart from its bytes.

use core::ops::Range;

use fks_format::alignment::{self, Alignment};
use fks_format::hash::{Digester, Level2};
use fks_format::header::{self, Header};
use fks_format::section::{self, Directory};
use fks_format::{FormatError, bad_structure, metadata};

use crate::file::bounds::Bounds;
use crate::file::coding::Coding;
use crate::file::form::Form;
use crate::file::id_table::IdTable;
use crate::file::lists::Lists;
use crate::stored::Stored;

/// A file's header, hash functions and sections.
#[derive(Clone)]
pub(crate) struct Shape {
    pub header: Header,
    pub bounds: Bounds,
    pub form: Form,
    pub level1: Digester,
    pub level2: Level2,
    /// The bytes of the file that are its metadata; empty if it has none.
    pub metadata: Range<usize>,
    pub alignment: Option<Alignment>,
    pub coding: Coding,
    pub id_table: Option<IdTable>,
    pub lists: Option<Lists>,
}

impl Shape {
    /// Checks the header, the length and the list of sections, in constant time.
    pub fn read(file: &[u8]) -> Result<Self, FormatError> {
        let len = file.len() as u64;
        let directory = Directory::read(file, header::check_start(file, len)?)?;
        let header = Header::decode(file, len)?;
        directory.check(header.heap().start)?;
        let metadata = directory.find(section::METADATA);
        if let Some(range) = metadata.clone() {
            metadata::check(file, range)?;
        }
        let alignment = directory.find(section::ALIGNMENT);
        let alignment = alignment
            .map(|range| alignment::read(file, range))
            .transpose()?;
        let align = alignment.map_or(1, |alignment| alignment.align);
        let first_section = directory.sections().next();
        let records_end = first_section.map_or(header.heap().end, |first| first.range.start);
        let coding = Coding::read(file, &header, directory)?;
        Ok(Self {
            header,
            bounds: Bounds::new(&header, file.len())
                .ok_or(bad_structure(0, "the blocks lie outside the file"))?,
            form: Form::of(
                &header,
                !coding.keys.is_empty(),
                records_end - header.heap().start,
            ),
            level1: Digester::new(header.family, header.seed, header.level1_draw),
            level2: Level2::new(header.seed),
            metadata: metadata.unwrap_or_default(),
            alignment,
            coding,
            id_table: IdTable::read(file, &header, directory)?,
            lists: Lists::read(file, directory, header.heap().start, align)?,
        })
    }

    /// The number of values in the file.
    pub fn values(&self) -> u64 {
        self.header.keys + self.lists.map_or(0, |lists| lists.values)
    }
}

/// A file's bytes with their shape: all that reading needs.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub file: &'a [u8],
    pub shape: &'a Shape,
}

impl<'a> View<'a> {
    #[inline(always)]
    pub fn new(file: &'a [u8], shape: &'a Shape) -> Self {
        Self { file, shape }
    }

    /// A record's `key`, which lies in this file, ready to be decoded.
    #[inline(always)]
    pub fn stored_key(self, key: &'a [u8]) -> Stored<'a> {
        Stored::new(self.file, self.shape.coding.key_dictionary(self.file), key)
    }

    /// The same for a record's `value`.
    #[inline(always)]
    pub fn stored_value(self, value: &'a [u8]) -> Stored<'a> {
        Stored::new(
            self.file,
            self.shape.coding.value_dictionary(self.file),
            value,
        )
    }
}
