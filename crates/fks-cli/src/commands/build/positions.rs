//! Where in the inputs a record was.

use fks_builder::KeyType;

use crate::error::Error;
use crate::spelling::spell_key;

/// Numbers the records of all inputs in one series. The builder knows a record by that position.
#[derive(Default)]
pub struct Positions {
    inputs: Vec<Stretch>,
    last: u64,
}

/// The positions of one input.
struct Stretch {
    name: String,
    /// What they count, such as lines. In an index they count nothing that a user could look up.
    unit: Option<&'static str>,
    /// The position before its first record.
    before: u64,
}

impl Positions {
    /// The position before the next input's first record.
    pub fn last(&self) -> u64 {
        self.last
    }

    /// Notes that the next input took `count` positions.
    pub fn push(&mut self, name: String, unit: Option<&'static str>, count: u64) {
        let before = self.last;
        self.inputs.push(Stretch { name, unit, before });
        self.last += count;
    }

    fn locate(&self, position: u64) -> (&Stretch, u64) {
        let later = self.inputs.partition_point(|input| input.before < position);
        let input = &self.inputs[later - 1];
        (input, position - input.before)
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
        let (name, first_name) = (&input.name, &first_input.name);
        let here = (input.unit).map_or(String::new(), |unit| format!(" {unit} {second}:"));
        let there = match first_input.unit {
            None => format!("in {first_name}"),
            Some(unit) if self.inputs.len() > 1 => format!("on {unit} {first} of {first_name}"),
            Some(unit) => format!("on {unit} {first}"),
        };
        Error::new(format!("{name}:{here} {problem} {there}; {advice}"))
    }
}
