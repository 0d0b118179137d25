//! The records and the deleted keys of an update, as two temporary indexes.

use crate::context::Context;
use crate::error::Result;
use crate::intake::Input;
use crate::merge::source::Source;
use crate::pipeline::{self, Report};

pub(crate) struct Change {
    pub records: Source,
    /// A set.
    pub deletions: Source,
    /// The records dropped as repeats.
    pub duplicates: u64,
    pub spilled_bytes: u64,
}

impl Change {
    /// Writes both indexes, which frees the memory that they were collected in.
    pub fn new(records: (Context, Input), deletions: (Context, Input)) -> Result<Self> {
        let (records, report) = write(records)?;
        let (deletions, of_deletions) = write(deletions)?;
        Ok(Self {
            records,
            deletions,
            duplicates: report.duplicates,
            spilled_bytes: report.spilled_bytes.max(of_deletions.spilled_bytes),
        })
    }

    #[inline]
    pub fn deletes(&self, key: &[u8]) -> bool {
        self.deletions.reader().contains(key)
    }

    /// Gives back the pages that lookups have touched.
    pub fn release(&self, context: &Context) {
        self.records.release(context, 0);
        self.deletions.release(context, 0);
    }
}

fn write((context, input): (Context, Input)) -> Result<(Source, Report)> {
    let dir = context.options.tmp_dir.clone();
    let (dir, mut report) = (dir.unwrap_or_else(std::env::temp_dir), Report::default());
    let index = Source::temporary(&dir, |mut file| {
        report = pipeline::write_file(&context, input, &mut file, Some(&dir))?;
        Ok(())
    })?;
    Ok((index, report))
}
