//! Tells repeats of one key from distinct keys with one digest, and picks the records to keep.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry as Slot;

use fks_format::ValueType;

use crate::context::Context;
use crate::error::{Error, Result};
use crate::options::OnDuplicate;
use crate::spill::parcel::{Body, Parcel};
use crate::spill::store::Store;

/// The earliest record so far that contradicts an earlier one.
#[derive(Default)]
pub(crate) struct Conflict(Option<Found>);

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Found {
    second: u64,
    first: u64,
    key: Vec<u8>,
}

impl Conflict {
    pub fn absorb(&mut self, other: Self) {
        self.0 = self.0.take().into_iter().chain(other.0).min();
    }

    pub fn into_result(self) -> Result<()> {
        self.0.map_or(Ok(()), |Found { key, first, second }| {
            Err(Error::Duplicate { key, first, second })
        })
    }
}

/// The parcels to keep among `tied`, which come in order of position. The result is in order of
/// shard, digest and key.
pub(crate) fn resolve<'a>(
    context: &Context,
    tied: impl Iterator<Item = Parcel<'a>>,
    conflict: &mut Conflict,
) -> Result<impl Iterator<Item = Parcel<'a>>> {
    let options = &context.options;
    let must_agree =
        options.on_duplicate == OnDuplicate::Error && options.value_type != ValueType::Row;
    let mut standing = BTreeMap::new();
    for parcel in tied {
        match standing.entry((parcel.shard(), parcel.digest(), parcel.key(&context.store)?)) {
            Slot::Vacant(slot) => {
                slot.insert(parcel);
            }
            Slot::Occupied(mut slot) => {
                let kept: Parcel<'_> = *slot.get();
                debug_assert!(kept.position() <= parcel.position());
                let (first, second) = (kept.position(), parcel.position());
                let is_earliest = conflict
                    .0
                    .as_ref()
                    .is_none_or(|found| second < found.second);
                let lacks_id = |parcel: Parcel<'_>| {
                    options.value_type == ValueType::Id && parcel.lengths().1 == 0
                };
                if lacks_id(parcel) {
                    // The key keeps the id or the position that it has.
                } else if lacks_id(kept) || options.on_duplicate == OnDuplicate::Last {
                    slot.insert(parcel);
                } else if must_agree && is_earliest && !same_value(&context.store, kept, parcel)? {
                    conflict.0 = Some(Found {
                        second,
                        first,
                        key: slot.key().2.to_vec(),
                    });
                }
            }
        }
    }
    Ok(standing.into_values())
}

/// Gives `emit` all of `tied`, which come in order of position, in order of shard, digest, key and
/// position.
pub(crate) fn keep_all<'a>(
    store: &Store,
    mut tied: impl Iterator<Item = Parcel<'a>> + Clone,
    emit: impl FnMut(Parcel<'a>) -> Result<()>,
) -> Result<()> {
    let mut is_one_key = true;
    for (earlier, later) in tied.clone().zip(tied.clone().skip(1)) {
        is_one_key = is_one_key && earlier.has_key_of(later, store)?;
    }
    if is_one_key {
        return tied.try_for_each(emit);
    }
    let mut by_key = BTreeMap::<_, Vec<_>>::new();
    for parcel in tied {
        let key = (parcel.shard(), parcel.digest(), parcel.key(store)?);
        by_key.entry(key).or_default().push(parcel);
    }
    by_key.into_values().flatten().try_for_each(emit)
}

/// Whether two parcels of one key have the same value.
fn same_value(store: &Store, a: Parcel<'_>, b: Parcel<'_>) -> Result<bool> {
    match (a.body(), b.body()) {
        (Body::Carried { value: a, .. }, Body::Carried { value: b, .. }) => Ok(a == b),
        (Body::Apart { value: a, .. }, Body::Apart { value: b, .. }) if a.len == b.len => {
            let mut both = Vec::new();
            for (a, b) in a.parts().zip(b.parts()) {
                both.clear();
                store.read(a, &mut both)?;
                store.read(b, &mut both)?;
                if both[..a.len] != both[a.len..] {
                    return Ok(false);
                }
            }
            Ok(true)
        }
        _ => Ok(false),
    }
}
