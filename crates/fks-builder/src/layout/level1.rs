//! Accepts a level-1 function once Σ n_i² ≤ 4n, before any byte is written.

use fks_format::hash::Digester;

use crate::context::Context;
use crate::error::{Error, Result};
use crate::layout::jobs::{Job, survey};
use crate::sort::partition::{Dealer, Order};
use crate::sort::sorter::{Sorted, sort};
use crate::spill::parcel::parcels;

/// Each draw fails with a chance of about 1/2 at worst.
const MAX_DRAWS: u8 = 64;

/// An accepted level-1 function.
pub(crate) struct Level1 {
    pub draw: u8,
    /// Σ n_i².
    pub slots: u64,
    pub jobs: Vec<Job>,
}

/// Draws level-1 functions for `sorted`, which is in the order of the first, until one is good.
pub(crate) fn draw(context: &Context, mut sorted: Sorted) -> Result<Level1> {
    for draw in 0..MAX_DRAWS {
        let (slots, jobs) = survey(context, &sorted)?;
        if slots <= 4 * sorted.census.keys {
            return Ok(Level1 { draw, slots, jobs });
        }
        sorted = rehash(context, &sorted, &Digester::level1(context.seed, draw + 1))?;
    }
    Err(Error::Unlucky)
}

fn rehash(context: &Context, sorted: &Sorted, digester: &Digester) -> Result<Sorted> {
    let (mut dealer, mut bytes) = (Dealer::new(), Vec::new());
    for &chunk in &sorted.chunks {
        bytes.clear();
        context.store.read(chunk, &mut bytes)?;
        context.store.free(0, chunk);
        for parcel in parcels(&bytes) {
            let digest = digester.digest(&parcel.key(&context.store)?);
            dealer
                .writer(digest)
                .push(context, [&digest.to_le_bytes(), parcel.after_digest()])?;
        }
    }
    let mut again = Sorted::default();
    sort(
        context,
        Order::within_shard(),
        &dealer.finish(context)?,
        |_, part| again.append(part),
        |_| Ok(()),
    )?;
    Ok(again)
}
