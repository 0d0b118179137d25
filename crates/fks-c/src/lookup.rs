//! Lookups: one key, a batch, and the key of an id.

use std::mem::MaybeUninit;

use fks_reader::{Stored, ValueType};

use crate::handle::{Index, Shards, elsewhere, with_reader};
use crate::raw::{self, Bytes};
use crate::status::{FKS_ABSENT, FKS_ERROR_NO_BUFFER, FKS_ERROR_USAGE, Status, given, guard};

/// Room to decode compressed keys and values in. It grows as it must, so keep it from call to call.
#[derive(Default)]
pub struct Buffer {
    /// For one string.
    one: Vec<u8>,
    /// The values of a batch, end to end, and the number and the length of each.
    many: Vec<u8>,
    decoded: Vec<(usize, usize)>,
}

/// Makes an empty buffer, which works with any index.
///
/// Lifetime: until fks_buffer_free. Threads: one at a time may use it.
#[unsafe(no_mangle)]
pub extern "C" fn fks_buffer_new() -> Box<Buffer> {
    Box::default()
}

/// Frees a buffer. NULL is allowed.
///
/// Lifetime: ends that of the bytes in it. Threads: no other call may be using `buffer`.
#[unsafe(no_mangle)]
pub extern "C" fn fks_buffer_free(buffer: Option<Box<Buffer>>) {
    drop(buffer);
}

/// Looks `key` up, and gives FKS_OK or FKS_ABSENT. In a set the value is empty, and of several values
/// it is the first. `buffer` may be NULL if the index is not compressed.
///
/// Lifetime: the value lies in the index, until fks_close. If it was compressed it lies in `buffer`,
/// until the next call that is given that buffer.
/// Threads: any number may share `index`, each with its own buffer. It takes no lock.
#[unsafe(no_mangle)]
pub extern "C" fn fks_get<'a>(
    index: Option<&'a Index>,
    key: Bytes<'_>,
    buffer: Option<&'a mut Buffer>,
    value: Option<&mut MaybeUninit<Bytes<'a>>>,
) -> Status {
    guard(|| {
        let (index, key, value) = (given(index)?, key.get()?, given(value)?);
        if let Shards::All(reader) = &index.0
            && let Some(plain) = reader.plain()
        {
            value.write(Bytes::new(plain.get(key).ok_or(FKS_ABSENT)?));
            return Ok(());
        }
        get_any(index, Bytes::new(key), buffer, value)
    })
}

/// Kept apart, so that the usual lookup has fewer registers to save. The key is no slice, as it may
/// lie in the buffer.
#[inline(never)]
fn get_any<'a>(
    index: &'a Index,
    key: Bytes<'_>,
    buffer: Option<&'a mut Buffer>,
    value: &mut MaybeUninit<Bytes<'a>>,
) -> Result<(), Status> {
    let found = with_reader!(index, routed reader => reader.find(key.get()?))?;
    value.write(decode(found.ok_or(FKS_ABSENT)?, buffer)?);
    Ok(())
}

#[inline(always)]
fn decode<'a>(stored: Stored<'a>, buffer: Option<&'a mut Buffer>) -> Result<Bytes<'a>, Status> {
    Ok(Bytes::new(match stored.as_plain() {
        Some(plain) => plain,
        None => stored.read(&mut buffer.ok_or(FKS_ERROR_NO_BUFFER)?.one),
    }))
}

/// Looks up `count` keys, much faster than one by one if the index is large. An absent key's value
/// has the `data` NULL, which no other value has. After an error, all `values` are unusable. One key
/// of a shard that is not open fails the call, so for a subset choose the keys with fks_shard_of.
///
/// Lifetime: as for fks_get. The keys must not lie in `buffer`.
/// Threads: any number may share `index`, each with its own buffer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fks_get_many<'a>(
    index: Option<&'a Index>,
    keys: *const Bytes<'_>,
    count: usize,
    buffer: Option<&'a mut Buffer>,
    values: *mut Bytes<'a>,
) -> Status {
    guard(|| {
        // SAFETY: the caller gives that many keys, and apart from them room for as many values.
        let (keys, values) = unsafe { (raw::array(keys, count)?, raw::room(values, count)?) };
        keys.iter().try_for_each(|key| key.get().map(drop))?;
        let keys = keys.iter().map(|key| key.get().unwrap_or_default());
        match &given(index)?.0 {
            Shards::All(reader) => fill(values, reader.get_many(keys).map(Ok), buffer),
            Shards::Some(reader) => {
                let found = reader.get_many(keys).map(|found| found.map_err(elsewhere));
                fill(values, found, buffer)
            }
        }
    })
}

fn fill<'a>(
    values: &mut [MaybeUninit<Bytes<'a>>],
    found: impl Iterator<Item = Result<Option<Stored<'a>>, Status>>,
    mut buffer: Option<&'a mut Buffer>,
) -> Result<(), Status> {
    if let Some(buffer) = &mut buffer {
        buffer.many.clear();
        buffer.decoded.clear();
    }
    for (number, found) in found.enumerate() {
        let found = found?;
        let plain = found.and_then(Stored::as_plain);
        values[number].write(plain.map_or(Bytes::NONE, Bytes::new));
        if let (Some(stored), None) = (found, plain) {
            let Buffer { one, many, decoded } = buffer.as_mut().ok_or(FKS_ERROR_NO_BUFFER)?;
            let value = stored.read(one);
            many.extend_from_slice(value);
            decoded.push((number, value.len()));
        }
    }
    // Only now has the buffer stopped moving.
    if let Some(Buffer { many, decoded, .. }) = buffer {
        let mut rest = &many[..];
        for &(number, len) in &*decoded {
            values[number].write(Bytes::new(&rest[..len]));
            rest = &rest[len..];
        }
    }
    Ok(())
}

/// Looks up a number in an index of FKS_VALUE_U64, FKS_VALUE_ROW or FKS_VALUE_ID. Any other index
/// gives FKS_ERROR_USAGE.
///
/// Lifetime: keeps nothing. Threads: any number may share `index`.
#[unsafe(no_mangle)]
pub extern "C" fn fks_get_u64(
    index: Option<&Index>,
    key: Bytes<'_>,
    value: Option<&mut MaybeUninit<u64>>,
) -> Status {
    get_number(
        index,
        key,
        value,
        ValueType::is_integer,
        fks_reader::decode_u64,
    )
}

/// The same for an index of FKS_VALUE_I64.
///
/// Lifetime: keeps nothing. Threads: any number may share `index`.
#[unsafe(no_mangle)]
pub extern "C" fn fks_get_i64(
    index: Option<&Index>,
    key: Bytes<'_>,
    value: Option<&mut MaybeUninit<i64>>,
) -> Status {
    get_number(
        index,
        key,
        value,
        |it| it == ValueType::I64,
        fks_reader::decode_i64,
    )
}

/// The same for an index of FKS_VALUE_F64.
///
/// Lifetime: keeps nothing. Threads: any number may share `index`.
#[unsafe(no_mangle)]
pub extern "C" fn fks_get_f64(
    index: Option<&Index>,
    key: Bytes<'_>,
    value: Option<&mut MaybeUninit<f64>>,
) -> Status {
    get_number(
        index,
        key,
        value,
        |it| it == ValueType::F64,
        fks_reader::decode_f64,
    )
}

#[inline(always)]
fn get_number<T>(
    index: Option<&Index>,
    key: Bytes<'_>,
    value: Option<&mut MaybeUninit<T>>,
    is_right: impl FnOnce(ValueType) -> bool,
    decode: impl FnOnce(&[u8]) -> Option<T>,
) -> Status {
    guard(|| {
        let (index, key, value) = (given(index)?, key.get()?, given(value)?);
        if !is_right(with_reader!(index, reader => reader.value_type())) {
            return Err(FKS_ERROR_USAGE);
        }
        let found = with_reader!(index, routed reader => reader.find(key))?;
        // Numbers are never compressed.
        value.write(
            found
                .and_then(Stored::as_plain)
                .and_then(decode)
                .ok_or(FKS_ABSENT)?,
        );
        Ok(())
    })
}

/// Gives the key that has `id` in an id map, or FKS_ABSENT. fks_get_u64 gives a key's id. It gives
/// FKS_ERROR_USAGE unless the index is of FKS_VALUE_ID and was opened whole, not as a subset.
///
/// Lifetime: the key lasts as a value from fks_get does.
/// Threads: any number may share `index`, each with its own buffer.
#[unsafe(no_mangle)]
pub extern "C" fn fks_key_of<'a>(
    index: Option<&'a Index>,
    id: u64,
    buffer: Option<&'a mut Buffer>,
    key: Option<&mut MaybeUninit<Bytes<'a>>>,
) -> Status {
    guard(|| match (&given(index)?.0, given(key)?) {
        (Shards::All(reader), key) if reader.next_id().is_some() => {
            key.write(decode(reader.key_of(id).ok_or(FKS_ABSENT)?, buffer)?);
            Ok(())
        }
        _ => Err(FKS_ERROR_USAGE),
    })
}
