//! What is known of an input, and what the user is told about it.

use crate::batch::Record;
use crate::counts::{Counts, Seen};
use crate::detect::header;
use crate::options::Format;
use crate::show::{argument, count};

/// What is known of an input before its records are read.
#[derive(Clone)]
pub struct About {
    /// What messages call the input.
    pub name: String,
    /// Whether its records have values; `None` if it has no records to tell by.
    pub has_values: Option<bool>,
    /// Warnings about guesses that may be wrong.
    pub doubts: Vec<String>,
    /// What [`Record::position`] counts: `"line"`, or `"object"` where several can share a line.
    pub unit: &'static str,
    pub(crate) format: Format,
    /// What was understood, for the summary.
    pub(crate) facts: Vec<String>,
    /// What the header calls the key's column, if there is a header.
    pub(crate) key_name: Option<Vec<u8>>,
    /// The line end of the first line.
    pub(crate) line_end: &'static [u8],
    /// Whether the text had a byte-order mark.
    pub(crate) marked: bool,
}

const REPEATED_HEADER: &str =
    "if files were joined, give them as separate inputs, or use --skip-repeated-headers";

/// Which of the warnings about the records apply.
pub(crate) struct Concerns {
    pub blank_lines: bool,
    pub repeated_headers: bool,
    pub odd_keys: bool,
}

impl About {
    pub(crate) fn new(name: String, format: Format) -> Self {
        Self {
            name,
            has_values: None,
            doubts: Vec::new(),
            unit: "line",
            format,
            facts: vec![format.name().to_owned()],
            key_name: None,
            line_end: b"\n",
            marked: false,
        }
    }

    /// Adds the likely way out to `why`, which says that `cell` is not of the type asked for. The
    /// cell is the key or the value of `record`.
    #[cold]
    pub fn advise(&self, why: &str, cell: &[u8], record: &Record) -> String {
        const NULLS: [&str; 9] = [
            "\\n", "null", "none", "nil", "na", "n/a", "#n/a", "nan", "-",
        ];
        let cell = cell.trim_ascii();
        let has_rows = matches!(self.format, Format::Lines | Format::Tsv | Format::Csv);
        let is_word = cell
            .first()
            .is_some_and(|byte| byte.is_ascii_alphabetic() || *byte == b'_')
            && !cell
                .iter()
                .all(|byte| byte.is_ascii_hexdigit() || *byte == b'-');
        let advice =
            if self.key_name.as_deref().map(<[u8]>::trim_ascii) == Some(record.key.trim_ascii()) {
                format!("this row repeats the header; {REPEATED_HEADER}")
            } else if self.format != Format::Cdb && cell.is_empty() {
                "to skip such records, use --skip-missing".to_owned()
            } else if self.format != Format::Cdb
                && NULLS
                    .iter()
                    .any(|null| cell.eq_ignore_ascii_case(null.as_bytes()))
            {
                format!(
                    "to skip such records, use --skip-missing --null {}",
                    argument(cell)
                )
            } else if has_rows && self.format != Format::Csv && matches!(cell, [b'"', .., b'"']) {
                let header = if self.key_name.is_some() {
                    ""
                } else {
                    " --no-header"
                };
                format!("to remove the quotes, use --format csv{header}")
            } else if has_rows
                && record.row == 0
                && self.key_name.is_none()
                && (is_word || header::is_name(cell))
            {
                "if this line is a header, use --header".to_owned()
            } else if has_rows && record.key.starts_with(b"#") {
                "to skip lines that start with #, use --comments".to_owned()
            } else {
                return why.to_owned();
            };
        format!("{why}; {advice}")
    }

    /// What was understood, in one line.
    pub(crate) fn summary(&self, counts: &Counts) -> String {
        let (records, facts) = (count(counts.records, "record"), self.facts.join(", "));
        format!("Read {records} from {}: {facts}", self.name)
    }

    /// How many records were skipped on request, if any were.
    pub(crate) fn skipped(&self, counts: &Counts) -> Option<String> {
        let Seen {
            count: skipped,
            first,
        } = counts.missing;
        (skipped > 0).then(|| {
            let (name, records) = (&self.name, count(skipped, "record"));
            format!(
                "{name}: skipped {records} with a missing key or value, the first on line {first}"
            )
        })
    }

    /// Warnings about the records that were counted.
    pub(crate) fn warnings(&self, counts: &Counts, concerns: &Concerns) -> Vec<String> {
        let (name, mut warnings) = (&self.name, Vec::new());
        let mut warn = |applies: bool, seen: Seen, noun: &str, what: &str, advice: &str| {
            if applies && seen.count > 0 {
                let (some, line) = (count(seen.count, noun), seen.first);
                warnings.push(format!(
                    "{name}: {some}{what}, the first on line {line}; {advice}"
                ));
            }
        };
        let blanks = " with leading or trailing blanks";
        warn(
            concerns.odd_keys,
            counts.padded,
            "key",
            blanks,
            "they are kept unless you use --trim",
        );
        warn(
            concerns.odd_keys,
            counts.empty,
            "empty key",
            "",
            "the empty string is taken as a key",
        );
        let kept = " like the header, taken as data";
        warn(
            concerns.repeated_headers,
            counts.headers,
            "row",
            kept,
            REPEATED_HEADER,
        );
        let split = " ended by a CR alone, among lines ended by LF";
        let advice = "to keep a CR within its line, use --keep-blank-lines";
        warn(counts.has_lf, counts.lone_cr, "line", split, advice);

        let Seen {
            count: blank,
            first,
        } = counts.blank;
        if concerns.blank_lines && blank > 0 && first < counts.last_record {
            let (what, advice) = match self.format {
                Format::Lines => (
                    "line",
                    "; to make every line a record, use --keep-blank-lines",
                ),
                _ => ("line or empty row", ""),
            };
            warnings.push(format!(
                "{name}: line {first}: skipped a blank {what}, so the records after it move up{advice}"
            ));
        }
        if counts.records > 0 && counts.missing.count == counts.records {
            warnings.push(format!(
                "{name}: every record lacks its key or value; are --key and --value right?"
            ));
        }
        warnings
    }
}
