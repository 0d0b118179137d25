//! Reads a binary cdb file as the text that `cdb -d` would print.
//!
//! A cdb file is 256 pointers to hash tables, then the records, then the tables. All numbers are
//! 32-bit and little-endian, and come in pairs: a pointer is an offset and a number of slots, a record
//! starts with the lengths of its key and value, and a slot is a key's hash and a record's offset.
//!
//! The format has no checksum, but the slots repeat what the records say. Comparing the two finds any
//! damage but that to a value's own bytes.

use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};

const TABLES: usize = 256;
const PAIR_LEN: u64 = 8;
/// The hash of the empty key, from which all others start.
const EMPTY_HASH: u32 = 5381;
/// The most bytes of a record that are turned into text at once.
const STEP: u64 = 64 << 10;

/// The text of a cdb file that has been checked.
pub struct CdbFile<R> {
    records: Records<R>,
    /// The offsets of the records whose key is empty, in order.
    empty_keys: Vec<u32>,
    text: io::Cursor<Vec<u8>>,
    next: Next,
}

/// What the text goes on with.
enum Next {
    Record,
    Key { left: u64, value_len: u64 },
    Value { left: u64 },
    Nothing,
}

impl CdbFile<()> {
    /// How much of a file [`is_start`](Self::is_start) wants to see.
    pub const START_LEN: usize = TABLES * PAIR_LEN as usize;

    /// Whether a file that starts so is a cdb file, sound or not. There is no magic number, but each
    /// table starts where the one before it ends, which text does not mimic.
    pub fn is_start(start: &[u8]) -> bool {
        let pointers = pointers(start);
        let follows = |two: &&[(u64, u64)]| {
            two[0].0 >= Self::START_LEN as u64 && two[0].0 + two[0].1 * PAIR_LEN == two[1].0
        };
        let links = pointers.windows(2).filter(follows).count();
        links >= 4 && 2 * links >= pointers.len()
    }
}

impl<R: Read + Seek> CdbFile<R> {
    /// Reads all of `file` to check it. Damage is an error of the kind `InvalidData`.
    pub fn new(mut file: R) -> io::Result<Self> {
        let len = file.seek(SeekFrom::End(0))?;
        file.rewind()?;
        let mut file = BufReader::with_capacity(STEP as usize, file);
        let pointers = read_pointers(&mut file, len)?;
        let end = pointers[0].0;

        // The slots and the records come in different orders, so each side sums the hashes of its items.
        let hasher = RandomState::new();
        let (mut sum, mut empty_keys) = (0u64, Vec::new());
        file.seek(SeekFrom::Start(end))?;
        for (table, &(start, slots)) in pointers.iter().enumerate() {
            for slot in 0..slots {
                let (hash, at) = read_pair(&mut file)?;
                if (hash, at) == (0, 0) {
                    continue;
                }
                if hash as usize % TABLES != table {
                    let at = start + slot * PAIR_LEN;
                    return Err(damaged(format!(
                        "the slot at byte {at} is in the wrong table"
                    )));
                }
                sum = sum.wrapping_add(hasher.hash_one((hash, at)));
                empty_keys.extend((hash == EMPTY_HASH).then_some(at));
            }
        }
        empty_keys.sort_unstable();

        let mut records = Records::new(file, end)?;
        while let Some((at, key_len, value_len)) = records.next(&empty_keys)? {
            let mut hash = EMPTY_HASH;
            records.pass(key_len, |bytes| {
                let step = |hash: u32, &byte| hash.wrapping_mul(33) ^ u32::from(byte);
                hash = bytes.iter().fold(hash, step);
            })?;
            records.pass(value_len, |_| {})?;
            sum = sum.wrapping_sub(hasher.hash_one((hash, at)));
        }
        if sum != 0 {
            return Err(damaged("its hash tables do not match its records"));
        }
        Ok(Self {
            records: Records::new(records.file, end)?,
            empty_keys,
            text: io::Cursor::default(),
            next: Next::Record,
        })
    }

    /// Adds a little more to the text, unless that is at its end.
    fn advance(&mut self) -> io::Result<()> {
        let (records, text) = (&mut self.records, self.text.get_mut());
        let mut copy = |left: u64, end: &[u8]| {
            records.pass(left.min(STEP), |bytes| text.extend(bytes))?;
            text.extend(if left <= STEP { end } else { b"" });
            io::Result::Ok(left.saturating_sub(STEP))
        };
        self.next = match self.next {
            Next::Key { left, value_len } => match copy(left, b"->")? {
                0 => Next::Value { left: value_len },
                left => Next::Key { left, value_len },
            },
            Next::Value { left } => match copy(left, b"\n")? {
                0 => Next::Record,
                left => Next::Value { left },
            },
            Next::Record => match records.next(&self.empty_keys)? {
                Some((_, left, value_len)) => {
                    write!(text, "+{left},{value_len}:")?;
                    Next::Key { left, value_len }
                }
                None => {
                    text.push(b'\n');
                    Next::Nothing
                }
            },
            Next::Nothing => Next::Nothing,
        };
        Ok(())
    }
}

impl<R: Read + Seek> Read for CdbFile<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.text.fill_buf()?.is_empty() {
            self.text.get_mut().clear();
            self.text.set_position(0);
            while self.text.get_ref().len() < STEP as usize && !matches!(self.next, Next::Nothing) {
                self.advance()?;
            }
        }
        self.text.read(buffer)
    }
}

/// Walks the records, which end at offset `end`.
struct Records<R> {
    file: BufReader<R>,
    at: u64,
    end: u64,
}

impl<R: Read + Seek> Records<R> {
    fn new(mut file: BufReader<R>, end: u64) -> io::Result<Self> {
        let at = file.seek(SeekFrom::Start(CdbFile::START_LEN as u64))?;
        Ok(Self { file, at, end })
    }

    /// The next record's offset and lengths. The caller must then [`pass`](Self::pass) its bytes.
    fn next(&mut self, empty_keys: &[u32]) -> io::Result<Option<(u32, u64, u64)>> {
        while self.at < self.end {
            let at = self.at as u32;
            let overlong = || damaged(format!("the record at byte {at} runs into the hash tables"));
            let room = (self.end - self.at).checked_sub(PAIR_LEN);
            let room = room.ok_or_else(overlong)?;
            let (key_len, value_len) = read_pair(&mut self.file)?;
            let (key_len, value_len) = (u64::from(key_len), u64::from(value_len));
            if key_len + value_len > room {
                return Err(overlong());
            }
            self.at += PAIR_LEN + key_len + value_len;
            if key_len > 0 || empty_keys.binary_search(&at).is_ok() {
                return Ok(Some((at, key_len, value_len)));
            }
            // tinycdb's `-0` leaves a replaced record as an empty key with zeros, and in no slot.
            let mut is_wiped = true;
            self.pass(value_len, |bytes| is_wiped &= bytes.iter().all(|&b| b == 0))?;
            if !is_wiped {
                return Err(damaged(format!("the record at byte {at} is in no slot")));
            }
        }
        Ok(None)
    }

    /// Gives `visit` the next `len` bytes, in pieces.
    fn pass(&mut self, mut len: u64, mut visit: impl FnMut(&[u8])) -> io::Result<()> {
        while len > 0 {
            let bytes = self.file.fill_buf()?;
            let count = len.min(bytes.len() as u64) as usize;
            if count == 0 {
                return Err(damaged("it was cut off while it was read"));
            }
            visit(&bytes[..count]);
            self.file.consume(count);
            len -= count as u64;
        }
        Ok(())
    }
}

/// Each table's offset and number of slots. The tables must fill the end of the `len` bytes.
fn read_pointers(file: &mut impl Read, len: u64) -> io::Result<Vec<(u64, u64)>> {
    let mut start = [0; CdbFile::START_LEN];
    if len < start.len() as u64 {
        return Err(damaged("it is cut off (truncated)"));
    }
    file.read_exact(&mut start)?;
    let pointers = pointers(&start);
    let mut end = pointers[0].0.max(start.len() as u64);
    for (table, &(at, slots)) in pointers.iter().enumerate() {
        if at != end {
            return Err(damaged(format!("hash table {table} is out of place")));
        }
        end += slots * PAIR_LEN;
    }
    match len {
        _ if len < end => Err(damaged("it is cut off (truncated)")),
        _ if len > end => Err(damaged("other bytes follow its hash tables")),
        _ => Ok(pointers),
    }
}

fn pointers(start: &[u8]) -> Vec<(u64, u64)> {
    let pairs = start.as_chunks().0.iter().take(TABLES).map(|&p| pair(p));
    pairs.map(|(at, slots)| (at.into(), slots.into())).collect()
}

fn pair(bytes: [u8; PAIR_LEN as usize]) -> (u32, u32) {
    let both = u64::from_le_bytes(bytes);
    (both as u32, (both >> 32) as u32)
}

fn read_pair(file: &mut impl Read) -> io::Result<(u32, u32)> {
    let mut bytes = [0; PAIR_LEN as usize];
    file.read_exact(&mut bytes).map(|()| pair(bytes))
}

fn damaged(why: impl std::fmt::Display) -> io::Error {
    let message = format!("a damaged cdb file: {why}; copy or make it again");
    io::Error::new(io::ErrorKind::InvalidData, message)
}
