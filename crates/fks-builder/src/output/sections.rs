//! Appends sections to the heap, and then their directory.

use std::collections::BTreeMap;
use std::io;

use fks_format::alignment::{self, Alignment};
use fks_format::checksum::crc32;
use fks_format::metadata;
use fks_format::section::{self, ALIGN, Name, Pointer, Section};

use crate::compress::dictionaries::Dictionaries;
use crate::output::region::{Output, Region};

/// Writes the sections of one file, once all its records are in the heap.
pub(crate) struct Sections<'s, 'o> {
    heap: &'s mut Region,
    out: &'s mut Output<'o>,
    written: Vec<Section>,
}

impl<'s, 'o> Sections<'s, 'o> {
    pub fn new(heap: &'s mut Region, out: &'s mut Output<'o>) -> Self {
        let written = Vec::new();
        Self { heap, out, written }
    }

    /// Starts a section. If it is `required`, readers that do not know it will refuse the file.
    pub fn begin(&mut self, name: Name, required: bool) -> io::Result<()> {
        let start = self.align()?;
        let range = start..start;
        self.written.push(Section {
            name,
            required,
            range,
        });
        Ok(())
    }

    /// Adds bytes to the section that was begun last.
    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.heap.append(self.out, bytes)?;
        self.written
            .last_mut()
            .expect("a section was begun")
            .range
            .end = self.heap.end;
        Ok(())
    }

    /// Writes the section `metadata`, unless there is none.
    pub fn metadata(&mut self, pairs: &BTreeMap<String, String>) -> io::Result<()> {
        if pairs.is_empty() {
            return Ok(());
        }
        let mut bytes = Vec::new();
        let pairs = pairs.iter().map(|(name, text)| (&**name, &**text));
        metadata::encode(pairs, |more| bytes.extend(more));
        self.begin(section::METADATA, false)?;
        self.append(&bytes)
    }

    /// Writes the section `alignment`, if values were aligned.
    pub fn alignment(&mut self, alignment: Option<Alignment>) -> io::Result<()> {
        let Some(alignment) = alignment else {
            return Ok(());
        };
        self.begin(section::ALIGNMENT, false)?;
        self.append(&alignment::encode(alignment))
    }

    /// Writes the sections of a compressed file, unless it is plain.
    pub fn dictionaries(&mut self, dictionaries: &Dictionaries) -> io::Result<()> {
        for (name, coder) in [
            (section::KEY_TOKENS, &dictionaries.keys),
            (section::VALUE_TOKENS, &dictionaries.values),
        ] {
            if let Some(coder) = coder {
                self.begin(name, true)?;
                self.append(coder.cells())?;
            }
        }
        if !dictionaries.is_empty() {
            self.begin(section::PLAIN_LENGTH, false)?;
            self.append(&dictionaries.plain_len.to_le_bytes())?;
        }
        Ok(())
    }

    /// Writes the section `lists`, for a multimap with this many values besides its keys' first.
    pub fn lists(&mut self, further: u64) -> io::Result<()> {
        self.begin(section::LISTS, true)?;
        self.append(&further.to_le_bytes())
    }

    /// Writes the directory, and returns what the header says about it.
    pub fn finish(mut self) -> io::Result<Pointer> {
        if self.written.is_empty() {
            return Ok(Pointer::default());
        }
        let lines: Vec<u8> = self.written.iter().flat_map(Section::encode).collect();
        let at = self.align()?;
        self.heap.append(self.out, &lines)?;
        Ok(Pointer {
            at,
            count: self.written.len() as u8,
            crc: crc32(&lines),
        })
    }

    /// Pads the heap to where a section may start, and returns that offset.
    fn align(&mut self) -> io::Result<u64> {
        let padding = self.heap.end.next_multiple_of(ALIGN) - self.heap.end;
        self.heap
            .append(self.out, &[0; ALIGN as usize][..padding as usize])?;
        Ok(self.heap.end)
    }
}
