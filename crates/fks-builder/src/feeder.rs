//! Lets several threads add records at once.

use fks_format::Key;

use crate::context::Context;
use crate::error::Result;
use crate::intake::{Intake, Value};
use crate::sort::partition::Dealer;

/// One thread's way into a [`Builder`](crate::Builder), from [`feeder`](crate::Builder::feeder).
///
/// Each record comes with its `position` in the input, such as its line number: a number below
/// 2^48 that no other record has. Positions decide which of two records is the first and come back
/// in [`Error::Duplicate`](crate::Error::Duplicate), so the result does not depend on which thread
/// got there when.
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
    intake: &'a Intake,
    dealer: Dealer,
}

impl<'a> Feeder<'a> {
    pub(crate) fn new(intake: &'a Intake) -> Self {
        Self {
            intake,
            dealer: intake.open(),
        }
    }

    pub(crate) fn context(&self) -> &'a Context {
        self.intake.context()
    }

    #[inline]
    pub(crate) fn add(&mut self, position: u64, key: &[u8], value: Value<'_>) -> Result<()> {
        self.intake.add(&mut self.dealer, position, key, value)
    }

    /// Like [`Builder::insert`](crate::Builder::insert).
    #[inline]
    pub fn insert(&mut self, position: u64, key: impl Key, value: impl AsRef<[u8]>) -> Result<()> {
        self.add(
            position,
            key.key_bytes().as_ref(),
            Value::Bytes(value.as_ref()),
        )
    }

    /// Like [`Builder::insert_key`](crate::Builder::insert_key). The row number is `position`.
    #[inline]
    pub fn insert_key(&mut self, position: u64, key: impl Key) -> Result<()> {
        self.add(position, key.key_bytes().as_ref(), Value::None)
    }

    /// Like [`Builder::insert_u64`](crate::Builder::insert_u64).
    #[inline]
    pub fn insert_u64(&mut self, position: u64, key: impl Key, value: u64) -> Result<()> {
        self.add(position, key.key_bytes().as_ref(), Value::Integer(value))
    }

    /// Like [`Builder::insert_i64`](crate::Builder::insert_i64).
    #[inline]
    pub fn insert_i64(&mut self, position: u64, key: impl Key, value: i64) -> Result<()> {
        self.add(position, key.key_bytes().as_ref(), Value::Signed(value))
    }

    /// Like [`Builder::insert_f64`](crate::Builder::insert_f64).
    #[inline]
    pub fn insert_f64(&mut self, position: u64, key: impl Key, value: f64) -> Result<()> {
        self.add(position, key.key_bytes().as_ref(), Value::Float(value))
    }

    /// Hands the last records in. A builder refuses to write while any feeder is unfinished.
    pub fn finish(self) -> Result<()> {
        self.intake.close(self.dealer)
    }
}

impl std::fmt::Debug for Feeder<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Feeder").finish_non_exhaustive()
    }
}
