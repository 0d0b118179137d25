//! What has been counted while reading: lines, records, and whatever the user should hear about.

/// How often something was seen, and on which line first.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Seen {
    pub count: u64,
    pub first: u64,
}

impl Seen {
    /// Counts one more, on `line`.
    pub fn note(&mut self, line: impl Into<u64>) {
        self.add(1, line.into());
    }

    fn add(&mut self, count: u64, line: u64) {
        if self.count == 0 && count > 0 {
            self.first = line;
        }
        self.count += count;
    }
}

/// Counts over one chunk, whose lines are numbered from 0, or over all the chunks so far, whose
/// lines are numbered from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    pub lines: u64,
    /// Records, the `missing` ones included.
    pub records: u64,
    /// The line of the last record.
    pub last_record: u64,
    /// Keys that have blanks around them.
    pub padded: Seen,
    /// Keys that are empty.
    pub empty: Seen,
    /// Records that were skipped for want of a key or value.
    pub missing: Seen,
    /// Rows that repeat the header.
    pub headers: Seen,
    /// Blank lines that were skipped. Only the first of a chunk is counted.
    pub blank: Seen,
    /// Lines of a list that end in a CR alone.
    pub lone_cr: Seen,
    /// Whether some line of a list ends in LF.
    pub has_lf: bool,
}

impl Counts {
    /// These counts, continued by those of the next chunk.
    pub fn followed_by(mut self, chunk: &Self) -> Self {
        let first_line = self.lines + 1;
        for (all, own) in [
            (&mut self.padded, chunk.padded),
            (&mut self.empty, chunk.empty),
            (&mut self.missing, chunk.missing),
            (&mut self.headers, chunk.headers),
            (&mut self.blank, chunk.blank),
            (&mut self.lone_cr, chunk.lone_cr),
        ] {
            all.add(own.count, first_line + own.first);
        }
        if chunk.records > 0 {
            self.last_record = first_line + chunk.last_record;
        }
        self.has_lf |= chunk.has_lf;
        self.lines += chunk.lines;
        self.records += chunk.records;
        self
    }
}
