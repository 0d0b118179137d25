//! The compiled half of the Python package `fks`. The other half is in `python/fks`, and the
//! manual is `docs/python.md`.

mod build;
mod columns;
mod command;
mod convert;
mod errors;
mod manifest;
mod read;

use pyo3::prelude::*;

/// The number of the shard that holds `key`, among `shards`.
#[pyfunction]
#[pyo3(signature = (key, shards, /))]
fn shard_of(key: &Bound<'_, PyAny>, shards: i64) -> PyResult<u32> {
    let shards = build::shard_count(shards)?;
    let mut keys = convert::keys::Keys::like(key);
    // Where both integer types can hold a number, they store it alike.
    if keys.are_integers() && key.lt(0)? {
        keys.0 = fks_builder::KeyType::I64;
    }
    let key = keys.storable(key)?;
    Ok(fks_builder::shard_of(&*key, shards))
}

// `read/cell.rs` relies on the GIL.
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
    module.add("RejectedError", py.get_type::<errors::RejectedError>())?;
    module.add_class::<read::Index>()?;
    module.add_class::<read::Reloader>()?;
    module.add_function(wrap_pyfunction!(shard_of, module)?)?;
    module.add_function(wrap_pyfunction!(build::build, module)?)?;
    module.add_function(wrap_pyfunction!(build::update, module)?)?;
    module.add_function(wrap_pyfunction!(build::check_output, module)?)?;
    module.add_function(wrap_pyfunction!(command::run_command, module)?)?;
    module.add_function(wrap_pyfunction!(command::run_build, module)?)?;
    manifest::add_functions(module)
}
