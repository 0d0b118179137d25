//! What is known about a file once it is open, apart from its bytes.

use core::ops::Range;

use fks_format::alignment::{self, Alignment};
use fks_format::block::{BUCKETS, LINE_PITCH, Layout, STRIDE_BITS};
use fks_format::hash::{Digester, Level2};
use fks_format::header::{self, Header};
use fks_format::prefetch::CACHE_LINE;
use fks_format::section::{self, Directory};
use fks_format::vector::MAX_WIDTH;
use fks_format::{FormatError, metadata};

use crate::file::coding::Coding;
use crate::file::id_table::IdTable;
use crate::file::lists::Lists;
use crate::stored::Stored;

/// The most cache lines of a block that one lookup asks for, besides the head's.
pub(crate) const MAX_LINES: usize = 8;

/// A file's header, hash functions and sections.
#[derive(Clone)]
pub(crate) struct Shape {
    pub header: Header,
    pub form: Form,
    pub level1: Digester,
    pub level2: Level2,
    /// The bytes of the file that are its metadata; empty if it has none.
    pub metadata: Range<usize>,
    pub alignment: Option<Alignment>,
    pub coding: Coding,
    pub id_table: Option<IdTable>,
    pub lists: Option<Lists>,
}

impl Shape {
    /// Checks the header, the length and the list of sections, in constant time.
    pub fn read(file: &[u8]) -> Result<Self, FormatError> {
        let len = file.len() as u64;
        let directory = Directory::read(file, header::check_start(file, len)?)?;
        let header = Header::decode(file, len)?;
        directory.check(header.heap().start)?;
        let metadata = directory.find(section::METADATA);
        if let Some(range) = metadata.clone() {
            metadata::check(file, range)?;
        }
        let alignment = directory.find(section::ALIGNMENT);
        let alignment = alignment
            .map(|range| alignment::read(file, range))
            .transpose()?;
        let align = alignment.map_or(1, |alignment| alignment.align);
        let first_section = directory.sections().next();
        let records_end = first_section.map_or(header.heap().end, |first| first.range.start);
        let coding = Coding::read(file, &header, directory)?;
        Ok(Self {
            header,
            form: Form::of(&header, &coding, records_end - header.heap().start),
            level1: Digester::new(header.family, header.seed, header.level1_draw),
            level2: Level2::new(header.seed),
            metadata: metadata.unwrap_or_default(),
            alignment,
            coding,
            id_table: IdTable::read(file, &header, directory)?,
            lists: Lists::read(file, directory, header.heap().start, align)?,
        })
    }

    /// The number of values in the file.
    pub fn values(&self) -> u64 {
        self.header.keys + self.lists.map_or(0, |lists| lists.values)
    }
}

/// What a lookup branches on. Code that is given constants here loses those branches.
#[derive(Clone, Copy, PartialEq, Eq)]
// Wider than a register, or the compiler would keep it in one and pick it apart at each lookup.
#[repr(align(16))]
pub(crate) struct Form {
    pub layout: Layout,
    /// The lengths in `layout`, or 0, where they can be read without a branch on its kind.
    key_len: u8,
    value_len: u8,
    pub pitch: u16,
    /// How many cache lines after the head's a lookup asks for at once.
    pub lines: u8,
    /// If a block is longer than that, those lines start this many bytes later for each lane. A
    /// block's records are in the order of their lanes.
    pub lane_step: u16,
    /// The vector width that holds nearly all keys: 32, 64 or 128 bytes.
    pub width: u8,
    /// Whether a batch does well to look for stubs.
    pub has_many_stubs: bool,
    pub has_coded_keys: bool,
}

impl Form {
    /// The form of a file whose heap has `heap_len` bytes before its sections.
    fn of(header: &Header, coding: &Coding, heap_len: u64) -> Self {
        let (layout, pitch) = (header.layout, header.spacing.pitch);
        let block_len = (u64::from(header.spacing.stride) * u64::from(pitch)) >> STRIDE_BITS;
        let lines = (block_len as usize).div_ceil(CACHE_LINE) - 1;
        let uncovered = (block_len as usize).saturating_sub((MAX_LINES + 1) * CACHE_LINE);
        let key_len = match layout {
            Layout::Fixed { key_len, .. } => key_len,
            _ => 0,
        };
        let usual_key_len = usize::from(key_len.max(header.usual_key_len));
        Self {
            layout,
            key_len,
            value_len: layout.value_len().unwrap_or(0),
            pitch,
            lines: lines.min(MAX_LINES) as u8,
            lane_step: (uncovered / (BUCKETS - 1)) as u16,
            width: usual_key_len.next_power_of_two().clamp(32, MAX_WIDTH) as u8,
            has_many_stubs: !matches!(layout, Layout::Fixed { .. }) && heap_len / 8 > header.keys,
            has_coded_keys: !coding.keys.is_empty(),
        }
    }

    /// Whether keys are single words in small records. Such a lookup is short enough to be inlined
    /// where it is called, and needs no vector instructions.
    pub fn has_word_keys(self) -> bool {
        matches!(
            self.layout,
            Layout::Fixed {
                key_len: 8,
                filtered: false,
                ..
            }
        ) && self.lines <= 4
            && !self.has_coded_keys
    }

    /// This form, which [has word keys](Self::has_word_keys), with all that that implies as constants.
    #[inline(always)]
    pub fn of_word_keys(self) -> Self {
        Self {
            layout: Layout::Fixed {
                key_len: 8,
                value_len: self.value_len,
                filtered: false,
            },
            lines: self.lines.min(4),
            has_many_stubs: false,
            ..self
        }
    }

    /// The kind of layout, as one of the constants below.
    pub fn kind(self) -> u8 {
        match self.layout {
            Layout::Fixed {
                filtered: false, ..
            } => FIXED,
            Layout::Fixed { filtered: true, .. } => FIXED_FILTERED,
            Layout::Variable { value_len: Some(_) } => VARIABLE_KEYS,
            Layout::Variable { value_len: None } => VARIABLE_BOTH,
            Layout::Stubs => STUBS,
        }
    }

    /// This form, which is of the given [`kind`](Self::kind), with that kind as a constant.
    #[inline(always)]
    pub fn of_kind<const KIND: u8>(self) -> Self {
        let (key_len, value_len) = (self.key_len, self.value_len);
        let layout = match KIND {
            FIXED | FIXED_FILTERED => Layout::Fixed {
                key_len,
                value_len,
                filtered: KIND == FIXED_FILTERED,
            },
            VARIABLE_KEYS => Layout::Variable {
                value_len: Some(value_len),
            },
            VARIABLE_BOTH => Layout::Variable { value_len: None },
            _ => Layout::Stubs,
        };
        let pitch = match layout {
            Layout::Fixed { .. } => self.pitch,
            _ => LINE_PITCH,
        };
        Self {
            layout,
            pitch,
            ..self
        }
    }
}

pub(crate) const FIXED: u8 = 0;
pub(crate) const FIXED_FILTERED: u8 = 1;
pub(crate) const VARIABLE_KEYS: u8 = 2;
pub(crate) const VARIABLE_BOTH: u8 = 3;
pub(crate) const STUBS: u8 = 4;

/// A file's bytes with their shape: all that reading needs.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub file: &'a [u8],
    pub shape: &'a Shape,
    /// Equal to the shape's.
    pub form: Form,
}

impl<'a> View<'a> {
    #[inline(always)]
    pub fn new(file: &'a [u8], shape: &'a Shape) -> Self {
        let form = shape.form;
        Self { file, shape, form }
    }

    /// A record's `key`, which lies in this file, ready to be decoded.
    #[inline(always)]
    pub fn stored_key(self, key: &'a [u8]) -> Stored<'a> {
        Stored::new(self.file, self.shape.coding.key_dictionary(self.file), key)
    }

    /// The same for a record's `value`.
    #[inline(always)]
    pub fn stored_value(self, value: &'a [u8]) -> Stored<'a> {
        Stored::new(
            self.file,
            self.shape.coding.value_dictionary(self.file),
            value,
        )
    }
}
