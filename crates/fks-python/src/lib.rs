//! The compiled half of the Python package `fks`. The other half is in `python/fks`, and the
//! manual is `docs/python.md`.

mod array;
mod batch;
mod build;
mod cell;
mod columns;
mod errors;
mod file;
mod index;
mod items;
mod iter;
mod keys;
mod raw;
mod values;

use pyo3::prelude::*;

/// The number of the shard that holds `key`, among `shards`.
#[pyfunction]
#[pyo3(signature = (key, shards, /))]
fn shard_of(key: &Bound<'_, PyAny>, shards: i64) -> PyResult<u32> {
    let shards = build::shard_count(shards)?;
    let key = keys::Keys::like(key).storable(key)?;
    Ok(fks_builder::shard_of(&*key, shards))
}

// `cell` relies on the GIL. The stable ABI that the module is built for has no build without it.
#[pymodule(gil_used = true)]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("MAX_SHARDS", fks_builder::MAX_SHARDS)?;
    module.add("FormatError", py.get_type::<errors::FormatError>())?;
    module.add(
        "DuplicateKeyError",
        py.get_type::<errors::DuplicateKeyError>(),
    )?;
    module.add("OtherShardError", py.get_type::<errors::OtherShardError>())?;
    module.add_class::<index::Index>()?;
    module.add_function(wrap_pyfunction!(shard_of, module)?)?;
    module.add_function(wrap_pyfunction!(build::build_from_items, module)?)?;
    module.add_function(wrap_pyfunction!(build::build_shard, module)?)?;
    module.add_function(wrap_pyfunction!(build::check_shard_directory, module)?)?;
    module.add_function(wrap_pyfunction!(build::publish_shards, module)?)
}
