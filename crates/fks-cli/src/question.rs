//! What a command asks an index about each key, and how the answers are spelled.

use fks_reader::{KeyType, Reader, Stored, ValueType, decode_u64};

use crate::spelling::{Cell, parse_key, parse_u64, spell_key, spell_value};

/// What is asked about each key or, in reverse, about each id.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub index: &'a Reader,
    asked: Asked,
}

#[derive(Clone, Copy, PartialEq)]
enum Asked {
    FirstValue,
    AllValues,
    KeyOfId,
}

impl<'a> Question<'a> {
    /// Asks for each key's values; for just the first if it matters `only_if_present`.
    pub fn values(index: &'a Reader, only_if_present: bool) -> Self {
        let asked = if index.is_multimap() && !only_if_present {
            Asked::AllValues
        } else {
            Asked::FirstValue
        };
        Self { index, asked }
    }

    /// Asks for each id's key, or says why `index` cannot tell.
    pub fn reverse(index: &'a Reader) -> Result<Self, String> {
        let asked = Asked::KeyOfId;
        match (index.next_id(), index.shard()) {
            (Some(_), _) => Ok(Self { index, asked }),
            (None, Some(shard)) if index.value_type() == ValueType::Id => Err(format!(
                "--reverse needs all shards, but the index is only shard {}; name its directory instead",
                shard.number
            )),
            (None, _) => Err("--reverse needs an id map; build one with --ids".into()),
        }
    }

    pub fn is_reverse(self) -> bool {
        self.asked == Asked::KeyOfId
    }

    /// Whether a key is looked up in the bytes in which it is written.
    pub fn takes_text(self) -> bool {
        !self.is_reverse() && self.index.key_type() == KeyType::Bytes
    }

    /// The bytes to ask about for `text`, or why it is no key or id.
    #[inline]
    pub fn parse<'b>(self, text: &'b [u8], buffer: &'b mut Vec<u8>) -> Result<&'b [u8], String> {
        if !self.is_reverse() {
            return parse_key(self.index.key_type(), text, buffer);
        }
        buffer.clear();
        buffer.extend(parse_u64("id", text)?.to_le_bytes());
        Ok(buffer)
    }

    /// The first answer about `parsed`, if there is any.
    pub fn first(self, parsed: &[u8]) -> Option<Stored<'a>> {
        match self.asked {
            Asked::KeyOfId => self.index.key_of(decode_u64(parsed)?),
            Asked::FirstValue | Asked::AllValues => self.index.find(parsed),
        }
    }

    /// Calls `answer` with the `first` answer about `parsed`, and then with any others.
    #[inline]
    pub fn each<E>(
        self,
        parsed: &[u8],
        first: Stored<'_>,
        buffer: &mut Vec<u8>,
        mut answer: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.asked != Asked::AllValues {
            return answer(first.read(buffer));
        }
        (self.index.get_all(parsed)).try_for_each(|value| answer(value.read(buffer)))
    }

    /// The spelling of an answer. A set has none.
    #[inline]
    pub fn spell<'b>(self, answer: &'b [u8], buffer: &'b mut Vec<u8>) -> Option<Cell<'b>> {
        if self.is_reverse() {
            return Some(spell_key(self.index.key_type(), answer, buffer));
        }
        spell_value(self.index.value_type(), answer)
    }
}
