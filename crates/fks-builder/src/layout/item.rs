//! A record while its block is laid out.

use crate::spill::parcel::Parcel;

/// A record with its bucket, its slot and its place.
pub(crate) struct Item<'a> {
    pub parcel: Parcel<'a>,
    /// Its offset in the segment, or its stub's.
    pub at: u32,
    /// The bytes that it takes there.
    pub len: u8,
    pub is_stub: bool,
    /// Its bucket within the block.
    pub lane: u8,
    /// Its slot within the block.
    pub slot: u8,
}
