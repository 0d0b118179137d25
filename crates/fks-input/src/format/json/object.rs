//! Taking the key and the value from one JSON object. Numbers stay as they are written.

use crate::batch::{Parsed, Span};
use crate::format::json::pointer;
use crate::format::json::scan::{Expected, Quoted, Scanner};
use crate::format::missing::Missing;
use crate::options::{Request, Wanted};
use crate::show::{self, argument, quote};

/// Which fields to take from each object.
pub struct Picker {
    pub key: Choice,
    pub value: Option<Choice>,
    whole_record: bool,
    missing: Missing,
    /// The name of a field that is going to be added, and so must not be there yet.
    added: Option<String>,
}

/// The argument of `--key` or `--value`.
pub struct Choice {
    pub name: String,
    /// Its steps, if it can be read as a JSON Pointer.
    steps: Vec<String>,
}

/// An object that has been scanned, with the top-level fields that fit the choices.
pub struct Object<'a> {
    json: &'a [u8],
    key: Candidate<'a>,
    value: Candidate<'a>,
    has_added: bool,
}

/// How well a field's name fits a choice, from worst to best.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
enum Fit {
    #[default]
    None,
    /// In another letter case, or with blanks around.
    Loose,
    /// It is the pointer's first step.
    Step,
    Exact,
}

/// The field that fits best so far.
#[derive(Clone, Copy, Default)]
struct Candidate<'a> {
    json: &'a [u8],
    fit: Fit,
    twice: bool,
}

impl Picker {
    pub fn new(request: &Request) -> Self {
        let default = (request.value == Wanted::Default).then_some("value");
        Self {
            key: Choice::new(request.options.key.as_deref().unwrap_or("key")),
            value: request.value_column().or(default).map(Choice::new),
            whole_record: request.value == Wanted::WholeRecord,
            missing: Missing::new(request),
            added: request.added_column.clone(),
        }
    }

    /// Passes the object that `scanner` stands before.
    #[inline]
    pub fn scan<'a>(&self, scanner: &mut Scanner<'a>) -> Result<Object<'a>, Expected> {
        scanner.peek();
        let start = scanner.at;
        let (mut key, mut value, mut has_added) =
            (Candidate::default(), Candidate::default(), false);
        scanner.object(|name, json| {
            let name = &*name.content();
            key.offer(self.key.fit(name), json);
            if let Some(choice) = &self.value {
                value.offer(choice.fit(name), json);
            }
            has_added |= self
                .added
                .as_ref()
                .is_some_and(|added| added.as_bytes() == name);
        })?;
        let json = &scanner.text[start..scanner.at];
        Ok(Object {
            json,
            key,
            value,
            has_added,
        })
    }

    /// Adds the record of `object` to `parsed`. `record` is its text, and lies in the chunk `text`.
    #[inline]
    pub fn pick(
        &self,
        object: &Object,
        record: &[u8],
        text: &[u8],
        line: u32,
        parsed: &mut Parsed,
    ) -> Result<(), String> {
        if object.has_added {
            let name = quote(self.added.as_deref().unwrap_or_default().as_bytes());
            return Err(format!(
                "there is a field {name} already; name the new one with --as"
            ));
        }
        let key = self.key.resolve(object.key)?;
        let value = self
            .value
            .as_ref()
            .map(|choice| choice.resolve(object.value))
            .transpose()?;
        if self.missing.skip
            && (is_missing(key, |key| self.missing.skips_key(key))
                || value.is_some_and(|value| {
                    is_missing(value, |value| self.missing.skips_value(value))
                }))
        {
            parsed.skip_missing(line);
            return Ok(());
        }
        let key = key.ok_or_else(|| self.key.absent(object.json, "--key", ""))?;
        if !is_key(key) {
            return Err(self.key.unfit(key, object.key.fit));
        }
        let key = span(key, text, &mut parsed.scratch)?;
        let value = match &self.value {
            Some(choice) => {
                let others = ", or store --rows, --set or --whole-record";
                let json = value
                    .flatten()
                    .ok_or_else(|| choice.absent(object.json, "--value", others))?;
                span(json, text, &mut parsed.scratch)?
            }
            None if self.whole_record => Span::of(record, text),
            None => Span::default(),
        };
        parsed.push(key, value, line);
        Ok(())
    }
}

/// Whether `json` is a string or a finite number.
fn is_key(json: &[u8]) -> bool {
    matches!(json, [b'"' | b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..])
}

fn is_missing(json: Option<&[u8]>, is_null: impl Fn(&[u8]) -> bool) -> bool {
    json.is_none_or(|json| match Quoted::of(json) {
        Some(string) => is_null(&string.content()),
        None => json == b"null" || is_null(json),
    })
}

/// A string's content, or any other value's JSON text.
#[inline]
fn span(json: &[u8], text: &[u8], scratch: &mut Vec<u8>) -> Result<Span, String> {
    match Quoted::of(json) {
        Some(string) if string.escaped => {
            let mut unescaped = Ok(());
            let span = Span::append(scratch, |out| unescaped = string.unescape(out));
            unescaped.map(|()| span).map_err(|half| {
                format!(
                    "bad JSON in the string {}: \\u{half:04x} is half a surrogate pair, which UTF-8 \
                     cannot hold; the text was probably cut within a character, so mend or remove it",
                    quote(string.text),
                )
            })
        }
        Some(string) => Ok(Span::of(string.text, text)),
        None => Ok(Span::of(json, text)),
    }
}

impl<'a> Candidate<'a> {
    #[inline]
    fn offer(&mut self, fit: Fit, json: &'a [u8]) {
        if fit > self.fit {
            *self = Self {
                json,
                fit,
                twice: false,
            };
        } else if fit == self.fit {
            self.twice = true;
        }
    }
}

impl Choice {
    fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            steps: pointer::steps(name),
        }
    }

    #[inline]
    fn fit(&self, name: &[u8]) -> Fit {
        let wanted = self.name.as_bytes();
        let bare = |text: &[u8]| {
            [text.first(), text.last()]
                .iter()
                .all(|end| end.is_some_and(u8::is_ascii_graphic))
        };
        let loosely = || match bare(name) && bare(wanted) {
            true => name.eq_ignore_ascii_case(wanted),
            false => String::from_utf8_lossy(name)
                .trim()
                .eq_ignore_ascii_case(self.name.trim()),
        };
        if name == wanted {
            Fit::Exact
        } else if self
            .steps
            .first()
            .is_some_and(|step| step.as_bytes() == name)
        {
            Fit::Step
        } else if loosely() {
            Fit::Loose
        } else {
            Fit::None
        }
    }

    /// The JSON text of the chosen field, if the object has it.
    #[inline]
    fn resolve<'a>(&self, best: Candidate<'a>) -> Result<Option<&'a [u8]>, String> {
        let found = match best.fit {
            Fit::None => None,
            Fit::Step => pointer::follow(best.json, &self.steps[1..]),
            Fit::Loose | Fit::Exact => Some((best.json, false)),
        };
        match found {
            Some((_, twice)) if twice || best.twice => Err(format!(
                "the field {} appears twice",
                quote(self.name.as_bytes())
            )),
            found => Ok(found.map(|(json, _)| json)),
        }
    }

    /// The error for an `object` that lacks the field which `option` chose.
    #[cold]
    fn absent(&self, object: &[u8], option: &str, others: &str) -> String {
        let mut names = Vec::new();
        pointer::each_part(object, |name, _| names.push(quote(name)));
        // People also write `user.id` or just `id` for `/user/id`.
        let ending = format!(
            "/{}",
            self.name
                .trim_start_matches(['/', '.', '$'])
                .replace('.', "/")
        );
        let advice = match pointer::suggest(object, &|path, _| path.ends_with(&ending)) {
            Some(path) => format!(
                "for the nested one, use {option} {}",
                argument(path.as_bytes())
            ),
            None => format!(
                "choose another with {option}{others}; to skip records that lack it, use --skip-missing"
            ),
        };
        let (name, names) = (quote(self.name.as_bytes()), show::list(names));
        format!("no field {name} among [{names}]; {advice}")
    }

    /// The error for a `key` that is neither a string nor a number.
    #[cold]
    fn unfit(&self, key: &[u8], fit: Fit) -> String {
        let advice = match pointer::suggest(key, &|_, json| is_key(json)) {
            Some(inner) => {
                let outer = match fit {
                    Fit::Step => self.name.clone(),
                    _ => format!("/{}", self.name.replace('~', "~0").replace('/', "~1")),
                };
                format!(
                    "to reach into it, use --key {}",
                    argument((outer + &inner).as_bytes())
                )
            }
            None if key == b"null" => "to skip such records, use --skip-missing".to_owned(),
            None => format!("to skip such records, use --null {}", argument(key)),
        };
        format!(
            "the key is {}, but must be a string or a number; {advice}",
            quote(key)
        )
    }
}
