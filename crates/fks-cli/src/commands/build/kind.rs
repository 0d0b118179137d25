//! What kind of index to write: what the options say, and otherwise what an old index is.

use fks_builder::{KeyType, OnDuplicate, Source, ValueType};
use fks_input::{Format, Wanted, show};

use super::args::Args;

#[derive(Clone)]
pub struct Kind {
    pub key_type: KeyType,
    /// `None` leaves it to the first input.
    pub value_type: Option<ValueType>,
    pub on_duplicate: OnDuplicate,
    /// What to take from each record of a text input.
    pub wanted: Wanted,
    /// The name of the index that decided the value type, if one did.
    pub model: Option<String>,
    /// Whether the very first input is an index. Only there does an id map keep its ids.
    pub model_is_first: bool,
}

impl Kind {
    /// `model` is the index that is being updated, or else the first one among the inputs.
    pub fn new(args: &Args, model: Option<&Source>) -> Self {
        let (store, index) = (&args.store, model.map(Source::reader));
        let mut wanted = store.wanted();
        // A column of values does not fit an index that has none, and is then refused as bytes.
        let inherited = index.map(|index| index.value_type()).filter(|&old| {
            store.value_type().is_none() && (wanted == Wanted::Default || has_values(old))
        });
        // Without --key, a second column is more likely a mistake than something to leave out.
        if inherited.is_some_and(|old| !has_values(old)) && args.input.options().key.is_some() {
            wanted = Wanted::Nothing;
        }
        let value_type = match (store.value_type().or(inherited), &wanted) {
            // `--value-type bytes` alone does not stop a list of keys from getting row numbers.
            (Some(ValueType::Bytes), Wanted::Default) if model.is_none() => None,
            (None, Wanted::Column(_)) => Some(ValueType::Bytes),
            (value_type, _) => value_type,
        };
        let keeps_all =
            index.is_some_and(|index| index.is_multimap()) && value_type != Some(ValueType::None);
        let key_type = store.key_type().or(index.map(|index| index.key_type()));
        Self {
            key_type: key_type.unwrap_or_default(),
            value_type,
            on_duplicate: store.on_duplicate().unwrap_or(match keeps_all {
                true => OnDuplicate::All,
                false => OnDuplicate::Error,
            }),
            wanted,
            model: inherited.and(model).map(|model| show::path(model.path())),
            model_is_first: (model.zip(args.inputs.first()))
                .is_some_and(|(model, first)| model.path() == first),
        }
    }

    /// What to take from each record of an input in `format`.
    pub fn wanted_from(&self, format: Format) -> Wanted {
        // JSON is asked for a field "value" by default, for which the model may have no use.
        let lacks_values = self.model.is_some() && !self.value_type.is_some_and(has_values);
        match format {
            Format::Jsonl if lacks_values => Wanted::Nothing,
            _ => self.wanted.clone(),
        }
    }

    /// The kind of the set that holds the keys to delete from an index of this kind.
    pub fn of_deletions(&self) -> Self {
        Self {
            value_type: Some(ValueType::None),
            wanted: Wanted::Nothing,
            model: None,
            ..self.clone()
        }
    }
}

/// Whether values of this type come from the input, rather than from counting it.
pub fn has_values(value_type: ValueType) -> bool {
    !matches!(value_type, ValueType::None | ValueType::Row | ValueType::Id)
}
