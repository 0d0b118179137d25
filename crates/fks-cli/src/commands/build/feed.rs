//! Passing the records of the inputs to the builder.

use fks_builder::{Builder, Feeder, InputStart, KeyType, Source, ValueType};
use fks_input::{About, Batch, Input, Record};

use super::kind::{Kind, has_values};
use super::positions::Positions;
use crate::error::{Error, Result};
use crate::input;
use crate::show::{self, count};
use crate::spelling::{parse_f64, parse_i64, parse_key, parse_u64, value_type_name};
use crate::terminal::Terminal;

pub struct Feed<'a> {
    /// One for each thread.
    feeders: Vec<Feeder<'a>>,
    kind: &'a Kind,
    value_type: ValueType,
    positions: Positions,
    rows: u64,
}

impl<'a> Feed<'a> {
    pub fn new(
        builder: &'a Builder,
        threads: usize,
        kind: &'a Kind,
        value_type: ValueType,
    ) -> Result<Self> {
        let feeders = (0..threads)
            .map(|_| builder.feeder())
            .collect::<Result<_, _>>()?;
        Ok(Self {
            feeders,
            kind,
            value_type,
            positions: Positions::default(),
            rows: 0,
        })
    }

    pub fn read(&mut self, input: &mut Input, terminal: &Terminal) -> Result<()> {
        let about = input.about.clone();
        if let Some(why) = about.has_values.and_then(|found| self.misfit(found)) {
            return Err(Error::new(format!("{} {why}", about.name)));
        }
        let inserter = Inserter {
            about: &about,
            key_type: self.kind.key_type,
            value_type: self.value_type,
            positions_before: self.positions.last(),
            rows_before: self.rows,
        };
        input.read_all(&mut self.feeders, |feeder, batch| {
            inserter.insert_all(feeder, batch)
        })?;
        (self.positions).push(about.name, Some(about.unit), input.positions());
        self.rows += input.rows();
        terminal.note(&input.summary());
        input::warn_at_end(input, terminal);
        Ok(())
    }

    /// What is wrong with an input that has values, or that has none.
    fn misfit(&self, found: bool) -> Option<String> {
        let model = self.kind.model.as_ref();
        Some(match (self.value_type, model) {
            (value_type, _) if has_values(value_type) == found => return None,
            // --ids takes the ids from the input, if that has any.
            (ValueType::Id, None) => return None,
            (value_type, Some(index)) if found => {
                let option = match value_type {
                    ValueType::Row => "--rows",
                    ValueType::Id => "--ids",
                    _ => "--set",
                };
                format!(
                    "has values, unlike the index {index}; to take its keys alone, use {option}, \
                     or name their column with --key"
                )
            }
            (_, Some(index)) => {
                format!("has no values, unlike the index {index}; is --format right?")
            }
            _ if found => {
                "has values, unlike the inputs before it; use --rows or --set for all".into()
            }
            (ValueType::Bytes, _) => {
                "has no values, unlike the inputs before it; use --rows or --set for all".into()
            }
            (value_type, _) => format!(
                "has no values for --value-type {}; is --format right?",
                value_type_name(value_type)
            ),
        })
    }

    pub fn copy(&mut self, index: &Source, terminal: &Terminal) -> Result<()> {
        let (name, keys) = (show::path(index.path()), index.reader().len());
        let start = InputStart {
            position: self.positions.last() + 1,
            row: self.rows,
            is_first: self.kind.model_is_first && self.positions.last() == 0,
        };
        // The bar counts bytes.
        let bytes_per_key = index.file_bytes() / keys.max(1);
        let advance = |keys| terminal.bar().inc(keys * bytes_per_key);
        let end = index.copy_to(&mut self.feeders, start, advance)?;
        let what = match (index.reader().shard(), index.shards()) {
            (Some(shard), _) => {
                format!("only shard {} of an index of {}", shard.number, shard.count)
            }
            (None, Some(shards)) => format!("an index of {}", count(shards.into(), "shard")),
            (None, None) => "an index".to_owned(),
        };
        terminal.note(&format!("Read {} from {name}: {what}", count(keys, "key")));
        self.positions
            .push(name, None, end.position - start.position);
        self.rows = end.row;
        Ok(())
    }

    pub fn finish(self) -> Result<Positions> {
        self.feeders.into_iter().try_for_each(Feeder::finish)?;
        Ok(self.positions)
    }
}

struct Inserter<'a> {
    about: &'a About,
    key_type: KeyType,
    value_type: ValueType,
    positions_before: u64,
    rows_before: u64,
}

impl Inserter<'_> {
    fn insert_all(&self, feeder: &mut Feeder, batch: &Batch) -> Result<()> {
        let mut buffer = Vec::new();
        batch
            .records()
            .try_for_each(|record| self.insert(feeder, &record, &mut buffer))
    }

    #[inline]
    fn insert(&self, feeder: &mut Feeder, record: &Record, buffer: &mut Vec<u8>) -> Result<()> {
        let misspelled = |cell| move |why| Error::misspelled(self.about, record, cell, why);
        let key = parse_key(self.key_type, record.key, buffer).map_err(misspelled(record.key))?;
        let position = self.positions_before + record.position;
        let inserted = match self.value_type {
            ValueType::None => feeder.insert_key(position, key),
            ValueType::Row => feeder.insert_u64(position, key, self.rows_before + record.row),
            ValueType::Id if self.about.has_values != Some(true) => {
                feeder.insert_key(position, key)
            }
            ValueType::U64 | ValueType::Id => feeder.insert_u64(
                position,
                key,
                parse_u64("value", record.value).map_err(misspelled(record.value))?,
            ),
            ValueType::I64 => feeder.insert_i64(
                position,
                key,
                parse_i64("value", record.value).map_err(misspelled(record.value))?,
            ),
            ValueType::F64 => feeder.insert_f64(
                position,
                key,
                parse_f64("value", record.value).map_err(misspelled(record.value))?,
            ),
            _ => feeder.insert(position, key, record.value),
        };
        inserted.map_err(|error| match error {
            fks_builder::Error::KeyTooLong { .. } | fks_builder::Error::ValueTooLong { .. } => {
                Error::at(&self.about.name, record.line, error)
            }
            error => error.into(),
        })
    }
}
