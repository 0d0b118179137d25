//! The file that names the current version of each shard in a directory.

use core::fmt;

use crate::checksum::{Hasher, SUM_LEN, crc32};
use crate::error::{FormatError, bad_checksum, bad_structure};
use crate::shard::MAX_SHARDS;
use crate::version;
pub use crate::version::MANIFEST_MAGIC as MAGIC;
use crate::words::word;

/// The version of the manifest's own format. The shards that it names may have any version.
const VERSION: u32 = 1;
/// The manifest's name in its directory.
pub const FILE_NAME: &str = "manifest";
/// The length of the longest manifest.
pub const MAX_LEN: usize = SIGNATURES_AT + 8 * MAX_SHARDS as usize + SUM_LEN;

const COUNT_AT: usize = 12;
const DATASET_AT: usize = 16;
const SIGNATURES_AT: usize = 24;

/// A checked manifest.
#[derive(Debug, Clone, Copy)]
pub struct Manifest<'a> {
    /// The data set that every shard must belong to.
    pub dataset: u64,
    signatures: &'a [[u8; 8]],
}

impl<'a> Manifest<'a> {
    /// Checks and reads a whole manifest.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, FormatError> {
        if !version::has_magic(bytes, MAGIC) {
            return Err(bad_structure(0, "not a shard manifest"));
        }
        if let Some(found) = version::stored_number(bytes).filter(|&found| found != VERSION) {
            return Err(FormatError::UnsupportedVersion { found });
        }
        let actual = bytes.len() as u64;
        if bytes.len() < SIGNATURES_AT {
            let expected = SIGNATURES_AT as u64;
            return Err(FormatError::Truncated { expected, actual });
        }
        let count = word(bytes, COUNT_AT) as u32;
        if !(1..=MAX_SHARDS).contains(&count) {
            return Err(bad_structure(COUNT_AT, "an impossible number of shards"));
        }
        let end = SIGNATURES_AT + 8 * count as usize;
        FormatError::check_len((end + SUM_LEN) as u64, actual)?;
        if bytes[end..] != crc32(&bytes[..end]).to_le_bytes() {
            return Err(bad_checksum("manifest", 0..bytes.len()));
        }
        Ok(Self {
            dataset: word(bytes, DATASET_AT),
            signatures: bytes[SIGNATURES_AT..end].as_chunks().0,
        })
    }

    /// The files of the data set, in shard order.
    pub fn files(&self) -> impl ExactSizeIterator<Item = ShardFile> + use<'a> {
        self.signatures
            .iter()
            .enumerate()
            .map(|(number, signature)| ShardFile {
                number: number as u32,
                signature: u64::from_le_bytes(*signature),
            })
    }

    /// Gives `write` the bytes of the manifest for shards with these signatures.
    pub fn encode(dataset: u64, signatures: &[u64], mut write: impl FnMut(&[u8])) {
        let mut crc = Hasher::new();
        let mut put = |bytes: &[u8]| {
            crc.update(bytes);
            write(bytes);
        };
        put(&MAGIC);
        put(&VERSION.to_le_bytes());
        put(&(signatures.len() as u32).to_le_bytes());
        put(&dataset.to_le_bytes());
        for signature in signatures {
            put(&signature.to_le_bytes());
        }
        write(&crc.finalize().to_le_bytes());
    }
}

/// One version of one shard. It displays as the name of its file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ShardFile {
    /// The shard's number.
    pub number: u32,
    /// The [signature](crate::header::Header::signature) of its header.
    pub signature: u64,
}

impl ShardFile {
    /// The shard that a file of this name holds, if it is named like one.
    pub fn parse(name: &str) -> Option<Self> {
        let (number, signature) = name
            .strip_prefix("shard-")?
            .strip_suffix(".fks")?
            .split_once('-')?;
        let file = Self {
            number: number.parse().ok()?,
            signature: u64::from_str_radix(signature, 16).ok()?,
        };
        (number.len() == 5 && signature.len() == 16).then_some(file)
    }
}

impl fmt::Display for ShardFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "shard-{:05}-{:016x}.fks", self.number, self.signature)
    }
}
