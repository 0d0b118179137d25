//! fks through its safe, public lookups.

use std::{marker::PhantomData, path::Path};

use anyhow::{Context, Result};
use fks_bench_harness::{
    driver::Driver,
    shape::{Key, Shape, ShapeName, Values, from_integer, to_integer},
    store::{Pages, Read, Store},
    with_shape,
    workload::Workload,
};
use fks_builder::{Builder, KeyType, ValueType};
use fks_reader::{Index, Instructions, decode_u64};

use crate::sys;

pub const FILE: &str = "index.fks";

/// Where a contender departs from the defaults.
#[derive(Clone, Copy, Default)]
pub struct Settings {
    pub format_version: Option<u32>,
    pub instructions: Option<Instructions>,
}

pub fn driver(shape: ShapeName, settings: Settings) -> Driver {
    with_shape!(shape, S => Driver::with::<Fks<S>, S>(
        move |workload, dir| Fks::<S>::build_with(settings, workload, dir),
        move |_, dir, _| Fks::open_with(settings, dir),
    ))
}

struct Fks<S>(Index, PhantomData<S>);

impl<S: Shape> Fks<S>
where
    for<'k> S::Key<'k>: fks_reader::Key,
{
    fn build_with(settings: Settings, workload: &Workload, dir: &Path) -> Result<()> {
        let (key_type, value_type) = match S::VALUES {
            Values::None => (KeyType::Hex, ValueType::None),
            Values::Row => (KeyType::Bytes, ValueType::Row),
            Values::Integer => (KeyType::U64, ValueType::U64),
            Values::Fixed(_) | Values::Variable => (KeyType::Bytes, ValueType::Bytes),
        };
        let mut builder = Builder::new()
            .key_type(key_type)
            .value_type(value_type)
            .seed(1)
            .tmp_dir(dir);
        if let Some(version) = settings.format_version {
            builder = builder.format_version(version);
        }
        for (key, value) in workload.records() {
            let key = S::Key::parse(key);
            match S::VALUES {
                Values::None | Values::Row => builder.insert_key(key)?,
                Values::Integer => builder.insert_u64(key, to_integer(value))?,
                Values::Fixed(_) | Values::Variable => builder.insert(key, value)?,
            }
        }
        builder.write_to_path(dir.join(FILE))?;
        Ok(())
    }

    fn open_with(settings: Settings, dir: &Path) -> Result<Self> {
        let mut index = sys::open_index(&dir.join(FILE))?;
        if let Some(instructions) = settings.instructions {
            index = index
                .with_instructions(instructions)
                .context("this CPU lacks the instructions")?;
        }
        Ok(Self(index, PhantomData))
    }
}

impl<S: Shape> Store for Fks<S>
where
    for<'k> S::Key<'k>: fks_reader::Key,
{
    type Key<'k> = S::Key<'k>;

    fn build(workload: &Workload, dir: &Path) -> Result<()> {
        Self::build_with(Settings::default(), workload, dir)
    }

    fn open(_: &Workload, dir: &Path, _: Pages) -> Result<Self> {
        Self::open_with(Settings::default(), dir)
    }

    fn reader<'k>(&self, read: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>> {
        let index = &self.0;
        Ok(
            #[inline(always)]
            move |key: Self::Key<'k>| match S::VALUES {
                Values::None => index.contains(key).then(|| read(&[])),
                Values::Row => index.get_row(key).map(|row| from_integer::<S>(row, read)),
                Values::Integer => index
                    .get_u64(key)
                    .map(|value| from_integer::<S>(value, read)),
                Values::Fixed(_) | Values::Variable => index.get(key).map(read),
            },
        )
    }

    fn batch_variants() -> Vec<String> {
        vec!["get_many".into()]
    }

    #[inline(always)]
    fn batch(
        &self,
        _: usize,
        keys: &[Self::Key<'_>],
        read: impl Read,
        mut each: impl FnMut(Option<u64>),
    ) {
        self.0.get_many(keys.iter().copied()).for_each(|value| {
            each(match S::VALUES {
                Values::Row | Values::Integer => value
                    .and_then(decode_u64)
                    .map(|value| from_integer::<S>(value, read)),
                _ => value.map(read),
            });
        });
    }
}
