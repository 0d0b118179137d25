//! The input of a build, as it is collected: checks each record, hashes it and deals it into a
//! partition.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use fks_format::hash::{Digester, Hashing};
use fks_format::vector::{Compiled, Cpu};
use fks_format::{ValueType, number, shard_of};

use crate::budget::PARTITIONS;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::limits::{MAX_KEY_LEN, MAX_VALUE_LEN};
use crate::options::{Options, Sharding};
use crate::parallel::lock;
use crate::sort::partition::{Dealer, Order, Partition};
use crate::spill::parcel::POSITION_LIMIT;

/// A value as the caller gave it.
#[derive(Clone, Copy)]
pub(crate) enum Value<'a> {
    Bytes(&'a [u8]),
    Integer(u64),
    Signed(i64),
    Float(f64),
    None,
}

/// Collects the records of all threads. Each thread adds them through a [`Dealer`] of its own.
pub(crate) struct Intake {
    context: Context,
    /// The first draw of level 1.
    digester: Digester,
    hashing: Compiled<Hashing>,
    order: Order,
    /// What closed dealers have handed in.
    partitions: Mutex<Vec<Partition>>,
    /// Dealers that still hold records. Writing now would lose those.
    open_dealers: AtomicUsize,
}

/// All records of a build, once the last has come.
pub(crate) struct Input {
    pub order: Order,
    pub partitions: Vec<Partition>,
}

impl Intake {
    pub fn new(options: Options) -> Result<Self> {
        let context = Context::new(options)?;
        let digester = Digester::new(context.first_family(), context.seed, 0);
        let is_number = number::is_number_key(context.options.key_type);
        Ok(Self {
            hashing: digester.compile(Cpu::best(), if is_number { 8 } else { 32 }),
            digester,
            order: match context.options.sharding {
                Sharding::All(count) => Order::across(count),
                Sharding::One(_) | Sharding::None => Order::within_shard(),
            },
            context,
            partitions: Mutex::new(vec![Partition::default(); PARTITIONS]),
            open_dealers: AtomicUsize::new(0),
        })
    }

    pub fn context(&self) -> &Context {
        &self.context
    }

    /// A dealer for one thread, which must [`close`](Self::close) it.
    pub fn open(&self) -> Dealer {
        self.open_dealers.fetch_add(1, Ordering::Relaxed);
        Dealer::new()
    }

    /// Adds one record. After a failure the record is not in, and all earlier ones still are.
    pub fn add(
        &self,
        dealer: &mut Dealer,
        position: u64,
        key: &[u8],
        value: Value<'_>,
    ) -> Result<()> {
        let (context, mut digits) = (&self.context, [0; 8]);
        let value = match (context.options.value_type, value) {
            (ValueType::Bytes, Value::Bytes(bytes)) => bytes,
            (ValueType::None, Value::None | Value::Bytes([])) => &[],
            (ValueType::Id, Value::None) => &[],
            (ValueType::Id, _) if context.options.refuses_ids => {
                return Err(Error::Usage(
                    "an update gives new keys their ids itself; add the keys alone",
                ));
            }
            (ValueType::Row, Value::None) => shortest(position, &mut digits),
            (ValueType::Row | ValueType::U64 | ValueType::Id, Value::Integer(number)) => {
                shortest(number, &mut digits)
            }
            (ValueType::I64, Value::Signed(signed)) => {
                digits = signed.to_le_bytes();
                &digits[..number::signed_len(signed)]
            }
            (ValueType::F64, Value::Float(float)) => {
                digits = float.to_le_bytes();
                &digits
            }
            (value_type, _) => return Err(wrong_method(value_type)),
        };
        let shard = admit(context, position, key, value)?;
        let digest = self.hashing.run(&self.digester, (), key);
        let writer = dealer.writer(self.order.rank(shard, digest));
        writer.push_record(context, (digest, position, shard), key, value)
    }

    /// Takes over the records of `dealer`.
    pub fn close(&self, dealer: Dealer) -> Result<()> {
        let dealt = dealer.finish(&self.context)?;
        for (all, more) in lock(&self.partitions).iter_mut().zip(dealt) {
            all.absorb(more);
        }
        self.open_dealers.fetch_sub(1, Ordering::Relaxed);
        Ok(())
    }

    /// Ends the input.
    pub fn finish(self) -> Result<(Context, Input)> {
        if self.open_dealers.into_inner() > 0 {
            return Err(Error::Usage(
                "a feeder was not finished, so records would be lost; call `finish` on each",
            ));
        }
        let (order, partitions) = (self.order, std::mem::take(&mut *lock(&self.partitions)));
        Ok((self.context, Input { order, partitions }))
    }
}

/// Checks a record against the limits and the options, and returns its shard.
#[inline]
fn admit(context: &Context, position: u64, key: &[u8], value: &[u8]) -> Result<u32> {
    if key.len() > MAX_KEY_LEN {
        return Err(Error::KeyTooLong { len: key.len() });
    }
    if value.len() > MAX_VALUE_LEN {
        return Err(Error::ValueTooLong { len: value.len() });
    }
    if position >= POSITION_LIMIT {
        return Err(Error::Usage("a record's position must be below 2^48"));
    }
    if number::is_number_key(context.options.key_type) && key.len() != 8 {
        return Err(Error::Usage(
            "under KeyType::U64 and KeyType::I64 a key is 8 little-endian bytes; in Rust give a u64 \
             or an `IntKey` of up to 64 bits, and in C use fks_integer_key",
        ));
    }
    match context.options.sharding {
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
pub(crate) fn shortest(number: u64, digits: &mut [u8; 8]) -> &[u8] {
    *digits = number.to_le_bytes();
    &digits[..number::unsigned_len(number)]
}

#[cold]
fn wrong_method(value_type: ValueType) -> Error {
    Error::Usage(match value_type {
        ValueType::None => "a set has no values; add keys with `insert_key`",
        ValueType::Row => "the values are row numbers; add keys with `insert_key` or `insert_u64`",
        ValueType::Id => "the values are ids; add keys with `insert_key` or `insert_u64`",
        ValueType::U64 => "the values are integers; add records with `insert_u64`",
        ValueType::I64 => "the values are signed integers; add records with `insert_i64`",
        ValueType::F64 => "the values are floats; add records with `insert_f64`",
        _ => "the values are bytes; add records with `insert`, or choose another `value_type`",
    })
}
