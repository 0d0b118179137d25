//! Finding the objects of a JSON input, however they are laid out.

use crate::batch::Parsed;
use crate::error::Fault;
use crate::format::json::object::Picker;
use crate::format::json::scan::{Expected, Scanner};
use crate::format::lines::{self, Cursor, Filler};
use crate::show::quote;

/// What stands around and between the objects.
#[derive(Clone, Copy, PartialEq)]
pub enum Frame {
    /// One object on each line.
    Lines,
    /// One array. Its `[` has been passed, and chunks are cut only after a comma.
    Array {
        /// Whether `]` comes at once. Anywhere else, it must follow an object.
        empty: bool,
    },
    /// Objects that each take several lines, as a pretty-printer writes them.
    Sequence,
}

pub struct Json {
    pub picker: Picker,
    pub frame: Frame,
    pub filler: Filler,
}

impl Json {
    /// The size of the whole records that `text` starts with.
    pub fn whole_records(&self, text: &[u8]) -> usize {
        if self.frame == Frame::Lines {
            return lines::whole(text);
        }
        let mut scanner = Scanner::new(text);
        let whole = loop {
            scanner.peek();
            let start = scanner.at;
            if scanner.object(|_, _| {}).is_err()
                || (self.frame != Frame::Sequence && !scanner.take(b','))
            {
                break start;
            }
        };
        // The end of an array waits for the end of the input, so that what follows it is seen.
        scanner.take(b']');
        match scanner.peek() {
            None => whole,
            // Parsing the chunk will report the error. A cut within a character would add another.
            Some(_) => {
                let ascii = text
                    .iter()
                    .rposition(u8::is_ascii)
                    .filter(|&at| at >= scanner.at);
                ascii.map_or(text.len(), |at| at + 1)
            }
        }
    }

    /// Refuses the start of a long record as soon as no ending could make it good.
    pub fn check_unfinished(&self, start: &[u8]) -> Result<(), Fault> {
        if self.frame != Frame::Lines {
            return Ok(());
        }
        let mut cursor = Cursor::default();
        self.filler.skip(start, &mut cursor);
        check_start(&start[cursor.at..]).map_err(|message| Fault::at(0, message))
    }

    /// `last` says whether the input ends with `text`.
    pub fn parse(&self, text: &[u8], last: bool, parsed: &mut Parsed) -> Result<(), Fault> {
        if self.frame != Frame::Lines {
            return self.parse_spread(text, last, parsed);
        }
        self.filler
            .each_line(text, parsed, |parsed, start, end, line| {
                self.parse_line(&text[start..end], text, line, parsed)
                    .map_err(|message| Fault::at(line, message))
            })
    }

    #[inline]
    fn parse_line(
        &self,
        mut record: &[u8],
        text: &[u8],
        line: u32,
        parsed: &mut Parsed,
    ) -> Result<(), String> {
        let mut scanner = Scanner::new(record);
        let object = match self.picker.scan(&mut scanner) {
            Ok(object) => object,
            Err(expected) => return Err(bad_line(&scanner, expected)),
        };
        let end = scanner.at;
        if scanner.peek().is_some() {
            if scanner.at == end || !self.filler.comment_mark.starts(&record[scanner.at..]) {
                return Err(bad_line(&scanner, "the line's end, not trailing text"));
            }
            record = &record[..end];
        }
        self.picker.pick(&object, record, text, line, parsed)
    }

    /// Parses objects that may take several lines, or share one.
    fn parse_spread(&self, text: &[u8], last: bool, parsed: &mut Parsed) -> Result<(), Fault> {
        let (mut scanner, mut counted, mut line) = (Scanner::new(text), 0, 0);
        let mut closed = self.frame == Frame::Array { empty: true } && scanner.take(b']');
        while !closed && scanner.peek().is_some() {
            let start = scanner.at;
            line += lines::count(&text[counted..start]);
            counted = start;
            let object = self
                .picker
                .scan(&mut scanner)
                .map_err(|expected| bad_spread(&scanner, expected))?;
            self.picker
                .pick(&object, &text[start..scanner.at], text, line, parsed)
                .map_err(|message| Fault::at(line, message))?;
            if self.frame != Frame::Sequence && !scanner.take(b',') {
                closed = scanner.take(b']');
                if !closed {
                    return Err(bad_spread(&scanner, "a comma or ]"));
                }
            }
        }
        if scanner.peek().is_some() {
            return Err(bad_spread(
                &scanner,
                "nothing after the array (give each array as an input of its own)",
            ));
        } else if last && !closed && self.frame != Frame::Sequence {
            return Err(bad_spread(&scanner, "an object"));
        }
        parsed.counts.lines = (line + lines::count(&text[counted..])).into();
        Ok(())
    }
}

/// Refuses a line, whole or not, that does not start an object.
fn check_start(line: &[u8]) -> Result<(), String> {
    let advice = match line.trim_ascii_start() {
        [b'{', ..] => return Ok(()),
        [b'[', ..] => "an array is read only if it is the whole input",
        [b'#', ..] => "to skip lines that start with #, use --comments",
        [b'/', b'/', ..] => "to skip such comments, use --comment-mark //",
        [b'`', ..] => "remove the Markdown code fence",
        _ => "is --format right?",
    };
    let line = quote(line);
    Err(format!(
        "bad JSON Lines: expected an object on each line, found {line}; {advice}"
    ))
}

#[cold]
fn bad_line(scanner: &Scanner, expected: Expected) -> String {
    if let Err(message) = check_start(scanner.text) {
        return message;
    }
    let advice = match scanner.at == scanner.text.len() {
        true => "; is the line cut off? Each object must be whole and on one line",
        false => "",
    };
    format!(
        "bad JSON at column {}: expected {expected}{advice}",
        scanner.at + 1
    )
}

#[cold]
fn bad_spread(scanner: &Scanner, expected: Expected) -> Fault {
    let (before, rest) = scanner.text.split_at(scanner.at);
    if rest.trim_ascii().is_empty() {
        let message = format!("the JSON is cut off: expected {expected}");
        return Fault::at(lines::count(before.trim_ascii_end()), message);
    }
    let found = quote(&rest[..lines::end(rest, 1).min(30)]);
    Fault::at(
        lines::count(before),
        format!("bad JSON: expected {expected}, found {found}"),
    )
}
