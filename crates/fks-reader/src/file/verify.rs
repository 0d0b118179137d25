//! Checks every byte of a file: checksums first, then structure.

use core::ops::Range;

use fks_format::block::{self, Layout};
use fks_format::checksum::{self, PIECE_LEN, SUM_LEN, crc32};
use fks_format::dictionary::MAX_CODED_KEY_LEN;
use fks_format::hash::wide_slot;
use fks_format::{FormatError, alignment, bad_checksum, bad_structure, number, shard_of};

use crate::file::coded_keys::Decoding;
use crate::file::matcher::General;
use crate::file::shape::View;
use crate::file::walk::{BlockTables, Listed, Walk};

/// The least work for which another thread is started.
const PIECES_PER_THREAD: u64 = (32 << 20) / PIECE_LEN;
const BLOCKS_PER_THREAD: u64 = 1 << 13;

/// Keys, values, slots, and the bytes of keys and values as they are stored and once decoded.
type Totals = [u64; 5];

impl View<'_> {
    pub fn verify(self) -> Result<(), FormatError> {
        self.verify_checksums()?;
        let (header, coding) = (&self.shape.header, &self.shape.coding);
        coding.verify(self.file)?;
        let totals = in_parts(block::count(header.keys), BLOCKS_PER_THREAD, |blocks| {
            self.verify_blocks(blocks)
        })?;
        if totals
            != [
                header.keys,
                self.shape.values(),
                header.slots,
                header.payload_len,
                coding.plain_len,
            ]
        {
            return Err(bad_structure(
                0,
                "the header's counts disagree with the blocks",
            ));
        }
        Ok(())
    }

    fn verify_checksums(self) -> Result<(), FormatError> {
        in_parts(self.verify_sums()?, PIECES_PER_THREAD, |mut pieces| {
            pieces.try_for_each(|number| self.verify_piece(number))?;
            Ok(Totals::default())
        })
        .map(drop)
    }

    /// Checks the list of checksums, and returns the number of pieces that it covers.
    pub fn verify_sums(self) -> Result<u64, FormatError> {
        let header = &self.shape.header;
        self.check_sum("checksums", header.sums(), &header.sums_crc.to_le_bytes())?;
        Ok(checksum::piece_count(&header.blocks()) + checksum::piece_count(&header.heap()))
    }

    /// Checks one piece. Those of the heap are numbered after those of the blocks.
    pub fn verify_piece(self, number: u64) -> Result<(), FormatError> {
        let header = &self.shape.header;
        let (part, range) = match number.checked_sub(checksum::piece_count(&header.blocks())) {
            None => ("blocks", checksum::piece(&header.blocks(), number)),
            Some(number) => ("heap", checksum::piece(&header.heap(), number)),
        };
        let at = header.sums().start as usize + number as usize * SUM_LEN;
        let sum = self.file.get(at..at + SUM_LEN).unwrap_or_default();
        self.check_sum(part, range, sum)
    }

    fn check_sum(
        self,
        part: &'static str,
        range: Range<u64>,
        sum: &[u8],
    ) -> Result<(), FormatError> {
        let range = range.start as usize..range.end as usize;
        match self.file.get(range.clone()) {
            Some(bytes) if crc32(bytes).to_le_bytes() == sum => Ok(()),
            _ => Err(bad_checksum(part, range)),
        }
    }

    fn verify_blocks(self, blocks: Range<u64>) -> Result<Totals, FormatError> {
        let [mut keys, mut values, mut slots, mut payload, mut plain] = Totals::default();
        let mut buffer = [0; MAX_CODED_KEY_LEN];
        let mut walk = Walk::new(self, blocks.clone());
        for block in blocks {
            let tables = self.tables(block)?;
            let miscount =
                || bad_structure(tables.at, "this block's tables do not match its records");
            if !self.filler_is_sound(&tables) {
                return Err(miscount());
            }
            // Records come in slot order, so each bucket's must follow the last one's.
            for (lane, (size, _)) in tables.buckets()?.into_iter().enumerate() {
                let mut previous = None;
                for _ in 0..size {
                    let record = walk.next_record()?.ok_or_else(miscount)?;
                    let stored = self.stored_key(record.key);
                    let key = stored.as_plain().or_else(|| stored.copy_to(&mut buffer));
                    let key =
                        key.ok_or(bad_structure(record.at, "this key is too long to be coded"))?;
                    let probe = self.shape.bounds.level1(self.shape.level1.digest(key));
                    if (probe.head + block::BLOCKS_START as usize, probe.lane) != (tables.at, lane)
                    {
                        return Err(miscount());
                    }
                    // Rising slots rule out one record standing in for two.
                    let slot = self.slot_order(&tables, lane, probe.digest, key);
                    if previous
                        .replace(slot)
                        .is_some_and(|previous| previous >= slot)
                    {
                        return Err(miscount());
                    }
                    self.verify_record(&record, key)?;
                    plain += key.len() as u64;
                    payload += record.key.len() as u64;
                    let mut next = Some(record.value);
                    while let Some(value) = next {
                        self.verify_value(value)
                            .map_err(|problem| bad_structure(record.at, problem))?;
                        values += 1;
                        plain += self.stored_value(value).len() as u64;
                        payload += value.len() as u64;
                        next = walk.next_further()?;
                    }
                }
                keys += size;
                slots += size * size;
            }
        }
        match walk.next_record()? {
            Some(record) => Err(bad_structure(record.at, "no bucket counts this record")),
            None => Ok([keys, values, slots, payload, plain]),
        }
    }

    /// Checks the parts of a head that lookups read and a walk does not. Wrong bytes there could
    /// lead a lookup to a record that is not listed.
    fn filler_is_sound(self, tables: &BlockTables<'_>) -> bool {
        let (head, layout) = (tables.head, self.shape.header.layout);
        match head.slot_count() {
            0 => {
                let (entries, slots) = (..block::ENTRIES_LEN, layout.slots_at()..block::WIDE_AT);
                head.0[entries]
                    .iter()
                    .chain(&head.0[slots])
                    .all(|&byte| byte == 0)
            }
            count => {
                let has_spare = head.bucket(block::BUCKETS - 1).slots == 0;
                head.bucket(0).first == 0
                    && (!has_spare || head.distance(layout, count) == head.distance(layout, 0))
            }
        }
    }

    /// A number that orders the keys of bucket `lane` as their slots do.
    fn slot_order(self, tables: &BlockTables<'_>, lane: usize, digest: u64, key: &[u8]) -> u64 {
        match tables.wide.and_then(|table| table.bucket(lane)) {
            Some((function, slots)) => {
                wide_slot(self.shape.header.seed, function, key, slots.len()) as u64
            }
            None => tables.head.slot(lane, &self.shape.level2, digest).into(),
        }
    }

    /// `key` is the record's key, decoded.
    fn verify_record(self, record: &Listed<'_>, key: &[u8]) -> Result<(), FormatError> {
        let header = &self.shape.header;
        // A heap record states its own lengths, but lookups may rely on those in the header.
        let has_its_len = match header.layout {
            Layout::Fixed { key_len, .. } => record.key.len() == usize::from(key_len),
            _ => true,
        };
        let found = self.get(key, Decoding::new(self, General));
        let problem = if !found.is_some_and(|value| core::ptr::eq(value, record.value)) {
            "a lookup of this record's key does not find it"
        } else if !has_its_len {
            "this key does not have the length that the header gives to all"
        } else if record.key.len() != 8 && number::is_number_key(header.key_type) {
            "this key does not fit the index's key type"
        } else if header
            .shard
            .is_some_and(|shard| shard_of(key, shard.count) != shard.number)
        {
            "this record belongs in another shard"
        } else {
            return Ok(());
        };
        Err(bad_structure(record.at, problem))
    }

    fn verify_value(self, value: &[u8]) -> Result<(), &'static str> {
        let header = &self.shape.header;
        let at = value.as_ptr().addr() - self.file.as_ptr().addr();
        let is_broken = |promise| !alignment::admits(promise, at, value.len());
        if (header.layout.value_len()).is_some_and(|len| value.len() != usize::from(len)) {
            Err("a value of this key does not have the length that the header gives to all")
        } else if !number::fits(header.value_type, value.len()) {
            Err("a value of this key does not fit the index's value type")
        } else if self.shape.alignment.is_some_and(is_broken) {
            Err("a value of this key does not have the alignment or length that the file states")
        } else {
            Ok(())
        }
    }
}

/// Runs `check` over `0..count`, on as many threads as the work justifies, and sums the results. Of
/// several errors the one earliest in the range wins.
#[cfg(feature = "std")]
pub(crate) fn in_parts<const N: usize>(
    count: u64,
    per_thread: u64,
    check: impl Fn(Range<u64>) -> Result<[u64; N], FormatError> + Sync,
) -> Result<[u64; N], FormatError> {
    use std::thread;
    if count < 2 * per_thread {
        return check(0..count);
    }
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let parts = (count / per_thread).min(cores as u64);
    let part = |number: u64| check(count * number / parts..count * (number + 1) / parts);
    thread::scope(|scope| {
        let spawn = |number| {
            thread::Builder::new()
                .spawn_scoped(scope, move || part(number))
                .ok()
        };
        let helpers: Vec<_> = (1..parts).map(spawn).collect();
        let mut totals = part(0)?;
        for (number, helper) in (1..).zip(helpers) {
            // A part whose thread the system refused is done here.
            let more = match helper {
                Some(helper) => helper
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                None => part(number),
            }?;
            totals = core::array::from_fn(|at| totals[at] + more[at]);
        }
        Ok(totals)
    })
}

#[cfg(not(feature = "std"))]
pub(crate) fn in_parts<const N: usize>(
    count: u64,
    _per_thread: u64,
    check: impl Fn(Range<u64>) -> Result<[u64; N], FormatError>,
) -> Result<[u64; N], FormatError> {
    check(0..count)
}
