//! The bytes of a record in a block. The builder writes them and the reader reads them through
//! this file alone; [`heap`](crate::heap) does the same for records in the heap.
//!
//! ```text
//! fixed layout       | key | value |
//! variable layout    | tag | key | value's length, unless all values have one | value |
//! stub               | 255 | fingerprint | offset of a heap record: 6 bytes |
//! ```

use crate::block::Layout;
pub use crate::block::STUB_LEN;
use crate::hash::fingerprint;
use crate::words;

/// The first byte of a stub.
const STUB_TAG: u8 = 255;
/// A stub, read as a word, holds its heap offset shifted left by this many bits.
pub const STUB_SHIFT: u32 = 16;
/// The longest key that a tag can describe.
pub const MAX_INLINE_KEY: usize = STUB_TAG as usize - 2;

/// What a slot leads to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Record<'a> {
    /// A key and its value.
    Inline(&'a [u8], &'a [u8]),
    /// The file offset of a heap record.
    Stub(u64),
}

/// The tag of a record with a key of this length. It is never 0, which is the first byte of a head.
#[inline(always)]
fn tag(key_len: usize) -> usize {
    key_len + 1
}

/// Writes a record at the start of `out`. Bytes after the value are left as they are.
///
/// # Panics
///
/// If `out` is too short.
#[inline]
pub fn write(layout: Layout, key: &[u8], value: &[u8], mut out: &mut [u8]) {
    let mut put = |bytes: &[u8]| {
        let place = out.split_off_mut(..bytes.len());
        words::copy::<8>(bytes, place.expect("a record is written where it fits"));
    };
    if let Layout::Variable { .. } = layout {
        put(&[tag(key.len()) as u8]);
    }
    put(key);
    if let Layout::Variable { value_len: None } = layout {
        put(&[value.len() as u8]);
    }
    put(value);
}

/// The record at the start of `bytes`, if there is one and it ends within them.
#[inline(always)]
pub fn read(layout: Layout, bytes: &[u8]) -> Option<Record<'_>> {
    let key_len = match layout {
        Layout::Fixed { key_len, .. } => key_len,
        Layout::Variable { .. } | Layout::Stubs => match *bytes.first()? {
            STUB_TAG => return Some(Record::Stub(words::try_word(bytes, 0)? >> STUB_SHIFT)),
            tag => tag.checked_sub(1)?,
        },
    };
    let (key, rest) = from_key(layout, bytes, key_len.into())?.split_at_checked(key_len.into())?;
    Some(Record::Inline(key, value(layout, rest)?))
}

/// The bytes of a record from its key on, if the record is inline and its key has `key_len` bytes.
#[inline(always)]
pub fn from_key(layout: Layout, record: &[u8], key_len: usize) -> Option<&[u8]> {
    match layout {
        Layout::Fixed { key_len: all, .. } => (key_len == usize::from(all)).then_some(record),
        Layout::Variable { .. } => {
            let (&found, rest) = record.split_first()?;
            (key_len <= MAX_INLINE_KEY && usize::from(found) == tag(key_len)).then_some(rest)
        }
        Layout::Stubs => None,
    }
}

/// Whether `record`, in the variable layout, starts with a key's tag. If not, it is a stub or a
/// head.
#[inline(always)]
pub fn has_key_tag(record: &[u8]) -> bool {
    record
        .first()
        .is_some_and(|&tag| tag != 0 && tag != STUB_TAG)
}

/// Whether a slot, in a layout that is not the fixed one, has led back to its head.
#[inline(always)]
pub fn is_head(record: &[u8]) -> bool {
    record.first() == Some(&0)
}

/// The value in `after_key`, the bytes that follow a record's key.
#[inline(always)]
pub fn value(layout: Layout, after_key: &[u8]) -> Option<&[u8]> {
    let (len, rest) = match layout.value_len() {
        Some(len) => (len, after_key),
        None => (*after_key.first()?, &after_key[1..]),
    };
    rest.get(..len.into())
}

/// The stub, as a word, of a key with this digest whose record lies at `offset`.
#[inline(always)]
pub fn stub(digest: u64, offset: u64) -> u64 {
    u64::from(STUB_TAG) | u64::from(fingerprint(digest)) << 8 | offset << STUB_SHIFT
}

/// The heap offset in a record that is not of the fixed layout, if it is a stub with the
/// fingerprint of `digest`.
#[inline(always)]
pub fn stub_target(record: &[u8], digest: u64) -> Option<u64> {
    let word = words::try_word(record, 0)?;
    (word as u16 == stub(digest, 0) as u16).then_some(word >> STUB_SHIFT)
}
