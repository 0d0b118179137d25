//! The public interface: options and inserts.

use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use fks_format::{Key, KeyType, Shard, ValueType};

use crate::context::{self, Context};
use crate::error::{Error, Result};
use crate::feeder::Feeder;
use crate::intake::{Input, Intake, Value};
use crate::merge::base::{Base, options_for_deletions};
use crate::merge::source::Source;
use crate::merge::update::Update;
use crate::options::{OnDuplicate, Options, Sharding};
use crate::output::target::Target;
use crate::pipeline::{self, Report};
use crate::progress::Progress;
use crate::sort::partition::Dealer;

/// Collects records and writes them as an index.
///
/// Options are set by the chained methods, before the first insert.
#[derive(Default)]
#[must_use]
pub struct Builder {
    options: Options,
    /// Starts with the first insert or feeder, which fixes the options.
    intake: OnceLock<Intake>,
    option_came_late: bool,
    /// For the builder's own inserts.
    dealer: Option<Dealer>,
    inserts: u64,
    /// The first error in `extend`, which has no way to return it.
    failure: Option<Error>,
    /// In an update: the index that it starts from.
    base: Option<Base>,
    /// In an update: collects the keys to delete.
    deletions: OnceLock<Box<Builder>>,
}

impl Builder {
    /// A builder of a map from bytes to bytes, with a random seed, on all cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// A builder that changes the index file or directory of shards at `path`.
    ///
    /// Inserted records are added, or replace the old ones of their keys; then the
    /// [deleted](Self::delete) keys go. The old index's types, format version, compression,
    /// alignment, metadata, seed and number of shards carry over unless you set them.
    ///
    /// ```
    /// # let dir = tempfile::tempdir()?;
    /// # let path = dir.path().join("fruit.fks");
    /// # let mut builder = fks_builder::Builder::new();
    /// # builder.insert("apple", "red")?;
    /// # builder.insert("lime", "green")?;
    /// # builder.write_to_path(&path)?;
    /// // SAFETY: the file is only ever replaced by renaming, never written in place.
    /// let mut update = unsafe { fks_builder::Builder::update(&path)? };
    /// update.insert("apple", "golden")?;
    /// update.insert("plum", "purple")?;
    /// update.delete("lime")?;
    /// let changes = update.write_to_path(&path)?.changes;
    /// assert_eq!((changes.added, changes.replaced, changes.deleted), (1, 1, 1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// Writing back to `path` leaves alone the shards in which nothing changes. It also waits for
    /// any other update of that path and then goes on from its result, so neither is lost.
    ///
    /// [`on_duplicate`](Self::on_duplicate) is about repeats among the inserts. Row numbers count
    /// on from the old index's largest, and an old key keeps its own unless the rule is `Last`. In
    /// an id map, old keys keep their ids, and the id of a deleted key is never given again. In a
    /// multimap, the inserted values of a key replace all its old ones, but row numbers join them.
    ///
    /// # Errors
    ///
    /// If there is no whole index at `path`. Damage past its header is found when the new one is
    /// written.
    ///
    /// # Safety
    ///
    /// The index is mapped, so its files must not be written to or truncated while the builder
    /// lives. Replacing them by a rename, as builders do, is safe.
    #[allow(unsafe_code)]
    pub unsafe fn update(path: impl AsRef<Path>) -> Result<Self> {
        // SAFETY: the caller's promise is the same.
        let base = unsafe { Base::new(path.as_ref()) }?;
        Ok(Self {
            options: base.options(),
            base: Some(base),
            ..Self::default()
        })
    }

    fn with(mut self, change: impl FnOnce(&mut Options)) -> Self {
        self.option_came_late |= self.intake.get().is_some();
        change(&mut self.options);
        self
    }

    /// Calls the setters in `change`, and checks their options at once. After an error nothing has
    /// changed. Not part of the interface, and it may go in any release.
    #[doc(hidden)]
    pub fn try_options(&mut self, change: impl FnOnce(Self) -> Self) -> Result<()> {
        if self.intake.get().is_some() {
            return Err(Error::Usage(
                "options must come before the first insert, so this one is not set",
            ));
        }
        let options = self.options.clone();
        let Self { options, .. } = change(Self {
            options,
            ..Self::default()
        });
        context::check(&options).map_err(Error::Usage)?;
        self.options = options;
        Ok(())
    }

    /// Records how tools should spell the keys. [`KeyType::U64`] and [`KeyType::I64`] also require
    /// them to be 8 bytes.
    pub fn key_type(self, key_type: KeyType) -> Self {
        self.with(|options| options.key_type = key_type)
    }

    /// Says what the values are, and so which insert method applies. The default is bytes.
    pub fn value_type(self, value_type: ValueType) -> Self {
        self.with(|options| options.value_type = value_type)
    }

    /// Says what happens when one key comes with different values. The default is an error.
    pub fn on_duplicate(self, rule: OnDuplicate) -> Self {
        self.with(|options| options.on_duplicate = rule)
    }

    /// Compresses the values, and the keys where that pays, so that each can still be read alone.
    ///
    /// Read the result with `fks_reader::Reader`; an `Index` refuses it. Only bytes are compressed,
    /// not integers. If the data would not shrink, the file is an ordinary plain one.
    pub fn compress(self, compress: bool) -> Self {
        self.with(|options| options.compress = compress)
    }

    /// Makes the new ids of an id map start at `id`, or after the largest that
    /// [`insert_u64`](Self::insert_u64) gives if that is later. It may be up to 2^40.
    ///
    /// With this a rebuild never uses an id again, even if its key has gone:
    ///
    /// ```
    /// use fks_builder::{Builder, ValueType};
    ///
    /// // The old map had ann, bob and cy as 0, 1 and 2. Only bob stays.
    /// let mut builder = Builder::new().value_type(ValueType::Id).next_id(3);
    /// builder.insert_u64("bob", 1)?;
    /// builder.insert_key("dee")?;
    /// builder.insert_key("bob")?;
    /// # let mut file = std::io::Cursor::new(Vec::new());
    /// builder.write_to(&mut file)?;
    ///
    /// let index = fks_reader::Index::from_bytes(file.into_inner())?;
    /// assert_eq!((index.get_u64("bob"), index.get_u64("dee")), (Some(1), Some(3)));
    /// assert_eq!(index.key_of(2), None);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn next_id(self, id: u64) -> Self {
        self.with(|options| options.next_id = Some(id))
    }

    /// Starts every value at a file offset that is a multiple of `bytes`, a power of two up to 64.
    /// A reader's `Index::typed` can then lend values as structs, or as slices of numbers.
    ///
    /// Give the alignment of that type and no more, since padding takes room. Integer values are
    /// then stored in 8 bytes each. An aligned index cannot be [compressed](Self::compress).
    pub fn align(self, bytes: usize) -> Self {
        self.with(|options| options.align = Some(bytes))
    }

    /// Stores `text` under `name`, for a service to tell which data it holds. A later call with the
    /// same name replaces the text.
    ///
    /// A name is not empty and has no `=`. There may be 256 names, with 64 KiB in all names and
    /// texts.
    pub fn metadata(self, name: impl Into<String>, text: impl Into<String>) -> Self {
        self.with(|options| drop(options.metadata.insert(name.into(), text.into())))
    }

    /// Chooses the version of the file format. The default is the newest, 2.
    ///
    /// Version 1 is for readers of the first release. Its lookups are slower, and the build fails
    /// if another option asks for something that it cannot hold.
    pub fn format_version(self, version: u32) -> Self {
        self.with(|options| options.format_version = Some(version))
    }

    /// Makes the build fail with [`Error::TooFewKeys`] if the index would have fewer distinct keys,
    /// so that a failed export cannot replace a good index. In a directory all shards count
    /// together.
    pub fn min_keys(self, keys: u64) -> Self {
        self.with(|options| options.min_keys = keys)
    }

    /// Makes the build reproducible: the same records and seed give the same bytes, whatever the
    /// threads, memory or CPU.
    pub fn seed(self, seed: u64) -> Self {
        self.with(|options| options.seed = Some(seed))
    }

    /// Bounds the builder's memory, feeders included; past it, records go to a temporary file.
    ///
    /// The default is [`default_memory`](crate::default_memory). Any number works, but buffers
    /// take some 16 MiB however small it is.
    pub fn memory(self, bytes: u64) -> Self {
        self.with(|options| options.memory = Some(bytes))
    }

    /// Limits the threads that sort and write; 0, the default, means one for each core. Beyond
    /// two, a thread needs 32 MiB of the memory budget.
    pub fn threads(self, threads: usize) -> Self {
        self.with(|options| options.threads = threads)
    }

    /// Says where the temporary file goes, if one is needed. The default is the system's place.
    pub fn tmp_dir(self, dir: impl Into<PathBuf>) -> Self {
        self.with(|options| options.tmp_dir = Some(dir.into()))
    }

    /// Has `report` called now and then while the index is written, by one thread at a time.
    pub fn progress(self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.with(|options| options.observer.report = Some(Arc::new(report)))
    }

    /// Makes the build fail with [`Error::Cancelled`] soon after `flag` is set.
    pub fn cancel_flag(self, flag: Arc<AtomicBool>) -> Self {
        self.with(|options| options.observer.cancel = Some(flag))
    }

    /// Makes [`write_to_path`](Self::write_to_path) write a directory of `count` shards.
    pub fn shards(self, count: u32) -> Self {
        self.with(|options| options.sharding = Sharding::All(count))
    }

    /// Builds one shard of a data set, for [`publish_shards`](crate::publish_shards). Every key
    /// must route to it by [`shard_of`](crate::shard_of).
    pub fn shard(self, shard: Shard) -> Self {
        self.with(|options| options.sharding = Sharding::One(shard))
    }

    /// Adds a key with its value.
    ///
    /// An integer key does not set the [`key_type`](Self::key_type). Without one,
    /// `insert(7u64, "x")` makes an index of byte keys: `index.get(7)` finds the record, but
    /// `fks get INDEX 7` and Python look for the text "7". So choose [`KeyType::U64`] or
    /// [`KeyType::I64`] for such keys.
    ///
    /// # Errors
    ///
    /// If either is too long, the values are not [`ValueType::Bytes`], or the temporary file cannot
    /// be written. The record is then left out and the builder is still usable. Repeated keys are
    /// found later, when the index is written.
    pub fn insert(&mut self, key: impl Key, value: impl AsRef<[u8]>) -> Result<()> {
        self.add(key.key_bytes().as_ref(), Value::Bytes(value.as_ref()))
    }

    /// Adds a key to a set or, under [`ValueType::Row`], with the number of records added before
    /// it. Under [`ValueType::Id`] the key gets the next id, unless it has one.
    pub fn insert_key(&mut self, key: impl Key) -> Result<()> {
        self.add(key.key_bytes().as_ref(), Value::None)
    }

    /// Adds a key with an integer, under [`ValueType::U64`] or [`ValueType::Row`]. Under
    /// [`ValueType::Id`] that is its id, however often the key also comes without one.
    pub fn insert_u64(&mut self, key: impl Key, value: u64) -> Result<()> {
        self.add(key.key_bytes().as_ref(), Value::Integer(value))
    }

    /// Adds a key with a signed integer, under [`ValueType::I64`].
    pub fn insert_i64(&mut self, key: impl Key, value: i64) -> Result<()> {
        self.add(key.key_bytes().as_ref(), Value::Signed(value))
    }

    /// Adds a key with a float, under [`ValueType::F64`]. Two values are the same if their bits
    /// are.
    pub fn insert_f64(&mut self, key: impl Key, value: f64) -> Result<()> {
        self.add(key.key_bytes().as_ref(), Value::Float(value))
    }

    /// Checks the index file or directory of shards at `path`, and adds all its records.
    ///
    /// It must have this builder's types, except that any values may be dropped for a set, and row
    /// numbers may become [`ValueType::U64`]. Row numbers count on from the records before. An id
    /// map keeps its ids if it comes first; otherwise its new keys get the next ids, in their old
    /// order.
    ///
    /// # Errors
    ///
    /// If it cannot be opened, is damaged or has other types. If it fails part of the way, the
    /// builder refuses to write.
    ///
    /// # Safety
    ///
    /// The index is mapped, so its files must not be written to or truncated during the call.
    #[allow(unsafe_code)]
    pub unsafe fn insert_index(&mut self, path: impl AsRef<Path>) -> Result<()> {
        // SAFETY: the caller's promise is the same.
        let index = unsafe { Source::open(path.as_ref()) }?;
        if self.options.value_type == ValueType::Id && self.base.is_none() && self.inserts == 0 {
            // The ids of keys that were deleted from it stay unused.
            self.options.next_id = self.options.next_id.max(index.reader().next_id());
        }
        self.inserts = index.insert_into(self.intake()?, self.inserts)?;
        Ok(())
    }

    /// In an [update](Self::update), leaves `key` out of the new index, even if it is also
    /// inserted. A key that the index lacks is no error.
    pub fn delete(&mut self, key: impl Key) -> Result<()> {
        let _ = self.deletions()?;
        let deletions = self.deletions.get_mut().expect("made above");
        deletions.insert_key(key)
    }

    /// The set of keys that an update deletes, for those who fill it on several threads. Not part
    /// of the interface, and it may go in any release.
    #[doc(hidden)]
    pub fn deletions(&self) -> Result<&Builder> {
        if self.base.is_none() {
            return Err(Error::Usage(
                "only an update can delete keys; start with `Builder::update`",
            ));
        }
        let change = &self.intake()?.context().options;
        Ok(self.deletions.get_or_init(|| {
            Box::new(Self {
                options: options_for_deletions(change),
                ..Self::default()
            })
        }))
    }

    /// A handle through which another thread adds records. The memory budget allows for as many as
    /// there are [`threads`](Self::threads). The builder's own inserts take the positions 0, 1, 2…
    pub fn feeder(&self) -> Result<Feeder<'_>> {
        self.intake().map(Feeder::new)
    }

    fn add(&mut self, key: &[u8], value: Value<'_>) -> Result<()> {
        let base = self.base.as_ref();
        let intake = start(&self.intake, &self.options, base, self.option_came_late)?;
        let dealer = self.dealer.get_or_insert_with(|| intake.open());
        intake.add(dealer, self.inserts, key, value)?;
        self.inserts += 1;
        Ok(())
    }

    /// Writes the index to `path`, replacing what is there in one durable step.
    ///
    /// A new file follows the umask and a replaced one keeps its mode, and on Linux its ACL. On any
    /// error the path holds a whole index if it did before, and no temporary file is left.
    pub fn write_to_path(self, path: impl AsRef<Path>) -> Result<Report> {
        if self.base.is_some() {
            return self.close_update()?.write_to_path(path.as_ref());
        }
        let (context, input) = self.close()?;
        pipeline::write_to_path(&context, input, &Target::new(path.as_ref()))
    }

    /// Writes the index to `writer`, from its current position on, and leaves it at the index's
    /// end.
    ///
    /// The header goes last, so a failed write never leaves an index that opens.
    pub fn write_to(self, mut writer: impl Write + Seek + Send) -> Result<Report> {
        if let Sharding::All(_) = self.options.sharding {
            return Err(Error::Usage(
                "shards are a directory; write them with `write_to_path`",
            ));
        }
        if self.base.is_some() {
            return self.close_update()?.write_to(&mut writer);
        }
        let (context, input) = self.close()?;
        pipeline::write_file(&context, input, &mut writer, None)
    }

    fn intake(&self) -> Result<&Intake> {
        let base = self.base.as_ref();
        start(&self.intake, &self.options, base, self.option_came_late)
    }

    /// Ends the input of an update.
    fn close_update(mut self) -> Result<Update> {
        let _ = self.deletions()?;
        let deletions = self.deletions.take().expect("made above").close()?;
        let base = self.base.take().expect("this is an update");
        Update::new(base, self.options.clone(), self.close()?, deletions)
    }

    /// Ends the input.
    fn close(mut self) -> Result<(Context, Input)> {
        self.failure.take().map_or(Ok(()), Err)?;
        self.intake()?;
        let intake = self.intake.into_inner().expect("started above");
        if let Some(dealer) = self.dealer {
            intake.close(dealer)?;
        }
        intake.finish()
    }
}

/// Does [`insert`](Builder::insert) for each pair.
///
/// `extend` cannot return an error, so it stops at the first one, and writing the index fails with
/// it.
///
/// ```
/// let mut builder = fks_builder::Builder::new();
/// builder.extend([("apple", "red"), ("lime", "green")]);
/// assert_eq!(builder.write_to(std::io::Cursor::new(Vec::new()))?.keys, 2);
/// # Ok::<(), fks_builder::Error>(())
/// ```
impl<K: Key, V: AsRef<[u8]>> Extend<(K, V)> for Builder {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, pairs: I) {
        if self.failure.is_none() {
            let insert = |(key, value)| self.insert(key, value);
            self.failure = pairs.into_iter().try_for_each(insert).err();
        }
    }
}

impl std::fmt::Debug for Builder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Builder")
            .field("inserts", &self.inserts)
            .finish_non_exhaustive()
    }
}

/// The intake, which this starts if no insert has yet.
#[inline]
fn start<'a>(
    intake: &'a OnceLock<Intake>,
    options: &Options,
    base: Option<&Base>,
    option_came_late: bool,
) -> Result<&'a Intake> {
    if option_came_late {
        return Err(Error::Usage(
            "an option was set after the first insert; set all options first",
        ));
    }
    if let Some(intake) = intake.get() {
        return Ok(intake);
    }
    let new = Intake::new(match base {
        Some(base) => base.options_for_change(options)?,
        None => options.clone(),
    })?;
    Ok(intake.get_or_init(|| new))
}
