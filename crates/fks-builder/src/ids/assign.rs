//! Numbers the keys.
//!
//! A parcel comes here with the id that the caller gave its key, or else with an empty value.

use fks_format::hash::{Digester, Family, scale};
use fks_format::ids::{Home, Ids};
use fks_format::{shard_of, words};

use crate::compress::dictionaries::Dictionaries;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::ids::table::{IdTable, IdTableWriter};
use crate::intake::shortest;
use crate::layout::level1;
use crate::progress::Stage;
use crate::sort::partition::{Dealer, Order};
use crate::sort::sorter::{Sorted, sort_into_files, sort_one_shard};
use crate::spill::parcel::{self, Body, Parcel, parcels};

/// Unless [`next_id`](crate::Builder::next_id) allows them, given ids must be below this many for
/// each key, or below [`ALWAYS_DENSE`]. Unused ids take room too, so numbers that were never meant
/// as ids would fill the disk.
const IDS_PER_KEY: u64 = 64;
const ALWAYS_DENSE: u64 = 1 << 24;

/// Makes each key's value its id. `files` has the keys of each shard, and `order` is theirs.
pub(crate) fn assign(context: &Context, order: Order, files: &mut Vec<Sorted>) -> Result<IdTable> {
    let counts: Vec<u64> = files.iter().map(|sorted| sorted.census.keys).collect();
    let keys = counts.iter().sum();
    let mut meter = context.meter(Stage::Numbering, 2 * keys)?;
    let sequence = Sequence::survey(context, files, keys)?;

    // An entry names a bucket, which is known only once level 1 is drawn. Drawing depends on the
    // keys alone, so it will end the same way when the file is written.
    let (mut dealer, mut drawn) = (Dealer::new(), Vec::new());
    for sorted in files.drain(..) {
        let level1 = level1::draw(context, sorted, &Dictionaries::default())?;
        drawn.push((level1.family, level1.draw));
        level1.sorted.drain(context, |parcel| {
            let rank = sequence.rank(sequence.ordinal(context, parcel)?);
            let start = parcel::start(rank, parcel.position(), 0);
            dealer
                .writer(rank)
                .push(context, [&start, parcel.after_start()])
        })?;
    }
    let in_sequence = sort_one_shard(context, &dealer.finish(context)?, |done| {
        meter.advance(done)
    })?;

    let shards = counts.len() as u32;
    let most_keys = counts.iter().copied().max().unwrap_or(0);
    let ids = Ids::new(sequence.first_new + sequence.new_keys, shards, most_keys);
    let (mut table, mut dealer) = (IdTableWriter::new(context, ids), Dealer::new());
    let digesters = Digesters::new(context, &drawn);
    let (mut new_ids, mut previous) = (sequence.first_new.., None);
    in_sequence.drain(context, |parcel| {
        let (key, position) = (parcel.key(&context.store)?, parcel.position());
        let id = given_id(context, parcel)?.or_else(|| new_ids.next());
        let id = id.expect("the range has no end");
        if let Some((_, other)) = previous.replace((id, position)).filter(|last| last.0 == id) {
            let (first, second) = (position.min(other), position.max(other));
            return Err(Error::SharedId { id, first, second });
        }
        let shard = if shards > 1 {
            shard_of(&key, shards)
        } else {
            0
        };
        let (digest, last_digest) = digesters.first_and_last(shard, &key);
        let bucket = scale(last_digest, counts[shard as usize]);
        table.set(id, Home { shard, bucket })?;
        dealer.writer(order.rank(shard, digest)).push_record(
            context,
            (digest, position, shard),
            &key,
            shortest(id, &mut [0; 8]),
        )
    })?;
    let partitions = dealer.finish(context)?;
    *files = sort_into_files(context, order, &partitions, shards, &mut meter)?;
    table.finish()
}

/// The order in which keys are numbered. A key's *ordinal* is the id that it was given. Keys
/// without one come after all of those, in order of position.
struct Sequence {
    first_new: u64,
    new_keys: u64,
    last: u64,
}

impl Sequence {
    fn survey(context: &Context, files: &[Sorted], keys: u64) -> Result<Self> {
        let allowed = context.options.next_id.unwrap_or(0);
        let (mut first_new, mut new_keys, mut last_position) = (allowed, 0, 0);
        let mut bytes = Vec::new();
        for &chunk in files.iter().flat_map(|sorted| &sorted.chunks) {
            context.check_cancelled()?;
            bytes.clear();
            context.store.read(chunk, &mut bytes)?;
            for parcel in parcels(&bytes) {
                if let Some(id) = given_id(context, parcel)? {
                    first_new = first_new.max(id.saturating_add(1));
                } else {
                    new_keys += 1;
                    last_position = last_position.max(parcel.position());
                }
            }
        }
        if first_new > allowed.max(ALWAYS_DENSE).max(keys * IDS_PER_KEY) {
            return Err(Error::Usage(
                "the given ids are too far apart, since an id map has an entry for every id up to \
                 the largest; store them as u64 values instead",
            ));
        }
        Ok(Self {
            first_new,
            new_keys,
            last: first_new + last_position,
        })
    }

    fn ordinal(&self, context: &Context, parcel: Parcel<'_>) -> Result<u64> {
        Ok(given_id(context, parcel)?.unwrap_or(self.first_new + parcel.position()))
    }

    /// Spreads the ordinals over all ranks, in order, so that the partitions fill evenly.
    fn rank(&self, ordinal: u64) -> u64 {
        ordinal << (self.last | 1).leading_zeros()
    }
}

#[inline]
fn given_id(context: &Context, parcel: Parcel<'_>) -> Result<Option<u64>> {
    let read = |value: &[u8]| (!value.is_empty()).then(|| words::short(value));
    match parcel.body() {
        Body::Carried { value, .. } => Ok(read(value)),
        Body::Apart { value, .. } => {
            let mut bytes = Vec::new();
            context.store.read(value, &mut bytes)?;
            Ok(read(&bytes))
        }
    }
}

/// The level-1 function with which records are first hashed, and those that the shards have drawn.
struct Digesters {
    /// Each distinct function once, starting with the one that records are first hashed with.
    distinct: Vec<Digester>,
    /// For each shard, the place of its function.
    places: Vec<usize>,
}

impl Digesters {
    fn new(context: &Context, drawn: &[(Family, u8)]) -> Self {
        let mut distinct = vec![(context.first_family(), 0)];
        let place = |function: &_| {
            let known = distinct.iter().position(|other| other == function);
            known.unwrap_or_else(|| {
                distinct.push(*function);
                distinct.len() - 1
            })
        };
        let places = drawn.iter().map(place).collect();
        let digester = |(family, draw)| Digester::new(family, context.seed, draw);
        let distinct = distinct.into_iter().map(digester).collect();
        Self { distinct, places }
    }

    /// The digest by which `key` is sorted now, and the one that it will have in its file.
    #[inline]
    fn first_and_last(&self, shard: u32, key: &[u8]) -> (u64, u64) {
        let first = self.distinct[0].digest(key);
        match self.places[shard as usize] {
            0 => (first, first),
            place => (first, self.distinct[place].digest(key)),
        }
    }
}
