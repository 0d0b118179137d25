//! Looking up the records of an input, a batch at a time.

use std::ops::Range;

use fks_input::{About, Batch, Record, Request};
use fks_reader::{KeyType, Reader};

use crate::error::{Error, Result};
use crate::input::InputArgs;
use crate::question::Question;
use crate::show::quote;
use crate::spelling::parse_key;

/// How to read an input whose keys are to be looked up.
pub fn request(question: Question, input: &InputArgs) -> Request {
    Request {
        options: input.options(),
        typed_keys: !question.takes_text(),
        prompt: true,
        ..Request::default()
    }
}

/// One thread's lookups.
pub struct Lookups<'a> {
    question: Question<'a>,
    about: &'a About,
    /// The keys of a batch as the index stores them, where that is not how they are written.
    stored: Vec<u8>,
    places: Vec<Range<usize>>,
    /// The number of keys not found so far.
    pub absent: u64,
}

impl<'a> Lookups<'a> {
    pub fn new(question: Question<'a>, about: &'a About) -> Self {
        Self {
            question,
            about,
            stored: Vec::new(),
            places: Vec::new(),
            absent: 0,
        }
    }

    /// Calls `answer` with each record of `batch` and its value, up to the first error. A record
    /// whose key has several values comes once for each.
    pub fn each(
        &mut self,
        batch: &Batch,
        answer: impl FnMut(&Record, Option<&[u8]>) -> Result<()>,
    ) -> Result<()> {
        if self.question.takes_text() {
            self.absent +=
                self.answer(batch, || batch.records().map(|record| record.key), answer)?;
            return Ok(());
        }
        let parsed = self.parse_keys(batch);
        let keys = || self.places.iter().map(|place| &self.stored[place.clone()]);
        self.absent += self.answer(batch, keys, answer)?;
        parsed
    }

    /// On an error, the keys before it are kept.
    fn parse_keys(&mut self, batch: &Batch) -> Result<()> {
        self.stored.clear();
        self.places.clear();
        let mut buffer = Vec::new();
        for record in batch.records() {
            let key = self
                .question
                .parse(record.key, &mut buffer)
                .map_err(|why| Error::misspelled(self.about, &record, record.key, why))?;
            let start = self.stored.len();
            self.stored.extend_from_slice(key);
            self.places.push(start..self.stored.len());
        }
        Ok(())
    }

    /// Answers as many records as there are `keys`, and returns how many were absent.
    fn answer<'k, K: Iterator<Item = &'k [u8]>>(
        &self,
        batch: &Batch,
        keys: impl Fn() -> K,
        mut answer: impl FnMut(&Record, Option<&[u8]>) -> Result<()>,
    ) -> Result<u64> {
        let (question, mut absent, mut decoded) = (self.question, 0, Vec::new());
        let mut values = question.index.get_many(keys());
        for (key, record) in keys().zip(batch.records()) {
            let first = match question.is_reverse() {
                true => question.first(key),
                false => values.next().flatten(),
            };
            if let Some(first) = first {
                question.each(key, first, &mut decoded, |found| {
                    answer(&record, Some(found))
                })?;
            } else {
                check_shard(question.index, key, record.key)
                    .map_err(|why| Error::at(&self.about.name, record.line, why))?;
                absent += 1;
                answer(&record, None)?;
            }
        }
        Ok(absent)
    }
}

/// One shard opened alone cannot say that another shard's key is absent.
pub fn check_shard(index: &Reader, key: &[u8], text: &[u8]) -> Result<(), String> {
    let Some(shard) = index.shard() else {
        return Ok(());
    };
    match fks_reader::shard_of(key, shard.count) {
        owner if owner == shard.number => Ok(()),
        owner => Err(format!(
            "key {} belongs to shard {owner}, but the index is only shard {}; name its directory instead",
            quote(text),
            shard.number,
        )),
    }
}

/// Explains why the key spelled `text` is absent, if a program stored it as an integer but did not
/// set the index's key type.
pub fn untyped_integer_hint(index: &Reader, text: &[u8]) -> Option<String> {
    let stored_as =
        |key_type| parse_key(key_type, text, &mut Vec::new()).is_ok_and(|key| index.contains(key));
    if index.key_type() != KeyType::Bytes {
        return None;
    }
    let key_type = [KeyType::U64, KeyType::I64]
        .into_iter()
        .find(|&key_type| stored_as(key_type))?;
    Some(format!(
        "the index holds {} as an 8-byte integer, but its key type is bytes, so keys are looked up as \
         text; build it with `.key_type(KeyType::{key_type:?})`",
        quote(text)
    ))
}
