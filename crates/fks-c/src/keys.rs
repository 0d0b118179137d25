//! Makes keys, and reads numbers from bytes.

use std::mem::MaybeUninit;

use crate::raw::{Bytes, CText};
use crate::status::{Status, given, guard};

/// The bytes of `text` without its NUL, as a key or a value. If `text` is NULL, the call that is
/// given the result fails with FKS_ERROR_USAGE.
///
/// Lifetime: that of `text`. Threads: any.
#[unsafe(no_mangle)]
pub extern "C" fn fks_text(text: CText<'_>) -> Bytes<'_> {
    text.bytes().map_or(Bytes::INVALID, Bytes::new)
}

/// `number` as a key for an index of FKS_KEY_U64, or of FKS_KEY_I64 after a cast. The key's bytes are
/// put in `*room`. If `room` is NULL, the call that is given the result fails with FKS_ERROR_USAGE.
///
/// Lifetime: until `*room` changes. Threads: any.
#[unsafe(no_mangle)]
pub extern "C" fn fks_integer_key(number: u64, room: Option<&mut MaybeUninit<u64>>) -> Bytes<'_> {
    room.map_or(Bytes::INVALID, |room| {
        Bytes::new(bytemuck::bytes_of(room.write(number.to_le())))
    })
}

/// The number of the shard that holds `key`, among `shards`, which is at least 1.
///
/// Lifetime: keeps nothing. Threads: any.
#[unsafe(no_mangle)]
pub extern "C" fn fks_shard_of(
    key: Bytes<'_>,
    shards: u32,
    shard: Option<&mut MaybeUninit<u32>>,
) -> Status {
    let shard_of = |key: &[u8]| (shards > 0).then(|| fks_reader::shard_of(key, shards));
    convert(key, shard, shard_of)
}

/// Reads an unsigned integer, a row number or an id from a batch or an iterator, or a key of
/// FKS_KEY_U64. It gives FKS_ERROR_USAGE unless there are 1 to 8 bytes.
///
/// Lifetime: keeps nothing. Threads: any.
#[unsafe(no_mangle)]
pub extern "C" fn fks_decode_u64(
    bytes: Bytes<'_>,
    number: Option<&mut MaybeUninit<u64>>,
) -> Status {
    convert(bytes, number, fks_reader::decode_u64)
}

/// The same for a signed integer.
///
/// Lifetime: keeps nothing. Threads: any.
#[unsafe(no_mangle)]
pub extern "C" fn fks_decode_i64(
    bytes: Bytes<'_>,
    number: Option<&mut MaybeUninit<i64>>,
) -> Status {
    convert(bytes, number, fks_reader::decode_i64)
}

/// The same for a float, which has 8 bytes.
///
/// Lifetime: keeps nothing. Threads: any.
#[unsafe(no_mangle)]
pub extern "C" fn fks_decode_f64(
    bytes: Bytes<'_>,
    number: Option<&mut MaybeUninit<f64>>,
) -> Status {
    convert(bytes, number, fks_reader::decode_f64)
}

fn convert<T>(
    bytes: Bytes<'_>,
    result: Option<&mut MaybeUninit<T>>,
    convert: impl FnOnce(&[u8]) -> Option<T>,
) -> Status {
    guard(|| {
        given(result)?.write(given(convert(bytes.get()?))?);
        Ok(())
    })
}
