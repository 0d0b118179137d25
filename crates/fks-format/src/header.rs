//! The 128 bytes at the start of an index.

use core::mem::offset_of;
use core::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::block::{BLOCKS_START, ESCAPE_LEN, LINE_PITCH, Layout, STRIDE_BITS, Spacing};
use crate::checksum::{SUM_LEN, crc32, piece_count};
use crate::error::{FormatError, bad_checksum, bad_structure};
use crate::hash::Family;
use crate::key::{KeyType, ValueType};
use crate::section::{self, Pointer};
use crate::shard::{MAX_SHARDS, Shard};
use crate::version::{self, MAGIC, MANIFEST_MAGIC, Version};

/// The most keys in one file.
pub const MAX_KEYS: u64 = 1 << 40;
/// The length of the header.
pub const HEADER_LEN: usize = size_of::<Raw>();
const _: () = assert!(HEADER_LEN as u64 == BLOCKS_START);
/// A stub's 48-bit offset must reach all of a file.
pub const MAX_FILE_LEN: u64 = 1 << 48;
/// The most bytes from one head to the next, which keeps offsets far from overflowing.
const MAX_BLOCK_LEN: u64 = 1 << 16;

const FIXED: u8 = 0;
const VARIABLE_KEYS: u8 = 1;
const VARIABLE_BOTH: u8 = 2;
const FIXED_FILTERED: u8 = 3;
const STUBS: u8 = 4;

/// The header as stored. Byte arrays make it free of alignment and byte order.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Raw {
    magic: [u8; 8],
    version: [u8; 4],
    layout: u8,
    key_type: u8,
    value_type: u8,
    level1_draw: u8,
    file_len: [u8; 8],
    keys: [u8; 8],
    seed: [u8; 8],
    slots: [u8; 8],
    payload_len: [u8; 8],
    heap_len: [u8; 8],
    stride: [u8; 4],
    pitch: [u8; 2],
    key_len: u8,
    value_len: u8,
    dataset: [u8; 8],
    shard_number: [u8; 4],
    shard_count: [u8; 4],
    // From here to the checksums, format 1 has zeros.
    directory_at: [u8; 8],
    directory_crc: [u8; 4],
    directory_count: u8,
    family: u8,
    usual_key_len: u8,
    reserved: [u8; 17],
    sums_crc: [u8; 4],
    header_crc: [u8; 4],
}

/// What the header says.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Header {
    /// The version of the format.
    pub version: Version,
    /// How records in blocks are written.
    pub layout: Layout,
    /// Where the blocks are.
    pub spacing: Spacing,
    /// How the keys are spelled in text.
    pub key_type: KeyType,
    /// What the values are.
    pub value_type: ValueType,
    /// The source of all hash parameters.
    pub seed: u64,
    /// The family of the level-1 function.
    pub family: Family,
    /// The number of the level-1 function that was kept, from 0.
    pub level1_draw: u8,
    /// The number of keys, and so of buckets.
    pub keys: u64,
    /// Σ n_i².
    pub slots: u64,
    /// The length of all keys and values together.
    pub payload_len: u64,
    /// The length of the heap.
    pub heap_len: u64,
    /// The file's place in a data set, if it is a shard.
    pub shard: Option<Shard>,
    /// A length that few keys exceed, or 0 if none is given. It only helps a reader to choose its
    /// fastest code.
    pub usual_key_len: u8,
    /// Where the sections are listed.
    pub directory: Pointer,
    /// The checksum of the checksums.
    pub sums_crc: u32,
}

impl Header {
    /// The bytes of the file that are blocks.
    pub fn blocks(&self) -> Range<u64> {
        HEADER_LEN as u64..self.spacing.end(self.keys)
    }

    /// The bytes of the file that are the heap.
    pub fn heap(&self) -> Range<u64> {
        let start = self.blocks().end;
        start..start + self.heap_len
    }

    /// The bytes of the file that are checksums. The file ends with them.
    pub fn sums(&self) -> Range<u64> {
        let heap = self.heap();
        let pieces = piece_count(&self.blocks()) + piece_count(&heap);
        heap.end..heap.end + pieces * SUM_LEN as u64
    }

    /// The last eight bytes of the header, which are its two checksums. They tell one build of a
    /// file from another.
    pub fn signature(&self) -> u64 {
        crate::words::word(&self.encode(), offset_of!(Raw, sums_crc))
    }

    /// The header as stored.
    pub fn encode(&self) -> [u8; HEADER_LEN] {
        let (layout, key_len, value_len) = match self.layout {
            Layout::Fixed {
                key_len,
                value_len,
                filtered,
            } => (
                if filtered { FIXED_FILTERED } else { FIXED },
                key_len,
                value_len,
            ),
            Layout::Stubs => (STUBS, 0, 0),
            Layout::Variable { value_len: None } => (VARIABLE_BOTH, 0, 0),
            Layout::Variable {
                value_len: Some(len),
            } => (VARIABLE_KEYS, 0, len),
        };
        let shard = self.shard.unwrap_or(Shard::new(0, 0, 0));
        let mut raw = Raw {
            magic: MAGIC,
            version: self.version.number().to_le_bytes(),
            layout,
            key_type: self.key_type as u8,
            value_type: self.value_type as u8,
            level1_draw: self.level1_draw,
            file_len: self.sums().end.to_le_bytes(),
            keys: self.keys.to_le_bytes(),
            seed: self.seed.to_le_bytes(),
            slots: self.slots.to_le_bytes(),
            payload_len: self.payload_len.to_le_bytes(),
            heap_len: self.heap_len.to_le_bytes(),
            stride: self.spacing.stride.to_le_bytes(),
            pitch: self.spacing.pitch.to_le_bytes(),
            key_len,
            value_len,
            dataset: shard.dataset.to_le_bytes(),
            shard_number: shard.number.to_le_bytes(),
            shard_count: shard.count.to_le_bytes(),
            directory_at: self.directory.at.to_le_bytes(),
            directory_crc: self.directory.crc.to_le_bytes(),
            directory_count: self.directory.count,
            family: self.family as u8,
            usual_key_len: self.usual_key_len,
            sums_crc: self.sums_crc.to_le_bytes(),
            ..Raw::zeroed()
        };
        raw.header_crc = raw.checksum();
        bytemuck::cast(raw)
    }

    /// Reads and checks the header of a file of `file_len` bytes that starts with `start`.
    pub fn decode(start: &[u8], file_len: u64) -> Result<Self, FormatError> {
        let raw = Raw::checked(start, file_len)?;
        let bad = |problem| bad_structure(0, problem);
        let header = raw
            .fields()
            .ok_or(bad("the header names an unknown layout or type"))?;
        // Encoding again checks the file's length against its parts, and all unused fields.
        if !header.is_plausible() || header.encode() != start[..HEADER_LEN] {
            return Err(bad("the header's fields contradict each other"));
        }
        Ok(header)
    }

    /// Whether the numbers are in the ranges on which offset arithmetic and loop bounds rely.
    fn is_plausible(&self) -> bool {
        let pitch = u64::from(self.spacing.pitch);
        let shortest_block = u64::from(self.spacing.stride >> STRIDE_BITS) * pitch;
        let shard_is_sound = |shard: Shard| shard.number < shard.count && shard.count <= MAX_SHARDS;
        (ESCAPE_LEN as u64..=MAX_BLOCK_LEN).contains(&shortest_block)
            && self.layout.unit() > 0
            && (matches!(self.layout, Layout::Fixed { .. }) || self.spacing.pitch == LINE_PITCH)
            && self.keys <= MAX_KEYS
            && (self.keys..=4 * self.keys).contains(&self.slots)
            && self.heap_len <= MAX_FILE_LEN
            && self.payload_len <= self.sums().end
            && self.shard.is_none_or(shard_is_sound)
            && (self.directory == Pointer::default() || self.directory_ends_the_heap())
            && (self.version > Version::V1 || self.fits_version_1())
    }

    fn directory_ends_the_heap(&self) -> bool {
        let (heap, directory) = (self.heap(), self.directory.range());
        directory.start.is_multiple_of(section::ALIGN)
            && heap.contains(&directory.start)
            && directory.end == heap.end
    }

    fn fits_version_1(&self) -> bool {
        matches!(
            self.layout,
            Layout::Fixed {
                filtered: false,
                ..
            } | Layout::Variable { .. }
        ) && self.family == Family::Nh64
            && self.key_type != KeyType::I64
            && !matches!(self.value_type, ValueType::I64 | ValueType::F64)
            && self.usual_key_len == 0
            && self.directory.count == 0
    }
}

/// Checks only what no later feature can change: the kind of file, its version, its length and the
/// header's checksum. Returns where the sections are listed.
pub fn check_start(start: &[u8], file_len: u64) -> Result<Pointer, FormatError> {
    Raw::checked(start, file_len).map(Raw::directory)
}

impl Raw {
    fn checked(start: &[u8], file_len: u64) -> Result<&Self, FormatError> {
        if start.starts_with(&MANIFEST_MAGIC) {
            return Err(FormatError::IsManifest);
        }
        if !version::has_magic(start, MAGIC) {
            return Err(FormatError::NotAnIndex);
        }
        // Nothing else in a file of an unknown version can be believed, not even its checksum.
        if let Some(found) = version::stored_number(start)
            && Version::new(found).is_none()
        {
            return Err(FormatError::UnsupportedVersion { found });
        }
        let raw: &Raw =
            bytemuck::from_bytes(start.get(..HEADER_LEN).ok_or(FormatError::Truncated {
                expected: HEADER_LEN as u64,
                actual: file_len,
            })?);
        if raw.header_crc != raw.checksum() {
            return Err(bad_checksum("header", 0..HEADER_LEN));
        }
        FormatError::check_len(u64::from_le_bytes(raw.file_len), file_len)?;
        Ok(raw)
    }

    fn directory(&self) -> Pointer {
        Pointer {
            at: u64::from_le_bytes(self.directory_at),
            count: self.directory_count,
            crc: u32::from_le_bytes(self.directory_crc),
        }
    }

    fn checksum(&self) -> [u8; 4] {
        crc32(&bytemuck::bytes_of(self)[..offset_of!(Raw, header_crc)]).to_le_bytes()
    }

    fn fields(&self) -> Option<Header> {
        use ValueType as V;
        let Self {
            key_len, value_len, ..
        } = *self;
        let key_types = [KeyType::Bytes, KeyType::U64, KeyType::Hex, KeyType::I64];
        let value_types = [V::Bytes, V::None, V::Row, V::U64, V::I64, V::F64, V::Id];
        let shard = Shard::new(
            u64::from_le_bytes(self.dataset),
            u32::from_le_bytes(self.shard_number),
            u32::from_le_bytes(self.shard_count),
        );
        Some(Header {
            version: Version::new(u32::from_le_bytes(self.version))?,
            layout: match self.layout {
                FIXED | FIXED_FILTERED => Layout::Fixed {
                    key_len,
                    value_len,
                    filtered: self.layout == FIXED_FILTERED,
                },
                STUBS => Layout::Stubs,
                VARIABLE_KEYS => Layout::Variable {
                    value_len: Some(value_len),
                },
                VARIABLE_BOTH => Layout::Variable { value_len: None },
                _ => return None,
            },
            spacing: Spacing {
                pitch: u16::from_le_bytes(self.pitch),
                stride: u32::from_le_bytes(self.stride),
            },
            key_type: *key_types.get(usize::from(self.key_type))?,
            value_type: *value_types.get(usize::from(self.value_type))?,
            seed: u64::from_le_bytes(self.seed),
            family: *[Family::Nh64, Family::Nh32].get(usize::from(self.family))?,
            usual_key_len: self.usual_key_len,
            directory: self.directory(),
            level1_draw: self.level1_draw,
            keys: u64::from_le_bytes(self.keys),
            slots: u64::from_le_bytes(self.slots),
            payload_len: u64::from_le_bytes(self.payload_len),
            heap_len: u64::from_le_bytes(self.heap_len),
            shard: Some(shard).filter(|shard| shard.count > 0),
            sums_crc: u32::from_le_bytes(self.sums_crc),
        })
    }
}
