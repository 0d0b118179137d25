//! Building an index.

use std::mem::MaybeUninit;

use fks_builder::OnDuplicate;

use crate::about::{KEY_TYPES, VALUE_TYPES};
use crate::raw::{Bytes, CText};
use crate::status::{ErrorReport, Failure, Status, create, given, report};

/// Collects records and writes them as an index. Set its options and metadata before the first
/// insert; after it they give FKS_ERROR_USAGE, and change nothing.
pub struct Builder {
    /// `None` once it has been written.
    inner: Option<fks_builder::Builder>,
}

/// Makes the build reproducible. The default is random.
pub const FKS_BUILD_SEED: u32 = 0;
/// The bytes of memory past which records go to a temporary file. On Linux the default is half of all.
pub const FKS_BUILD_MEMORY: u32 = 1;
/// The threads that sort and write. The default, 0, is one for each core.
pub const FKS_BUILD_THREADS: u32 = 2;
/// Writes a directory of so many shards, from 1 to 16384.
pub const FKS_BUILD_SHARDS: u32 = 3;
/// Unless it is 0, compresses the values, and the keys where that pays.
pub const FKS_BUILD_COMPRESS: u32 = 4;
/// One of FKS_DUPLICATE_*.
pub const FKS_BUILD_ON_DUPLICATE: u32 = 5;
/// The version of the file format. The default is the newest.
pub const FKS_BUILD_FORMAT_VERSION: u32 = 6;
/// With fewer keys than this, the build fails and leaves the old index.
pub const FKS_BUILD_MIN_KEYS: u32 = 7;
/// Starts every value at a multiple of this, a power of two up to 64. Not with FKS_BUILD_COMPRESS.
pub const FKS_BUILD_ALIGN: u32 = 8;
/// Under FKS_VALUE_ID, new ids start here or later. To rebuild an id map without using an id again,
/// give its FKS_INFO_NEXT_ID, and add the keys that stay with fks_insert_u64.
pub const FKS_BUILD_NEXT_ID: u32 = 9;

/// A key with two different values fails the build. This is the default. Under FKS_VALUE_ROW it
/// acts as FKS_DUPLICATE_FIRST.
pub const FKS_DUPLICATE_ERROR: u32 = 0;
/// Its first value is kept.
pub const FKS_DUPLICATE_FIRST: u32 = 1;
/// Its last value is kept.
pub const FKS_DUPLICATE_LAST: u32 = 2;
/// All its values are kept; see fks_get_all.
pub const FKS_DUPLICATE_ALL: u32 = 3;

const RULES: [(u32, OnDuplicate); 4] = [
    (FKS_DUPLICATE_ERROR, OnDuplicate::Error),
    (FKS_DUPLICATE_FIRST, OnDuplicate::First),
    (FKS_DUPLICATE_LAST, OnDuplicate::Last),
    (FKS_DUPLICATE_ALL, OnDuplicate::All),
];

/// Makes a builder for keys of `key_type`, one of FKS_KEY_*, and values of `value_type`, one of
/// FKS_VALUE_*.
///
/// Lifetime: `*builder` lives until fks_builder_free. Threads: any.
#[unsafe(no_mangle)]
pub extern "C" fn fks_builder_new(
    key_type: u32,
    value_type: u32,
    builder: Option<&mut MaybeUninit<Option<Box<Builder>>>>,
    error: Option<&mut MaybeUninit<ErrorReport>>,
) -> Status {
    create(builder, error, || {
        let builder = fks_builder::Builder::new()
            .key_type(one_of(&KEY_TYPES, key_type.into(), "FKS_KEY_*")?)
            .value_type(one_of(&VALUE_TYPES, value_type.into(), "FKS_VALUE_*")?);
        Ok(Builder {
            inner: Some(builder),
        })
    })
}

/// Sets `option`, one of FKS_BUILD_*. A value that is out of range, or does not fit the types or the
/// options set so far, gives FKS_ERROR_USAGE and changes nothing.
///
/// Lifetime: keeps nothing. Threads: one at a time may use `builder`.
#[unsafe(no_mangle)]
pub extern "C" fn fks_builder_set(
    builder: Option<&mut Builder>,
    option: u32,
    value: u64,
    error: Option<&mut MaybeUninit<ErrorReport>>,
) -> Status {
    report(error, || {
        let builder = given(builder)?;
        // A number too large for its type stays too large for its option.
        let small = u32::try_from(value).unwrap_or(u32::MAX);
        match option {
            FKS_BUILD_SEED => builder.change(|it| it.seed(value)),
            FKS_BUILD_MEMORY => builder.change(|it| it.memory(value)),
            FKS_BUILD_THREADS => builder.change(|it| it.threads(small as usize)),
            FKS_BUILD_SHARDS => builder.change(|it| it.shards(small)),
            FKS_BUILD_COMPRESS => builder.change(|it| it.compress(value != 0)),
            FKS_BUILD_ON_DUPLICATE => {
                let rule = one_of(&RULES, value, "FKS_DUPLICATE_*")?;
                builder.change(|it| it.on_duplicate(rule))
            }
            FKS_BUILD_FORMAT_VERSION => builder.change(|it| it.format_version(small)),
            FKS_BUILD_MIN_KEYS => builder.change(|it| it.min_keys(value)),
            FKS_BUILD_ALIGN => builder.change(|it| it.align(small as usize)),
            FKS_BUILD_NEXT_ID => builder.change(|it| it.next_id(value)),
            _ => Err(Failure::usage(format!("{option} is none of FKS_BUILD_*"))),
        }
    })
}

/// Says where the temporary file goes, if one is needed. The default is the system's place.
///
/// Lifetime: `dir` is copied. Threads: one at a time may use `builder`.
#[unsafe(no_mangle)]
pub extern "C" fn fks_builder_set_tmp_dir(
    builder: Option<&mut Builder>,
    dir: CText<'_>,
    error: Option<&mut MaybeUninit<ErrorReport>>,
) -> Status {
    report(error, || {
        let dir = dir.path()?;
        given(builder)?.change(|it| it.tmp_dir(dir))
    })
}

/// Stores `text` under `name`, for fks_metadata. Both are UTF-8. A name is not empty and has no `=`.
/// An index holds up to 256 names, and 64 KiB of names and texts.
///
/// Lifetime: both are copied. Threads: one at a time may use `builder`.
#[unsafe(no_mangle)]
pub extern "C" fn fks_builder_set_metadata(
    builder: Option<&mut Builder>,
    name: CText<'_>,
    text: CText<'_>,
    error: Option<&mut MaybeUninit<ErrorReport>>,
) -> Status {
    report(error, || {
        let (name, text) = (name.text()?, text.text()?);
        given(builder)?.change(|it| it.metadata(name, text))
    })
}

/// Adds a key of up to 1 MiB with its value of up to 1 GiB, under FKS_VALUE_BYTES. After an error the
/// record is left out, and the builder is still usable. Repeated keys are found when the index is
/// written.
///
/// Lifetime: both are copied. Threads: one at a time may use `builder`.
#[unsafe(no_mangle)]
pub extern "C" fn fks_insert(
    builder: Option<&mut Builder>,
    key: Bytes<'_>,
    value: Bytes<'_>,
    error: Option<&mut MaybeUninit<ErrorReport>>,
) -> Status {
    report(error, || {
        Ok(given(builder)?
            .unwritten()?
            .insert(key.get()?, value.get()?)?)
    })
}

/// Adds a key alone, under FKS_VALUE_NONE, FKS_VALUE_ROW or FKS_VALUE_ID.
///
/// Lifetime and threads: as for fks_insert.
#[unsafe(no_mangle)]
pub extern "C" fn fks_insert_key(
    builder: Option<&mut Builder>,
    key: Bytes<'_>,
    error: Option<&mut MaybeUninit<ErrorReport>>,
) -> Status {
    report(error, || {
        Ok(given(builder)?.unwritten()?.insert_key(key.get()?)?)
    })
}

/// Adds a key with a number, under FKS_VALUE_U64, FKS_VALUE_ROW or FKS_VALUE_ID.
///
/// Lifetime and threads: as for fks_insert.
#[unsafe(no_mangle)]
pub extern "C" fn fks_insert_u64(
    builder: Option<&mut Builder>,
    key: Bytes<'_>,
    value: u64,
    error: Option<&mut MaybeUninit<ErrorReport>>,
) -> Status {
    report(error, || {
        Ok(given(builder)?.unwritten()?.insert_u64(key.get()?, value)?)
    })
}

/// Adds a key with a number, under FKS_VALUE_I64.
///
/// Lifetime and threads: as for fks_insert.
#[unsafe(no_mangle)]
pub extern "C" fn fks_insert_i64(
    builder: Option<&mut Builder>,
    key: Bytes<'_>,
    value: i64,
    error: Option<&mut MaybeUninit<ErrorReport>>,
) -> Status {
    report(error, || {
        Ok(given(builder)?.unwritten()?.insert_i64(key.get()?, value)?)
    })
}

/// Adds a key with a number, under FKS_VALUE_F64.
///
/// Lifetime and threads: as for fks_insert.
#[unsafe(no_mangle)]
pub extern "C" fn fks_insert_f64(
    builder: Option<&mut Builder>,
    key: Bytes<'_>,
    value: f64,
    error: Option<&mut MaybeUninit<ErrorReport>>,
) -> Status {
    report(error, || {
        Ok(given(builder)?.unwritten()?.insert_f64(key.get()?, value)?)
    })
}

/// Writes the index to `path`, replacing what is there in one durable step. After an error the old
/// index is still there, unless only the last sync failed: then the whole new one is.
///
/// Lifetime: whatever the result, `builder` can then only be freed, unless `path` was NULL.
/// Threads: one at a time may use `builder`. The call starts threads of its own, and ends them.
#[unsafe(no_mangle)]
pub extern "C" fn fks_builder_write(
    builder: Option<&mut Builder>,
    path: CText<'_>,
    error: Option<&mut MaybeUninit<ErrorReport>>,
) -> Status {
    report(error, || {
        let path = path.path()?;
        let builder = given(builder)?.inner.take().ok_or_else(spent)?;
        Ok(builder.write_to_path(path).map(drop)?)
    })
}

/// Frees a builder, written or not. NULL is allowed.
///
/// Lifetime: ends that of `builder`. Threads: no other call may be using it.
#[unsafe(no_mangle)]
pub extern "C" fn fks_builder_free(builder: Option<Box<Builder>>) {
    drop(builder);
}

impl Builder {
    fn change(
        &mut self,
        change: impl FnOnce(fks_builder::Builder) -> fks_builder::Builder,
    ) -> Result<(), Failure> {
        Ok(self.unwritten()?.try_options(change)?)
    }

    fn unwritten(&mut self) -> Result<&mut fks_builder::Builder, Failure> {
        self.inner.as_mut().ok_or_else(spent)
    }
}

fn spent() -> Failure {
    Failure::usage("this builder has been written; make a new one")
}

fn one_of<T: Copy>(all: &[(u32, T)], number: u64, names: &str) -> Result<T, Failure> {
    let found = all.iter().find(|(known, _)| u64::from(*known) == number);
    let found = found.ok_or_else(|| Failure::usage(format!("{number} is none of {names}")))?;
    Ok(found.1)
}
