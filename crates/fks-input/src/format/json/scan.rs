//! Checking JSON text and finding where its parts lie, without building any value.
//!
//! `serde_json` refuses the `NaN` and `Infinity` that Python writes, even in a field that nobody
//! asked for. This scanner takes them, and is otherwise as strict as RFC 8259. It does not recurse,
//! so nesting is limited only by the length of a record.

use std::borrow::Cow;

/// What the scanner expected where it stopped.
pub type Expected = &'static str;

/// The text of a string, between its quotes.
#[derive(Clone, Copy)]
pub struct Quoted<'a> {
    pub text: &'a [u8],
    pub escaped: bool,
}

pub struct Scanner<'a> {
    pub text: &'a [u8],
    /// After an error, the offset of the bad byte, or the text's length if it ended too soon.
    pub at: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { text, at: 0 }
    }

    /// Passes white space, and returns the byte after it.
    #[inline]
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.text.get(self.at)? {
                b' ' | b'\t' | b'\n' | b'\r' => self.at += 1,
                byte => return Some(byte),
            }
        }
    }

    /// Passes white space, and then `byte` if it comes next.
    #[inline]
    pub fn take(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    /// Passes an object, calling `each` with the name and the JSON text of each field.
    #[inline]
    pub fn object(&mut self, mut each: impl FnMut(Quoted<'a>, &'a [u8])) -> Result<(), Expected> {
        if !self.take(b'{') {
            return Err("an object");
        }
        if self.take(b'}') {
            return Ok(());
        }
        loop {
            let name = self.name()?;
            each(name, self.value()?);
            if !self.take(b',') {
                return self.take(b'}').then_some(()).ok_or("a comma or }");
            }
        }
    }

    /// Passes any value, and returns its text.
    #[inline]
    pub fn value(&mut self) -> Result<&'a [u8], Expected> {
        let (first, start) = (self.peek(), self.at);
        match first {
            Some(b'"') => drop(self.string()?),
            Some(b'{' | b'[') => self.nested()?,
            _ => self.literal()?,
        }
        Ok(&self.text[start..self.at])
    }

    #[inline]
    fn name(&mut self) -> Result<Quoted<'a>, Expected> {
        if self.peek() != Some(b'"') {
            return Err("a field's name in double quotes");
        }
        let name = self.string()?;
        self.take(b':').then_some(name).ok_or("a colon")
    }

    fn nested(&mut self) -> Result<(), Expected> {
        let mut open = Brackets::default();
        loop {
            match self.peek() {
                Some(bracket @ (b'{' | b'[')) => {
                    self.at += 1;
                    let object = bracket == b'{';
                    if !self.take(if object { b'}' } else { b']' }) {
                        open.push(object);
                        if object {
                            self.name()?;
                        }
                        continue;
                    }
                }
                Some(b'"') => drop(self.string()?),
                _ => self.literal()?,
            }
            // A value has ended. Close brackets until a comma announces the next one.
            loop {
                match open.last() {
                    None => return Ok(()),
                    Some(object) if self.take(b',') => {
                        if object {
                            self.name()?;
                        }
                        break;
                    }
                    Some(true) if !self.take(b'}') => return Err("a comma or }"),
                    Some(false) if !self.take(b']') => return Err("a comma or ]"),
                    Some(_) => open.pop(),
                }
            }
        }
    }

    /// Passes the string whose opening quote is next.
    #[inline]
    fn string(&mut self) -> Result<Quoted<'a>, Expected> {
        self.at += 1;
        let (start, mut escaped) = (self.at, false);
        loop {
            self.at += ordinary_run(&self.text[self.at..]);
            match self.text.get(self.at) {
                Some(b'"') => break,
                Some(b'\\') => self.escape()?,
                _ => return Err("a closing quote, or an escape for the control character"),
            }
            escaped = true;
        }
        let text = &self.text[start..self.at];
        self.at += 1;
        Ok(Quoted { text, escaped })
    }

    fn escape(&mut self) -> Result<(), Expected> {
        self.at += 1;
        let valid = self.take_if(|byte| b"\"\\/bfnrt".contains(&byte))
            || (self.take_if(|byte| byte == b'u')
                && (0..4).all(|_| self.take_if(|byte| byte.is_ascii_hexdigit())));
        valid.then_some(()).ok_or("a valid escape")
    }

    #[inline]
    fn take_if(&mut self, test: impl Fn(u8) -> bool) -> bool {
        let found = self.text.get(self.at).is_some_and(|&byte| test(byte));
        self.at += usize::from(found);
        found
    }

    /// Passes a number or a word.
    fn literal(&mut self) -> Result<(), Expected> {
        let negative = self.take_if(|byte| byte == b'-');
        let word: &[u8] = match self.text.get(self.at) {
            Some(b'0'..=b'9') => return self.number(),
            Some(b'I') => b"Infinity",
            Some(b'N') if !negative => b"NaN",
            Some(b't') if !negative => b"true",
            Some(b'f') if !negative => b"false",
            Some(b'n') if !negative => b"null",
            _ => return Err("a value"),
        };
        let whole = word
            .iter()
            .all(|&letter| self.take_if(|byte| byte == letter));
        whole.then_some(()).ok_or("a value")
    }

    #[inline]
    fn number(&mut self) -> Result<(), Expected> {
        if !self.take_if(|byte| byte == b'0') {
            self.digits()?;
        }
        if self.take_if(|byte| byte == b'.') {
            self.digits()?;
        }
        if self.take_if(|byte| byte == b'e' || byte == b'E') {
            self.take_if(|byte| byte == b'+' || byte == b'-');
            self.digits()?;
        }
        Ok(())
    }

    #[inline]
    fn digits(&mut self) -> Result<(), Expected> {
        let digits = self.text[self.at..]
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        self.at += digits;
        (digits > 0).then_some(()).ok_or("a digit")
    }
}

/// The brackets that are open, as a bit for each: 1 for an object, 0 for an array.
#[derive(Default)]
struct Brackets {
    depth: usize,
    innermost: u64,
    /// Full words of outer brackets. It stays unallocated up to a depth of 64.
    outer: Vec<u64>,
}

impl Brackets {
    fn push(&mut self, object: bool) {
        if self.depth > 0 && self.depth.is_multiple_of(64) {
            self.outer.push(self.innermost);
        }
        self.innermost = self.innermost << 1 | u64::from(object);
        self.depth += 1;
    }

    fn pop(&mut self) {
        self.depth -= 1;
        self.innermost >>= 1;
        if self.depth.is_multiple_of(64) {
            self.innermost = self.outer.pop().unwrap_or(0);
        }
    }

    fn last(&self) -> Option<bool> {
        (self.depth > 0).then_some(self.innermost & 1 == 1)
    }
}

/// The number of bytes before the first quote, backslash or control character. It tests eight
/// bytes at a time.
#[inline]
fn ordinary_run(text: &[u8]) -> usize {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    // The lowest top bit that this sets is that of the first byte below `limit`.
    let below = |word: u64, limit: u64| word.wrapping_sub(ONES * limit) & !word & (ONES << 7);
    let (words, tail) = text.as_chunks();
    for (number, &word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(word);
        let equal = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
        let special = equal(b'"') | equal(b'\\') | below(word, 0x20);
        if special != 0 {
            return 8 * number + special.trailing_zeros() as usize / 8;
        }
    }
    let ordinary = |&&byte: &&u8| byte != b'"' && byte != b'\\' && byte >= 0x20;
    8 * words.len() + tail.iter().take_while(ordinary).count()
}

impl<'a> Quoted<'a> {
    /// The string that the scanned value `json` is, if it is one.
    #[inline]
    pub fn of(json: &'a [u8]) -> Option<Self> {
        let [b'"', text @ .., b'"'] = json else {
            return None;
        };
        let escaped = ordinary_run(text) < text.len();
        Some(Self { text, escaped })
    }

    /// The string's content; or its text as written, if it has half a surrogate pair.
    #[inline]
    pub fn content(self) -> Cow<'a, [u8]> {
        let mut content = Vec::new();
        match self.escaped && self.unescape(&mut content).is_ok() {
            true => content.into(),
            false => self.text.into(),
        }
    }

    /// Appends the string's content. The error is a surrogate that lacks its other half.
    pub fn unescape(self, out: &mut Vec<u8>) -> Result<(), u16> {
        let mut rest = self.text;
        while let Some(at) = memchr::memchr(b'\\', rest) {
            out.extend_from_slice(&rest[..at]);
            rest = &rest[at..];
            if rest[1] != b'u' {
                out.push(match rest[1] {
                    b'b' => 8,
                    b'f' => 12,
                    b'n' => b'\n',
                    b'r' => b'\r',
                    b't' => b'\t',
                    other => other,
                });
                rest = &rest[2..];
                continue;
            }
            let units = std::iter::from_fn(|| {
                let (digits, after) = rest.strip_prefix(b"\\u")?.split_at(4);
                rest = after;
                let value = |&digit: &u8| char::from(digit).to_digit(16).unwrap_or(0) as u16;
                Some(
                    digits
                        .iter()
                        .fold(0, |unit, digit| unit << 4 | value(digit)),
                )
            });
            for c in char::decode_utf16(units) {
                let c = c.map_err(|error| error.unpaired_surrogate())?;
                out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
            }
        }
        out.extend_from_slice(rest);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};

    use super::{Quoted, Scanner};

    fn is_json(text: &str) -> bool {
        let mut scanner = Scanner::new(text.as_bytes());
        scanner.value().is_ok() && scanner.peek().is_none()
    }

    fn random_texts(pieces: &str) -> impl Iterator<Item = String> {
        let pieces: Vec<_> = pieces.split('|').collect();
        let mut rng = StdRng::seed_from_u64(1);
        (0..50_000).map(move |_| {
            let length = rng.random_range(1..8);
            (0..length)
                .map(|_| *pieces.choose(&mut rng).unwrap())
                .collect()
        })
    }

    #[test]
    fn accepts_what_serde_json_accepts() {
        let mut valid = 0;
        for text in random_texts(r#"{|}|[|]|,|:|{"a":|"b"|"|\|0|1|-|.|e| |null|tru|[]|{}"#) {
            let expected = serde_json::from_str::<&serde_json::value::RawValue>(&text).is_ok();
            assert_eq!(is_json(&text), expected, "{text}");
            valid += u32::from(expected);
        }
        assert!(valid > 1000);
    }

    #[test]
    fn unescapes_as_serde_json_does() {
        for text in
            random_texts("\\n|\\\\|\\\"|\\/|\\u00e9|\\ud83c|\\uDF4E|\\u|\\|é|abcdefg|\t|\x7f")
        {
            let (json, mut content) = (format!("\"{text}\""), Vec::new());
            let read = is_json(&json)
                && Quoted::of(json.as_bytes())
                    .unwrap()
                    .unescape(&mut content)
                    .is_ok();
            let expected = serde_json::from_str::<String>(&json).ok();
            assert_eq!(
                read.then_some(content),
                expected.map(String::into_bytes),
                "{json}"
            );
        }
    }

    #[test]
    fn brackets_must_match_at_any_depth() {
        for depth in [1, 21, 22, 43, 100_000] {
            let (open, close) = (r#"[{"a":["#.repeat(depth), "]}]".repeat(depth));
            assert!(is_json(&format!("{open}{close}")));
            assert!(!is_json(&format!("{open}{}]]]", &close[3..])));
        }
    }
}
