//! Iterators over all pairs, or over the values of one key.

use std::mem::MaybeUninit;

use fks_reader::Stored;

use crate::handle::{Index, Shards, Strings, elsewhere, with_reader};
use crate::raw::Bytes;
use crate::status::{FKS_ABSENT, Status, given, guard};

/// Gives keys with their values, one pair at a time.
pub struct Iter<'a> {
    /// A pair has no key if that is the one in `key`.
    pairs: Strings<'a, (Option<Stored<'a>>, Stored<'a>)>,
    key: Vec<u8>,
    value: Vec<u8>,
}

/// Starts on every key with its value, in no particular order. A key with several values comes once
/// for each. In a damaged file that was not verified, it may give wrong pairs or end early.
///
/// Lifetime: `*iter` lives until fks_iter_free, and `index` must stay open until then.
/// Threads: any number may share `index`, each with its own iterator.
#[unsafe(no_mangle)]
pub extern "C" fn fks_iter_new<'a>(
    index: Option<&'a Index>,
    iter: Option<&mut MaybeUninit<Option<Box<Iter<'a>>>>>,
) -> Status {
    guard(|| {
        let iter = given(iter)?.write(None);
        let pairs: Strings<'a, _> = with_reader!(given(index)?, reader => {
            Box::new(reader.iter().map(|(key, value)| (Some(key), value)))
        });
        let (key, value) = Default::default();
        *iter = Some(Box::new(Iter { pairs, key, value }));
        Ok(())
    })
}

/// Starts on all values of `key`, in the order of the input. An absent key gives an iterator that
/// ends at once.
///
/// Lifetime and threads: as for fks_iter_new.
#[unsafe(no_mangle)]
pub extern "C" fn fks_get_all<'a>(
    index: Option<&'a Index>,
    key: Bytes<'_>,
    iter: Option<&mut MaybeUninit<Option<Box<Iter<'a>>>>>,
) -> Status {
    guard(|| {
        let (iter, key) = (given(iter)?.write(None), key.get()?.to_vec());
        let values: Strings<'a> = match &given(index)?.0 {
            Shards::All(reader) => Box::new(reader.get_all(key.clone())),
            Shards::Some(reader) => Box::new(reader.get_all(key.clone()).map_err(elsewhere)?),
        };
        let (pairs, value) = (Box::new(values.map(|value| (None, value))), Vec::new());
        *iter = Some(Box::new(Iter { pairs, key, value }));
        Ok(())
    })
}

/// Gives the next pair, or FKS_ABSENT at the end. `key` or `value` may be NULL, and is then not
/// decoded.
///
/// Lifetime: both last until the next call with `iter`. Threads: one at a time may use `iter`.
#[unsafe(no_mangle)]
pub extern "C" fn fks_iter_next<'i>(
    iter: Option<&'i mut Iter<'_>>,
    key: Option<&mut MaybeUninit<Bytes<'i>>>,
    value: Option<&mut MaybeUninit<Bytes<'i>>>,
) -> Status {
    guard(|| {
        let iter = given(iter)?;
        let pair = iter.pairs.next().ok_or(FKS_ABSENT)?;
        if let Some(key) = key {
            key.write(Bytes::new(match pair.0 {
                Some(stored) => stored.read(&mut iter.key),
                None => &iter.key,
            }));
        }
        if let Some(value) = value {
            value.write(Bytes::new(pair.1.read(&mut iter.value)));
        }
        Ok(())
    })
}

/// Frees an iterator. NULL is allowed.
///
/// Lifetime: ends that of its last pair. Threads: no other call may be using `iter`.
#[unsafe(no_mangle)]
pub extern "C" fn fks_iter_free(iter: Option<Box<Iter<'_>>>) {
    drop(iter);
}
