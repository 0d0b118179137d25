//! Passing the records of the inputs to the builder.

use fks_builder::{Builder, Feeder, KeyType, ValueType};
use fks_input::{About, Batch, Input, Record};

use crate::error::{Error, Result};
use crate::spelling::{parse_f64, parse_i64, parse_key, parse_u64, spell_key, value_type_name};

/// Numbers the records of all inputs in one series. The builder knows a record by that position.
#[derive(Default)]
pub struct Positions {
    /// Each input, and the position before its first record.
    inputs: Vec<(About, u64)>,
    last: u64,
}

impl Positions {
    fn locate(&self, position: u64) -> (&About, u64) {
        let (about, before) = &self.inputs[self
            .inputs
            .partition_point(|(_, before)| *before < position)
            - 1];
        (about, position - before)
    }

    /// Puts a builder's error in terms of the input.
    pub fn explain(&self, error: fks_builder::Error, key_type: KeyType) -> Error {
        let (first, second, problem, advice) = match &error {
            fks_builder::Error::Duplicate {
                key, first, second, ..
            } => {
                let key = spell_key(key_type, key, &mut Vec::new()).quoted();
                let advice = "keep one with --on-duplicate first or --on-duplicate last, or every one \
                              with --on-duplicate all";
                (
                    first,
                    second,
                    format!("duplicate key {key} has a different value"),
                    advice,
                )
            }
            fks_builder::Error::SharedId {
                id, first, second, ..
            } => {
                let advice = "change one, or use --value-type u64 in place of --ids";
                (
                    first,
                    second,
                    format!("id {id} belongs to another key"),
                    advice,
                )
            }
            _ => return error.into(),
        };
        let ((first_input, first), (input, second)) = (self.locate(*first), self.locate(*second));
        let elsewhere = if self.inputs.len() > 1 {
            format!(" of {}", first_input.name)
        } else {
            String::new()
        };
        let (name, unit, first_unit) = (&input.name, input.unit, first_input.unit);
        Error::new(format!(
            "{name}: {unit} {second}: {problem} on {first_unit} {first}{elsewhere}; {advice}"
        ))
    }
}

pub struct Feed<'a> {
    /// One for each thread.
    feeders: Vec<Feeder<'a>>,
    key_type: KeyType,
    value_type: ValueType,
    positions: Positions,
    rows: u64,
}

impl<'a> Feed<'a> {
    pub fn new(
        builder: &'a Builder,
        threads: usize,
        key_type: KeyType,
        value_type: ValueType,
    ) -> Result<Self> {
        let feeders = (0..threads)
            .map(|_| builder.feeder())
            .collect::<Result<_, _>>()?;
        Ok(Self {
            feeders,
            key_type,
            value_type,
            positions: Positions::default(),
            rows: 0,
        })
    }

    pub fn read(&mut self, input: &mut Input) -> Result<()> {
        let about = input.about.clone();
        let needs_values = !matches!(self.value_type, ValueType::None | ValueType::Row);
        // An id map takes its ids from the input, if that has any.
        if self.value_type != ValueType::Id && input.about.has_values == Some(!needs_values) {
            let why = match self.value_type {
                ValueType::Bytes => {
                    "has no values, unlike the inputs before it; use --rows or --set for all"
                }
                _ if needs_values => &format!(
                    "has no values for --value-type {}; is --format right?",
                    value_type_name(self.value_type)
                ),
                _ => "has values, unlike the inputs before it; use --rows or --set for all",
            };
            return Err(Error::new(format!("{} {why}", about.name)));
        }
        let inserter = Inserter {
            about: &about,
            key_type: self.key_type,
            value_type: self.value_type,
            positions_before: self.positions.last,
            rows_before: self.rows,
        };
        input.read_all(&mut self.feeders, |feeder, batch| {
            inserter.insert_all(feeder, batch)
        })?;
        self.positions.inputs.push((about, self.positions.last));
        self.positions.last += input.positions();
        self.rows += input.rows();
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
