//! Takes records in: checks, hashes and deals them.

use std::sync::atomic::Ordering;

use fks_format::{Key, KeyType, ValueType, shard_of};

use crate::entry::{self, MAX_CARRIED, POSITION_LIMIT};
use crate::error::{Error, Result};
use crate::options::Sharding;
use crate::parallel::lock;
use crate::partition::Dealer;
use crate::session::Session;
use crate::{MAX_KEY_LEN, MAX_VALUE_LEN};

/// One thread's way into a [`Builder`](crate::Builder), from [`feeder`](crate::Builder::feeder).
///
/// Each record comes with its `position` in the input, such as its line number: a number below
/// 2^48 that no other record has. Positions decide which of two records is the first and come back
/// in [`Error::Duplicate`], so the result does not depend on which thread got there when.
///
/// ```
/// let builder = fks_builder::Builder::new();
/// std::thread::scope(|scope| {
///     let threads = [0..500u64, 500..1000].map(|lines| {
///         let builder = &builder;
///         scope.spawn(move || {
///             let mut feeder = builder.feeder()?;
///             for line in lines {
///                 feeder.insert(line, format!("key {line}"), "value")?;
///             }
///             feeder.finish()
///         })
///     });
///     threads.into_iter().try_for_each(|thread| thread.join().unwrap())
/// })?;
/// assert_eq!(builder.write_to(std::io::Cursor::new(Vec::new()))?.keys, 1000);
/// # Ok::<(), fks_builder::Error>(())
/// ```
#[must_use = "call `finish`, or the build fails"]
pub struct Feeder<'a> {
    session: &'a Session,
    intake: Intake,
}

impl<'a> Feeder<'a> {
    pub(crate) fn new(session: &'a Session) -> Self {
        Self {
            session,
            intake: Intake::new(session),
        }
    }

    /// Like [`Builder::insert`](crate::Builder::insert).
    #[inline]
    pub fn insert(&mut self, position: u64, key: impl Key, value: impl AsRef<[u8]>) -> Result<()> {
        self.intake.add(
            self.session,
            position,
            key.key_bytes().as_ref(),
            Value::Bytes(value.as_ref()),
        )
    }

    /// Like [`Builder::insert_key`](crate::Builder::insert_key). The row number is `position`.
    #[inline]
    pub fn insert_key(&mut self, position: u64, key: impl Key) -> Result<()> {
        self.intake.add(
            self.session,
            position,
            key.key_bytes().as_ref(),
            Value::None,
        )
    }

    /// Like [`Builder::insert_u64`](crate::Builder::insert_u64).
    #[inline]
    pub fn insert_u64(&mut self, position: u64, key: impl Key, value: u64) -> Result<()> {
        self.intake.add(
            self.session,
            position,
            key.key_bytes().as_ref(),
            Value::Integer(value),
        )
    }

    /// Hands the last records in. A builder refuses to write while any feeder is unfinished.
    pub fn finish(self) -> Result<()> {
        self.intake.finish(self.session)
    }
}

impl std::fmt::Debug for Feeder<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Feeder").finish_non_exhaustive()
    }
}

/// A value as the caller gave it.
#[derive(Clone, Copy)]
pub(crate) enum Value<'a> {
    Bytes(&'a [u8]),
    Integer(u64),
    None,
}

/// A feeder without the borrow, so that a builder can own one.
pub(crate) struct Intake(Dealer);

impl Intake {
    pub fn new(session: &Session) -> Self {
        session.open_feeders.fetch_add(1, Ordering::Relaxed);
        Self(Dealer::new())
    }

    /// Adds one record. After a failure the record is not in, and all earlier ones still are.
    pub fn add(
        &mut self,
        session: &Session,
        position: u64,
        key: &[u8],
        value: Value<'_>,
    ) -> Result<()> {
        let mut digits = [0; 8];
        let value = match (session.options.value_type, value) {
            (ValueType::Bytes, Value::Bytes(bytes)) => bytes,
            (ValueType::None, Value::None | Value::Bytes([])) => &[],
            (ValueType::Row, Value::None) => shortest(position, &mut digits),
            (ValueType::Row | ValueType::U64, Value::Integer(number)) => {
                shortest(number, &mut digits)
            }
            (value_type, _) => return Err(wrong_method(value_type)),
        };
        let shard = admit(session, position, key, value)?;
        let digest = session.digester.digest(key);
        let writer = self.0.writer(session.order.rank(shard, digest));
        if key.len() + value.len() <= MAX_CARRIED {
            let prefix = entry::prefix(
                digest,
                position,
                shard,
                key.len() as u16,
                value.len() as u16,
            );
            writer.push(session, [&prefix, key, value])
        } else {
            session.check_cancelled()?;
            writer.push(
                session,
                [&entry::apart(
                    &session.store,
                    digest,
                    position,
                    shard,
                    key,
                    value,
                )?],
            )
        }
    }

    pub fn finish(self, session: &Session) -> Result<()> {
        let mine = self.0.finish(session)?;
        for (all, mine) in lock(&session.partitions).iter_mut().zip(mine) {
            all.absorb(mine);
        }
        session.open_feeders.fetch_sub(1, Ordering::Relaxed);
        Ok(())
    }
}

/// Checks a record against the limits and the options, and returns its shard.
#[inline]
fn admit(session: &Session, position: u64, key: &[u8], value: &[u8]) -> Result<u32> {
    if key.len() > MAX_KEY_LEN {
        return Err(Error::KeyTooLong { len: key.len() });
    }
    if value.len() > MAX_VALUE_LEN {
        return Err(Error::ValueTooLong { len: value.len() });
    }
    if position >= POSITION_LIMIT {
        return Err(Error::Usage("a record's position must be below 2^48"));
    }
    if session.options.key_type == KeyType::U64 && key.len() != 8 {
        return Err(Error::Usage(
            "under KeyType::U64 a key is a u64, or its 8 little-endian bytes",
        ));
    }
    match session.options.sharding {
        Sharding::None => Ok(0),
        Sharding::All(count) => Ok(shard_of(key, count)),
        Sharding::One(shard) => match shard_of(key, shard.count) {
            belongs if belongs == shard.number => Ok(0),
            belongs => Err(Error::WrongShard {
                key: key.into(),
                shard: shard.number,
                belongs,
            }),
        },
    }
}

/// The little-endian bytes of `number` without the high zeros, but at least one.
#[inline]
fn shortest(number: u64, digits: &mut [u8; 8]) -> &[u8] {
    *digits = number.to_le_bytes();
    &digits[..(number | 1).ilog2() as usize / 8 + 1]
}

#[cold]
fn wrong_method(value_type: ValueType) -> Error {
    Error::Usage(match value_type {
        ValueType::None => "a set has no values; add keys with `insert_key`",
        ValueType::Row => "the values are row numbers; add keys with `insert_key` or `insert_u64`",
        ValueType::U64 => "the values are integers; add records with `insert_u64`",
        _ => "the values are bytes; add records with `insert`, or choose another `value_type`",
    })
}
