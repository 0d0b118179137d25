//! One file's part of the table that leads from an id to its key.

use core::ops::Range;

use fks_format::header::Header;
use fks_format::ids::Ids;
use fks_format::section::{self, Directory};
use fks_format::{FormatError, ValueType, bad_structure};

/// Where a file of an id map has its entries.
#[derive(Clone)]
pub(crate) struct IdTable {
    pub ids: Ids,
    /// The bytes of the file that are the section.
    pub section: Range<usize>,
}

impl IdTable {
    /// The table of `file`, if that is of an id map. Checks its length, but reads no entry.
    pub fn read(
        file: &[u8],
        header: &Header,
        directory: Directory<'_>,
    ) -> Result<Option<Self>, FormatError> {
        if header.value_type != ValueType::Id {
            return Ok(None);
        }
        let section = directory.find(section::IDS);
        let section = section.ok_or(bad_structure(0, "the id map lacks its table of ids"))?;
        let shard = header.shard.map(|shard| (shard.number, shard.count));
        let ids = Ids::read(file, section.clone(), shard.unwrap_or((0, 1)))?;
        Ok(Some(Self { ids, section }))
    }
}
