//! fst, fed in sorted order. Values of up to 8 bytes are its outputs; longer ones lie in a second
//! file, with offset and length in the output.

use std::{
    fs::File,
    io::{BufWriter, Write},
    marker::PhantomData,
    path::Path,
};

use anyhow::{Result, ensure};
use fst::{Map, MapBuilder};
use memmap2::Mmap;

use crate::{
    shape::{Record, Shape, from_integer, to_integer},
    store::{Pages, Read, Store},
    sys,
    workload::Workload,
};

const KEYS: &str = "keys.fst";
const VALUES: &str = "values";
const LENGTH_BITS: u32 = 17;

pub struct Fst<S> {
    map: Map<Mmap>,
    values: Option<Mmap>,
    shape: PhantomData<S>,
}

impl<S: Shape> Store for Fst<S> {
    type Key<'k> = S::Key<'k>;

    fn build(workload: &Workload, dir: &Path) -> Result<()> {
        let create =
            |name| File::create(dir.join(name)).map(|f| BufWriter::with_capacity(1 << 16, f));
        let mut builder = MapBuilder::new(create(KEYS)?)?;
        if !S::VALUES.fit_in_integer() {
            let mut values = create(VALUES)?;
            let mut offset = 0;
            for (key, value) in workload.sorted(false) {
                ensure!(value.len() >> LENGTH_BITS == 0, "a value is too long");
                builder.insert(key, (offset << LENGTH_BITS) | value.len() as u64)?;
                values.write_all(value)?;
                offset += value.len() as u64;
            }
            values.into_inner()?.sync_all()?;
        } else {
            builder.extend_iter(
                workload
                    .sorted(false)
                    .map(|(k, value)| (k, to_integer(value))),
            )?;
        }
        Ok(builder.into_inner()?.into_inner()?.sync_all()?)
    }

    fn open(_: &Workload, dir: &Path, _: Pages) -> Result<Self> {
        let values = (!S::VALUES.fit_in_integer()).then(|| sys::map(&dir.join(VALUES)));
        let map = Map::new(sys::map(&dir.join(KEYS))?)?;
        Ok(Self {
            map,
            values: values.transpose()?,
            shape: PhantomData,
        })
    }

    fn reader<'k>(&self, read: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>> {
        let values = self.values.as_deref().unwrap_or_default();
        Ok(
            #[inline(always)]
            move |key: Self::Key<'k>| {
                let output = key.with_bytes(|key| self.map.get(key))?;
                Some(if !S::VALUES.fit_in_integer() {
                    let (offset, length) = (output >> LENGTH_BITS, output % (1 << LENGTH_BITS));
                    read(&values[offset as usize..][..length as usize])
                } else {
                    from_integer::<S>(output, read)
                })
            },
        )
    }
}
