//! Writes one index file: blocks and heap side by side, then the checksums, the header last.

use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use fks_format::checksum::{Hasher, PIECE_LEN, crc32};
use fks_format::hash::Level2;
use fks_format::header::{HEADER_LEN, Header, MAX_FILE_LEN};
use fks_format::{MAX_KEYS, Shard, Version};

use crate::context::Context;
use crate::error::{Error, Result};
use crate::layout::encode::{Encoder, Part};
use crate::layout::level1;
use crate::parallel::in_order;
use crate::progress::Meter;
use crate::sort::sorter::Sorted;

/// Writes end at multiples of this. Linux then caches the file in huge pages, which readers can
/// map as such.
const WRITE_LEN: u64 = 2 << 20;

/// Writes the index of `sorted` to `out`, from its current position on. `path` is for messages.
pub(crate) fn write_index(
    context: &Context,
    sorted: Sorted,
    shard: Option<Shard>,
    out: &mut (dyn WriteSeek + Send),
    path: Option<&Path>,
    meter: &mut Meter<'_>,
) -> Result<Header> {
    let keys = sorted.census.keys;
    if keys > MAX_KEYS {
        return Err(Error::TooLarge);
    }
    let plan = sorted.census.plan(context.options.value_type);
    let level1 = level1::draw(context, sorted)?;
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

    let sums_start = heap.end;
    let sums = [
        blocks.finish(&mut out).map_err(failed)?,
        heap.finish(&mut out).map_err(failed)?,
    ]
    .concat();
    let header = Header {
        version: Version::NEWEST,
        layout: plan.layout,
        spacing: plan.spacing,
        key_type: context.options.key_type,
        value_type: context.options.value_type,
        seed: context.seed,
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

/// Lets one copy of the code above serve every writer.
pub(crate) trait WriteSeek: Write + Seek {}

impl<W: Write + Seek> WriteSeek for W {}

struct Output<'a> {
    out: &'a mut (dyn WriteSeek + Send),
    /// Where in `out` the index starts.
    origin: u64,
}

impl Output<'_> {
    fn write_at(&mut self, at: u64, bytes: &[u8]) -> io::Result<()> {
        self.out.seek(SeekFrom::Start(self.origin + at))?;
        self.out.write_all(bytes)
    }
}

/// A part of the file that is written from start to end and checksummed on the way.
struct Region {
    /// The offset of the next byte.
    end: u64,
    /// The bytes before `end` that are not written yet.
    pending: Vec<u8>,
    /// The checksum of the current piece, if it has any bytes.
    piece: Option<Hasher>,
    sums: Vec<u8>,
}

impl Region {
    fn new(start: u64) -> Self {
        Self {
            end: start,
            pending: Vec::new(),
            piece: None,
            sums: Vec::new(),
        }
    }

    fn append(&mut self, out: &mut Output<'_>, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let room = (PIECE_LEN - self.end % PIECE_LEN) as usize;
            let here;
            (here, bytes) = bytes.split_at(room.min(bytes.len()));
            self.piece.get_or_insert_default().update(here);
            self.pending.extend_from_slice(here);
            self.end += here.len() as u64;
            if here.len() == room {
                self.close_piece();
            }
            if self.end.is_multiple_of(WRITE_LEN) {
                self.flush(out)?;
            }
        }
        Ok(())
    }

    fn close_piece(&mut self) {
        if let Some(piece) = self.piece.take() {
            self.sums.extend(piece.finalize().to_le_bytes());
        }
    }

    fn flush(&mut self, out: &mut Output<'_>) -> io::Result<()> {
        out.write_at(self.end - self.pending.len() as u64, &self.pending)?;
        self.pending.clear();
        Ok(())
    }

    /// Writes what is left and returns the checksums.
    fn finish(mut self, out: &mut Output<'_>) -> io::Result<Vec<u8>> {
        self.close_piece();
        self.flush(out)?;
        Ok(self.sums)
    }
}
