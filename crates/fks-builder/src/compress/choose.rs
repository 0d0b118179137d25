//! Decides whether a file's keys and its values are coded, and with which dictionaries.

use fks_format::{KeyType, ValueType};

use crate::compress::coder::Coder;
use crate::compress::dictionaries::Dictionaries;
use crate::compress::train::{Sample, Trained, train};
use crate::context::Context;
use crate::error::Result;
use crate::parallel::in_order;
use crate::sort::sorter::Sorted;
use crate::spill::census::Census;
use crate::spill::parcel::{Body, parcels};
use crate::spill::store::Extent;

/// Values are coded if that saves one part in this many of the file.
const VALUE_SAVING: u64 = 32;
/// Keys must save more, since even a lookup that does not read the value decodes one.
const KEY_SAVING: u64 = 12;
/// Roughly the bytes that a file has for each record besides its key and value.
const OVERHEAD: u64 = 8;

/// The dictionaries that save enough space on `sorted` to be worth using.
pub(crate) fn choose(context: &Context, sorted: &Sorted) -> Result<Dictionaries> {
    let census = &sorted.census;
    let samples = sample(context, sorted)?;
    let mut trained = Vec::new();
    in_order(
        context.threads_for(census.values()),
        samples.len(),
        |(), side| Ok(samples[side].as_ref().and_then(train)),
        |(), side| {
            trained.push(side);
            context.check_cancelled()
        },
    )?;
    let values = trained.pop().flatten();
    let [keys, values] = keep_what_pays(census, trained.pop().flatten(), values);
    let plan = census.plan(context.options.value_type, context.version, None);
    Ok(Dictionaries {
        keys,
        values,
        plain_len: plan.payload_len,
    })
}

/// Samples of the keys and of the values, where those are bytes.
///
/// They come from the first records. Digest order is as good as random, and does not depend on the
/// order of the input, the threads or the memory.
fn sample(context: &Context, sorted: &Sorted) -> Result<[Option<Sample>; 2]> {
    let (census, options) = (&sorted.census, &context.options);
    let mut samples = [
        (
            options.key_type == KeyType::Bytes,
            census.keys,
            census.key_bytes,
        ),
        (
            options.value_type == ValueType::Bytes,
            census.values(),
            census.value_bytes,
        ),
    ]
    .map(|(is_bytes, count, len)| (is_bytes && len > 0).then(|| Sample::new(count, len)));
    let (mut bytes, mut string) = (Vec::new(), Vec::new());
    let mut last_digest = None;
    for &chunk in &sorted.chunks {
        if samples.iter().flatten().all(|sample| sample.wanted() == 0) {
            break;
        }
        bytes.clear();
        context.store.read(chunk, &mut bytes)?;
        for parcel in parcels(&bytes) {
            // A multimap stores a key once, however many values it has.
            let is_repeat = last_digest.replace(parcel.digest()) == Some(parcel.digest());
            let first_side = usize::from(is_repeat && options.keeps_all());
            for (side, sample) in samples.iter_mut().enumerate().skip(first_side) {
                let Some(sample) = sample else { continue };
                match parcel.body() {
                    Body::Carried { key, value } => sample.add([key, value][side]),
                    Body::Apart { key, value } => {
                        let whole = [key, value][side];
                        let len = whole.len.min(sample.wanted());
                        string.clear();
                        context.store.read(Extent { len, ..whole }, &mut string)?;
                        sample.add(&string);
                    }
                }
            }
        }
    }
    Ok(samples)
}

fn keep_what_pays(
    census: &Census,
    keys: Option<Trained>,
    values: Option<Trained>,
) -> [Option<Coder>; 2] {
    let has_one_length = |longest: usize, count: u64, total| count * longest as u64 == total;
    // Coded strings vary in length, so the records must then store their lengths. Records that
    // would have had the fixed layout also need two-byte slots.
    let framing = census.values()
        * match (
            has_one_length(census.longest_key, census.keys, census.key_bytes),
            has_one_length(census.longest_value, census.values(), census.value_bytes),
        ) {
            (true, true) => 4,
            (false, true) => 1,
            (_, false) => 0,
        };
    let mut file_len = census.key_bytes + census.value_bytes + OVERHEAD * census.keys;
    let mut if_it_pays = |trained: Option<Trained>, len: u64, share: u64| {
        let Trained { coder, stored_len } = trained?;
        let saved = len.checked_sub(stored_len + framing)?;
        (saved > file_len / share).then(|| {
            file_len -= saved;
            coder
        })
    };
    let values = if_it_pays(values, census.value_bytes, VALUE_SAVING);
    [if_it_pays(keys, census.key_bytes, KEY_SAVING), values]
}
