//! Accepts a level-1 function before any byte is written: Σ n_i² must be at most 4n, and the
//! loads should be even.

use fks_format::hash::{Digester, Family};
use fks_format::words::SHORT;

use crate::compress::dictionaries::Dictionaries;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::layout::jobs::{Job, survey};
use crate::sort::partition::Dealer;
use crate::sort::sorter::{Sorted, sort_one_shard};
use crate::spill::parcel;

/// Each draw has too many slots with a chance of 2/3 at worst.
const MAX_DRAWS: u8 = 64;
/// Nothing proves that an even draw will come soon, so after this many draws uneven ones are
/// accepted.
const CHOOSY_DRAWS: u8 = 8;

/// An accepted level-1 function.
pub(crate) struct Level1 {
    pub family: Family,
    pub draw: u8,
    /// Σ n_i².
    pub slots: u64,
    /// The records in this function's order, and the same cut into jobs.
    pub sorted: Sorted,
    pub jobs: Vec<Job>,
}

/// Draws level-1 functions for `sorted`, which is in the order of the first, until one is good.
pub(crate) fn draw(
    context: &Context,
    mut sorted: Sorted,
    dictionaries: &Dictionaries,
) -> Result<Level1> {
    let keys = sorted.census.keys;
    // Both families give a key of up to 8 bytes the same digest. A file of only such keys needs no
    // new hashing, and is marked `Nh64` because readers are faster with that family there.
    let has_long_keys = sorted.census.longest_key > SHORT || dictionaries.keys.is_some();
    let family = if has_long_keys && keys <= Family::NH32_MAX_KEYS {
        context.first_family()
    } else {
        Family::Nh64
    };
    for draw in 0..MAX_DRAWS {
        if draw > 0 || (has_long_keys && family != context.first_family()) {
            sorted = rehash(
                context,
                sorted,
                dictionaries,
                &Digester::new(family, context.seed, draw),
            )?;
        }
        let (loads, jobs) = survey(context, &sorted)?;
        let slots = loads.slots();
        if slots <= 4 * keys && (loads.are_even(keys) || draw >= CHOOSY_DRAWS) {
            return Ok(Level1 {
                family,
                draw,
                slots,
                sorted,
                jobs,
            });
        }
    }
    Err(Error::Unlucky)
}

fn rehash(
    context: &Context,
    sorted: Sorted,
    dictionaries: &Dictionaries,
    digester: &Digester,
) -> Result<Sorted> {
    let mut dealer = Dealer::new();
    sorted.drain(context, |parcel| {
        let digest = digester.digest(&dictionaries.plain_key(parcel, &context.store)?);
        let start = parcel::start(digest, parcel.position(), parcel.shard());
        dealer
            .writer(digest)
            .push(context, [&start, parcel.after_start()])
    })?;
    sort_one_shard(context, &dealer.finish(context)?, |_| Ok(()))
}
