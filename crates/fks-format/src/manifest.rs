//! The file that names the current version of each shard in a directory.

use core::fmt;

use crate::checksum::{Hasher, SUM_LEN, crc32};
use crate::header::check_version;
use crate::words::word;
use crate::{FormatError, MAX_SHARDS, VERSION, bad_checksum, bad_structure};

/// The manifest's name in its directory.
pub const FILE_NAME: &str = "manifest";
/// The first bytes of a manifest.
pub const MAGIC: [u8; 8] = *b"\x89FKM\r\n\x1a\n";
/// The length of the longest manifest.
pub const MAX_LEN: usize = TAGS_AT + 8 * MAX_SHARDS as usize + SUM_LEN;

const COUNT_AT: usize = 12;
const DATASET_AT: usize = 16;
const TAGS_AT: usize = 24;

/// A checked manifest.
#[derive(Debug, Clone, Copy)]
pub struct Manifest<'a> {
    /// The data set that every shard must belong to.
    pub dataset: u64,
    tags: &'a [[u8; 8]],
}

impl<'a> Manifest<'a> {
    /// Checks and reads a whole manifest.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, FormatError> {
        if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
            return Err(bad_structure(0, "not a shard manifest"));
        }
        check_version(bytes)?;
        let actual = bytes.len() as u64;
        if bytes.len() < TAGS_AT {
            let expected = TAGS_AT as u64;
            return Err(FormatError::Truncated { expected, actual });
        }
        let count = word(bytes, COUNT_AT) as u32;
        if !(1..=MAX_SHARDS).contains(&count) {
            return Err(bad_structure(COUNT_AT, "an impossible number of shards"));
        }
        let end = TAGS_AT + 8 * count as usize;
        FormatError::check_len((end + SUM_LEN) as u64, actual)?;
        if bytes[end..] != crc32(&bytes[..end]).to_le_bytes() {
            return Err(bad_checksum("manifest", 0..bytes.len()));
        }
        Ok(Self {
            dataset: word(bytes, DATASET_AT),
            tags: bytes[TAGS_AT..end].as_chunks().0,
        })
    }

    /// The files of the data set, in shard order.
    pub fn files(&self) -> impl ExactSizeIterator<Item = ShardFile> + use<'a> {
        self.tags.iter().enumerate().map(|(number, tag)| ShardFile {
            number: number as u32,
            tag: u64::from_le_bytes(*tag),
        })
    }

    /// Gives `write` the bytes of the manifest for shards with these tags.
    pub fn encode(dataset: u64, tags: &[u64], mut write: impl FnMut(&[u8])) {
        let mut crc = Hasher::new();
        let mut put = |bytes: &[u8]| {
            crc.update(bytes);
            write(bytes);
        };
        put(&MAGIC);
        put(&VERSION.to_le_bytes());
        put(&(tags.len() as u32).to_le_bytes());
        put(&dataset.to_le_bytes());
        for tag in tags {
            put(&tag.to_le_bytes());
        }
        write(&crc.finalize().to_le_bytes());
    }
}

/// One version of one shard. It displays as the name of its file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ShardFile {
    /// The shard's number.
    pub number: u32,
    /// The [tag](crate::header::Header::tag) of its header.
    pub tag: u64,
}

impl ShardFile {
    /// The shard that a file of this name holds, if it is named like one.
    pub fn parse(name: &str) -> Option<Self> {
        let (number, tag) = name
            .strip_prefix("shard-")?
            .strip_suffix(".fks")?
            .split_once('-')?;
        let file = Self {
            number: number.parse().ok()?,
            tag: u64::from_str_radix(tag, 16).ok()?,
        };
        (number.len() == 5 && tag.len() == 16).then_some(file)
    }
}

impl fmt::Display for ShardFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "shard-{:05}-{:016x}.fks", self.number, self.tag)
    }
}
