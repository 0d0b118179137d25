//! Taking keys and values from JSON Lines. Numbers stay as they are written.

use std::borrow::Cow;
use std::fmt;

use serde_core::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::batch::{Parsed, Span, Spans};
use crate::error::Fault;
use crate::format::lines::Filler;
use crate::options::{Request, Wanted};
use crate::show::{self, quote};

pub struct Jsonl {
    pub key: String,
    pub value: Option<String>,
    whole_record: bool,
    pub filler: Filler,
}

impl Jsonl {
    pub fn new(request: &Request, filler: Filler) -> Self {
        let default = (request.value == Wanted::Default).then_some("value");
        Self {
            key: request.options.key.as_deref().unwrap_or("key").to_owned(),
            value: request.value_column().or(default).map(str::to_owned),
            whole_record: request.value == Wanted::WholeRecord,
            filler,
        }
    }

    pub fn parse(&self, text: &[u8], parsed: &mut Parsed) -> Result<(), Fault> {
        self.filler
            .each_line(text, parsed, |parsed, start, end, line| {
                let record = self.record(&text[start..end], text, &mut parsed.scratch);
                let (key, value) = record.map_err(|message| Fault::at(line, message))?;
                parsed.records.push(Spans { key, value, line });
                Ok(())
            })
    }

    /// The key and value of `line`, which is a slice of `text`.
    fn record(
        &self,
        line: &[u8],
        text: &[u8],
        scratch: &mut Vec<u8>,
    ) -> Result<(Span, Span), String> {
        check_start(line)?;
        let (mut key, mut value) = (Found::default(), Found::default());
        each_field(line, |name, json| {
            key.offer(&self.key, name, json);
            if let Some(wanted) = &self.value {
                value.offer(wanted, name, json);
            }
        })?;
        let key = key.get(&self.key, line, "choose the key with --key")?;
        if !key.starts_with(|c: char| c == '"' || c == '-' || c.is_ascii_digit()) {
            return Err(format!(
                "the key is {}, but must be a string or a number",
                quote(key.as_bytes())
            ));
        }
        let key = span(key, text, scratch)?;
        let value = match &self.value {
            Some(name) => {
                let advice =
                    "choose the value with --value, or store --rows, --set or --whole-record";
                span(value.get(name, line, advice)?, text, scratch)?
            }
            None if self.whole_record => Span::of(line, text),
            None => Span::default(),
        };
        Ok((key, value))
    }
}

/// Refuses a line, whole or not, that does not start an object.
pub fn check_start(line: &[u8]) -> Result<(), String> {
    let advice = match line.trim_ascii_start() {
        [b'{', ..] => return Ok(()),
        [b'[', ..] => "this is an array (`jq -c '.[]'` puts its items on lines of their own)",
        [b'#', ..] => "--comments skips lines that start with #",
        [b'`', ..] => "remove the Markdown code fence",
        _ => "is --format right?",
    };
    let line = quote(line);
    Err(format!(
        "bad JSON Lines: expected an object on each line, found {line}; {advice}"
    ))
}

/// A string's content, or any other value's JSON text.
fn span(json: &str, text: &[u8], scratch: &mut Vec<u8>) -> Result<Span, String> {
    match json.as_bytes() {
        [b'"', content @ .., b'"'] if content.contains(&b'\\') => {
            let mut reader = serde_json::Deserializer::from_str(json);
            reader.deserialize_str(Append(scratch)).map_err(|error| {
                format!(
                    "bad JSON in the string {}: {}",
                    quote(content),
                    reason(&error)
                )
            })
        }
        [b'"', content @ .., b'"'] => Ok(Span::of(content, text)),
        other => Ok(Span::of(other, text)),
    }
}

/// The best match so far for a field's name.
#[derive(Default)]
struct Found<'a> {
    json: &'a str,
    /// 2 for the very name, 1 for one in another letter case or with blanks around.
    closeness: u8,
    twice: bool,
}

impl<'a> Found<'a> {
    fn offer(&mut self, wanted: &str, name: &str, json: &'a str) {
        let closeness =
            u8::from(name == wanted) + u8::from(name.trim().eq_ignore_ascii_case(wanted.trim()));
        if closeness > self.closeness {
            *self = Self {
                json,
                closeness,
                twice: false,
            };
        } else if closeness == self.closeness {
            self.twice = true;
        }
    }

    fn get(&self, wanted: &str, line: &[u8], advice: &str) -> Result<&'a str, String> {
        if self.closeness > 0 && !self.twice {
            return Ok(self.json);
        }
        let wanted = quote(wanted.as_bytes());
        if self.closeness > 0 {
            return Err(format!("the field {wanted} appears twice"));
        }
        let mut names = Vec::new();
        each_field(line, |name, _| names.push(quote(name.as_bytes())))?;
        Err(format!(
            "no field {wanted} among [{}]; {advice}",
            show::list(names)
        ))
    }
}

/// Calls `each` with the name and the JSON text of each field of the object on `line`.
fn each_field<'a>(line: &'a [u8], each: impl FnMut(&str, &'a str)) -> Result<(), String> {
    let line = simdutf8::basic::from_utf8(line).map_err(|_| "bad JSON: it must be UTF-8")?;
    let mut reader = serde_json::Deserializer::from_str(line);
    reader
        .deserialize_map(Fields(each))
        .and_then(|()| reader.end())
        .map_err(|error| {
            let advice = match error.is_eof() {
                true => "; each object must be whole and on one line (`jq -c .` does that)",
                false => "",
            };
            format!(
                "bad JSON at column {}: {}{advice}",
                error.column(),
                reason(&error)
            )
        })
}

/// An error without its position, whose line is always 1.
fn reason(error: &serde_json::Error) -> String {
    let message = error.to_string();
    message
        .rsplit_once(" at line ")
        .map_or(&*message, |(reason, _)| reason)
        .to_owned()
}

struct Fields<F>(F);

impl<'de, F: FnMut(&str, &'de str)> Visitor<'de> for Fields<F> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<(), A::Error> {
        while let Some((Name(name), json)) = map.next_entry::<Name, &RawValue>()? {
            self.0(&name, json.get());
        }
        Ok(())
    }
}

/// A field's name, borrowed unless it has escapes.
struct Name<'a>(Cow<'a, str>);

impl<'de> Deserialize<'de> for Name<'de> {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        reader.deserialize_str(NameVisitor)
    }
}

struct NameVisitor;

impl<'de> Visitor<'de> for NameVisitor {
    type Value = Name<'de>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a field's name")
    }

    fn visit_borrowed_str<E>(self, name: &'de str) -> Result<Name<'de>, E> {
        Ok(Name(name.into()))
    }

    fn visit_str<E>(self, name: &str) -> Result<Name<'de>, E> {
        Ok(Name(name.to_owned().into()))
    }
}

/// Appends a string to the scratch buffer.
struct Append<'a>(&'a mut Vec<u8>);

impl Visitor<'_> for Append<'_> {
    type Value = Span;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a string")
    }

    fn visit_str<E>(self, string: &str) -> Result<Span, E> {
        Ok(Span::append(self.0, |out| {
            out.extend_from_slice(string.as_bytes())
        }))
    }
}
