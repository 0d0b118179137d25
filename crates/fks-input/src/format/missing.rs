//! Which keys and values count as missing, under `--skip-missing` and `--null`.

use crate::options::{Request, Wanted};

#[derive(Clone)]
pub struct Missing {
    /// Whether a record with a missing key or value is skipped, rather than refused.
    pub skip: bool,
    /// The spellings of a missing key, and of a missing value.
    keys: Vec<String>,
    values: Vec<String>,
}

impl Missing {
    pub fn new(request: &Request) -> Self {
        // The empty string is a fine key or value, unless a number or hex is wanted.
        let spellings = |typed: bool| {
            let empty = typed.then(String::new);
            request.options.null.iter().cloned().chain(empty).collect()
        };
        Self {
            skip: request.options.skips_missing(),
            keys: spellings(request.typed_keys),
            values: match request.value {
                Wanted::Default | Wanted::Column(_) => spellings(request.typed_values),
                Wanted::WholeRecord | Wanted::Nothing => Vec::new(),
            },
        }
    }

    /// Whether a record is skipped because of how its key is spelled.
    #[inline]
    pub fn skips_key(&self, key: &[u8]) -> bool {
        self.skip && is_among(key, &self.keys)
    }

    /// Whether a record is skipped because of how its value is spelled.
    #[inline]
    pub fn skips_value(&self, value: &[u8]) -> bool {
        self.skip && is_among(value, &self.values)
    }
}

fn is_among(text: &[u8], spellings: &[String]) -> bool {
    let text = text.trim_ascii();
    spellings
        .iter()
        .any(|null| null.as_bytes().trim_ascii() == text)
}
