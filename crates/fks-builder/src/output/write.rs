//! Writes one index file: blocks and heap side by side, then the sections and the checksums, the
//! header last.

use std::path::Path;

use fks_format::checksum::crc32;
use fks_format::hash::Level2;
use fks_format::header::{HEADER_LEN, Header, MAX_FILE_LEN};
use fks_format::{MAX_KEYS, Shard};

use crate::compress::dictionaries::Dictionaries;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::gather::gather;
use crate::ids::table::IdTable;
use crate::layout::encode::{Encoder, Part};
use crate::layout::level1;
use crate::output::region::{Output, Region, WriteSeek};
use crate::output::sections::Sections;
use crate::parallel::in_order;
use crate::progress::Meter;
use crate::sort::sorter::Sorted;

/// What goes into one file.
pub(crate) struct Contents<'a> {
    pub sorted: Sorted,
    pub dictionaries: &'a Dictionaries,
    pub ids: Option<&'a IdTable>,
}

/// Writes the index of these contents to `out`, from its current position on. `path` is for
/// messages.
pub(crate) fn write_index(
    context: &Context,
    Contents {
        sorted,
        dictionaries,
        ids,
    }: Contents<'_>,
    shard: Option<Shard>,
    out: &mut (dyn WriteSeek + Send),
    path: Option<&Path>,
    meter: &mut Meter<'_>,
) -> Result<Header> {
    let keeps_all = context.options.keeps_all();
    let sorted = if keeps_all {
        gather(context, sorted)?
    } else {
        sorted
    };
    let (keys, further) = (sorted.census.keys, sorted.census.further);
    if keys > MAX_KEYS {
        return Err(Error::TooLarge);
    }
    let plan = sorted.census.plan(
        context.options.value_type,
        context.version,
        context.options.align,
    );
    let level1 = level1::draw(context, sorted, dictionaries)?;
    let failed = Error::io("write the index", path);
    let mut out = Output {
        origin: out.stream_position().map_err(failed)?,
        out,
    };
    let heap_start = plan.spacing.end(keys);
    let (mut blocks, mut heap) = (Region::new(HEADER_LEN as u64), Region::new(heap_start));
    // Zeros hold the header's place, so that the first write is a whole huge page too.
    blocks.pending.resize(HEADER_LEN, 0);

    let encoder = Encoder {
        context,
        dictionaries,
        plan,
        keys,
        functions: Level2::new(context.seed),
    };
    let work = |(scratch, part): &mut (Vec<u8>, Part), job: usize| {
        encoder.encode(&level1.jobs[job], scratch, part)
    };
    in_order(
        context.threads_for(keys),
        level1.jobs.len(),
        work,
        |(scratch, part), ()| {
            part.relocate(heap.end);
            blocks.append(&mut out, &part.blocks).map_err(failed)?;
            let mut done = 0;
            for &(at, record) in &part.large {
                heap.append(&mut out, &part.heap[done..at])
                    .map_err(failed)?;
                for piece in record.parts() {
                    context.check_cancelled()?;
                    scratch.clear();
                    context.store.read(piece, scratch)?;
                    heap.append(&mut out, scratch).map_err(failed)?;
                }
                done = at;
            }
            heap.append(&mut out, &part.heap[done..]).map_err(failed)?;
            if heap.end > MAX_FILE_LEN {
                return Err(Error::TooLarge);
            }
            meter.advance(part.keys)
        },
    )?;

    let mut sections = Sections::new(&mut heap, &mut out);
    sections
        .metadata(&context.options.metadata)
        .map_err(failed)?;
    sections.alignment(plan.alignment).map_err(failed)?;
    sections.dictionaries(dictionaries).map_err(failed)?;
    if keeps_all {
        sections.lists(further).map_err(failed)?;
    }
    if let Some(table) = ids {
        let number = shard.map_or(0, |shard| shard.number);
        table.write(context, number, &mut sections, failed)?;
    }
    let directory = sections.finish().map_err(failed)?;

    let sums_start = heap.end;
    let sums = [
        blocks.finish(&mut out).map_err(failed)?,
        heap.finish(&mut out).map_err(failed)?,
    ]
    .concat();
    let header = Header {
        version: context.version,
        layout: plan.layout,
        spacing: plan.spacing,
        key_type: context.options.key_type,
        value_type: context.options.value_type,
        seed: context.seed,
        family: level1.family,
        usual_key_len: plan.usual_key_len,
        directory,
        level1_draw: level1.draw,
        keys,
        slots: level1.slots,
        payload_len: plan.payload_len,
        heap_len: sums_start - heap_start,
        shard,
        sums_crc: crc32(&sums),
    };
    out.write_at(sums_start, &sums).map_err(failed)?;
    out.write_at(0, &header.encode())
        .and_then(|()| out.out.flush())
        .map_err(failed)?;
    if out.out.stream_position().map_err(failed)? != out.origin + HEADER_LEN as u64 {
        return Err(Error::Usage(
            "the writer does not write where it seeks; do not open it for appending",
        ));
    }
    // Leaves the caller's writer at the end of the index.
    out.write_at(header.sums().end, &[]).map_err(failed)?;
    Ok(header)
}
