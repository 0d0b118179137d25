//! Explaining why a row of TSV or CSV was refused, with options that would read it.
//!
//! TSV and CSV have opposite defaults for the header, so advice to change the format also says
//! whether there is one. Otherwise following it would drop or add a record.

use memchr::memmem;

use crate::error::Fault;
use crate::format::fields::{BadField, Dialect};
use crate::format::lines;
use crate::show::{argument, quote};

/// The options that turn quoting on.
pub fn as_csv(header: bool) -> &'static str {
    if header {
        "--format csv"
    } else {
        "--format csv --no-header"
    }
}

/// The argument of `--delimiter` that stands for the dialect's delimiter.
pub fn delimiter(dialect: &Dialect) -> String {
    match &*dialect.delimiter {
        _ if dialect.blanks => "blanks".to_owned(),
        b"\t" => "tab".to_owned(),
        other => argument(other),
    }
}

/// The options that make one column of rows that hold the dialect's delimiter.
pub fn as_one_column(dialect: &Dialect) -> &'static str {
    match &*dialect.delimiter {
        b"," => "--delimiter tab",
        _ => "--delimiter ,",
    }
}

/// Whether `text` has a backslash before a quote, which the dialect does not take for an escape.
pub fn has_escaped_quote(text: &[u8], dialect: &Dialect) -> bool {
    dialect.escape.is_none() && memmem::find(text, b"\\\"").is_some()
}

const ESCAPE: &str = "if a backslash escapes quotes here, use";

#[cold]
pub fn bad_field(bad: &BadField, text: &[u8], dialect: &Dialect, header: bool) -> Fault {
    let (BadField::Open(line, start) | BadField::Stray(line, start, _)) = *bad;
    let (what, end) = match *bad {
        BadField::Open(..) if !text[..start].ends_with(b"\"") => {
            return Fault::at(line, "the input is cut off after an escape character");
        }
        BadField::Open(..) => ("unclosed quote".to_owned(), lines::end(text, start)),
        BadField::Stray(.., at) => {
            let what = format!(
                "unclosed quote, or a quote inside a field that is not doubled \
                 (the next one is followed by {})",
                quote(&text[at..=at])
            );
            (what, at)
        }
    };
    let advice = if has_escaped_quote(&text[start..end], dialect) {
        format!("{ESCAPE} --escape '\\'")
    } else {
        let header = if header { " --header" } else { "" };
        let delimiter = delimiter(dialect);
        format!(
            "if quotes are ordinary characters here, use --format tsv --delimiter {delimiter}{header}"
        )
    };
    Fault::at(line, format!("{what}; {advice}"))
}

/// Advice for a row with the wrong number of columns, if its text shows another cause than the
/// number itself.
pub fn misread_row(row: &[u8], dialect: &Dialect, header: bool) -> Option<String> {
    let csv = as_csv(header);
    Some(if row.starts_with(b"#") {
        "to skip lines that start with #, use --comments".to_owned()
    } else if row.starts_with(b"```") {
        "remove the Markdown code fence".to_owned()
    } else if dialect.blanks {
        return None;
    } else if has_escaped_quote(row, dialect) && dialect.quoting {
        format!("{ESCAPE} --escape '\\'")
    } else if has_escaped_quote(row, dialect) {
        format!("{ESCAPE} {csv} --escape '\\'")
    } else if !dialect.quoting && row.contains(&b'"') {
        format!("if fields are quoted, use {csv}")
    } else if *dialect.delimiter == *b" " {
        "to split at runs of blanks and keep the rest of the line, use --delimiter blanks"
            .to_owned()
    } else if dialect.quoting
        && dialect.escape.is_none()
        && memmem::find(row, &[b"\\", &*dialect.delimiter].concat()).is_some()
    {
        "if a backslash escapes delimiters here, use --escape '\\'".to_owned()
    } else {
        return None;
    })
}
