//! What can be asked of a whole index.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use fks_reader::{KeyType, ValueType};

use crate::handle::{Index, Shards, with_reader};
use crate::raw::{Bytes, CText};
use crate::status::{FKS_ABSENT, FKS_ERROR_USAGE, Status, given, guard};

/// Keys are any bytes.
pub const FKS_KEY_BYTES: u32 = 0;
/// Keys are unsigned integers; see fks_integer_key.
pub const FKS_KEY_U64: u32 = 1;
/// Keys are bytes that the command reads and prints in hexadecimal.
pub const FKS_KEY_HEX: u32 = 2;
/// Keys are signed integers; see fks_integer_key.
pub const FKS_KEY_I64: u32 = 3;

/// Values are any bytes.
pub const FKS_VALUE_BYTES: u32 = 0;
/// The index is a set, and every value is empty.
pub const FKS_VALUE_NONE: u32 = 1;
/// Values are record numbers, from 0.
pub const FKS_VALUE_ROW: u32 = 2;
/// Values are unsigned integers.
pub const FKS_VALUE_U64: u32 = 3;
/// Values are signed integers.
pub const FKS_VALUE_I64: u32 = 4;
/// Values are floats.
pub const FKS_VALUE_F64: u32 = 5;
/// The index is an id map: each key has a number of its own, which leads back to it.
pub const FKS_VALUE_ID: u32 = 6;

pub(crate) const KEY_TYPES: [(u32, KeyType); 4] = [
    (FKS_KEY_BYTES, KeyType::Bytes),
    (FKS_KEY_U64, KeyType::U64),
    (FKS_KEY_HEX, KeyType::Hex),
    (FKS_KEY_I64, KeyType::I64),
];

pub(crate) const VALUE_TYPES: [(u32, ValueType); 7] = [
    (FKS_VALUE_BYTES, ValueType::Bytes),
    (FKS_VALUE_NONE, ValueType::None),
    (FKS_VALUE_ROW, ValueType::Row),
    (FKS_VALUE_U64, ValueType::U64),
    (FKS_VALUE_I64, ValueType::I64),
    (FKS_VALUE_F64, ValueType::F64),
    (FKS_VALUE_ID, ValueType::Id),
];

/// The number of keys in the open shards.
pub const FKS_INFO_KEYS: u32 = 0;
/// The number of their values, which is larger if keys have several.
pub const FKS_INFO_VALUES: u32 = 1;
/// One of FKS_KEY_*, to which later releases may add.
pub const FKS_INFO_KEY_TYPE: u32 = 2;
/// One of FKS_VALUE_*, to which later releases may add.
pub const FKS_INFO_VALUE_TYPE: u32 = 3;
/// 1 if lookups need a buffer, else 0.
pub const FKS_INFO_COMPRESSED: u32 = 4;
/// One past the last id that an id map has ever given. Absent unless fks_key_of works.
pub const FKS_INFO_NEXT_ID: u32 = 5;
/// The number of shards in the whole directory, for fks_shard_of. Absent unless a subset is open.
pub const FKS_INFO_SHARDS: u32 = 6;
/// Every value starts at a multiple of this. Absent unless the index was built with an alignment.
pub const FKS_INFO_ALIGN: u32 = 7;

/// Gives the fact `which`, one of FKS_INFO_*, or FKS_ABSENT. It may take a step for each shard.
///
/// Lifetime: keeps nothing. Threads: any number may share `index`.
#[unsafe(no_mangle)]
pub extern "C" fn fks_info(
    index: Option<&Index>,
    which: u32,
    fact: Option<&mut MaybeUninit<u64>>,
) -> Status {
    guard(|| {
        let (index, fact) = (given(index)?, given(fact)?);
        fact.write(match (which, &index.0) {
            (FKS_INFO_KEYS, _) => with_reader!(index, it => it.len()),
            (FKS_INFO_VALUES, _) => with_reader!(index, it => it.value_count()),
            // The constants are the numbers that files hold, and so are the enums'.
            (FKS_INFO_KEY_TYPE, _) => with_reader!(index, it => it.key_type() as u64),
            (FKS_INFO_VALUE_TYPE, _) => with_reader!(index, it => it.value_type() as u64),
            (FKS_INFO_COMPRESSED, _) => with_reader!(index, it => it.plain().is_none().into()),
            (FKS_INFO_ALIGN, _) => {
                with_reader!(index, it => it.alignment()).ok_or(FKS_ABSENT)? as u64
            }
            (FKS_INFO_NEXT_ID, Shards::All(reader)) => reader.next_id().ok_or(FKS_ABSENT)?,
            (FKS_INFO_SHARDS, Shards::Some(reader)) => reader.shard_count().into(),
            (FKS_INFO_NEXT_ID | FKS_INFO_SHARDS, _) => return Err(FKS_ABSENT),
            _ => return Err(FKS_ERROR_USAGE),
        });
        Ok(())
    })
}

/// Gives the UTF-8 text that the build stored under `name`, or FKS_ABSENT.
///
/// Lifetime: the text lies in the index, until fks_close. Threads: any number may share `index`.
#[unsafe(no_mangle)]
pub extern "C" fn fks_metadata<'a>(
    index: Option<&'a Index>,
    name: CText<'_>,
    text: Option<&mut MaybeUninit<Bytes<'a>>>,
) -> Status {
    guard(|| {
        let (index, name, text) = (given(index)?, name.bytes()?, given(text)?);
        let metadata = with_reader!(index, reader => reader.metadata());
        let found = str::from_utf8(name)
            .ok()
            .and_then(|name| metadata.get(name));
        text.write(Bytes::new(found.ok_or(FKS_ABSENT)?.as_bytes()));
        Ok(())
    })
}

/// Gives the name and the text with this `number`, from 0 and in the order of the names, or
/// FKS_ABSENT past the last.
///
/// Lifetime: both lie in the index, until fks_close. Threads: any number may share `index`.
#[unsafe(no_mangle)]
pub extern "C" fn fks_metadata_at<'a>(
    index: Option<&'a Index>,
    number: usize,
    name: Option<&mut MaybeUninit<Bytes<'a>>>,
    text: Option<&mut MaybeUninit<Bytes<'a>>>,
) -> Status {
    guard(|| {
        let (index, name, text) = (given(index)?, given(name)?, given(text)?);
        let metadata = with_reader!(index, reader => reader.metadata());
        let found = metadata.iter().nth(number).ok_or(FKS_ABSENT)?;
        name.write(Bytes::new(found.0.as_bytes()));
        text.write(Bytes::new(found.1.as_bytes()));
        Ok(())
    })
}

/// The version of this library, such as "1.2.3".
///
/// Lifetime: the text is static. Threads: any.
#[unsafe(no_mangle)]
pub extern "C" fn fks_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
