//! The steps of publishing and fetching shards that need to know the format.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use fks_format::header::{HEADER_LEN, Header};
use fks_format::manifest::{self, Manifest, ShardFile};
use pyo3::prelude::*;

use crate::build::interruptible;
use crate::errors::{self, FormatError};

pub fn add_functions(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAGIC", &fks_format::MAGIC[..])?;
    module.add("NEWEST_FORMAT", fks_format::Version::NEWEST.number())?;
    module.add("MANIFEST", manifest::FILE_NAME)?;
    module.add("MAX_MANIFEST_LEN", manifest::MAX_LEN)?;
    module.add_class::<Delivery>()?;
    module.add_function(wrap_pyfunction!(publish_shards, module)?)?;
    module.add_function(wrap_pyfunction!(published_name, module)?)?;
    module.add_function(wrap_pyfunction!(is_shard_name, module)?)?;
    module.add_function(wrap_pyfunction!(encode_manifest, module)?)?;
    module.add_function(wrap_pyfunction!(decode_manifest, module)?)
}

/// Makes `files` the contents of the local directory `path`.
#[pyfunction]
fn publish_shards(py: Python<'_>, path: PathBuf, files: Vec<PathBuf>) -> PyResult<()> {
    py.detach(|| fks_builder::publish_shards(path, &files))
        .map_err(errors::building)
}

/// A turn at a local directory of shards, with a place to collect a new version in.
#[pyclass(module = "fks._native")]
struct Delivery(Option<fks_builder::Delivery>);

#[pymethods]
impl Delivery {
    #[new]
    fn new(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        let cancel = Arc::<AtomicBool>::default();
        let begin = || fks_builder::Delivery::begin(&path, cancel.clone());
        let delivery = interruptible(py, &cancel, begin)?;
        Ok(Self(Some(delivery.map_err(errors::building)?)))
    }

    fn staging(&self) -> PyResult<PathBuf> {
        Ok(self.0.as_ref().ok_or_else(errors::closed)?.staging().into())
    }

    fn publish(&self, py: Python<'_>, manifest: &[u8], numbers: Vec<u32>) -> PyResult<()> {
        let delivery = self.0.as_ref().ok_or_else(errors::closed)?;
        py.detach(|| delivery.publish(manifest, &numbers))
            .map_err(errors::building)
    }

    fn close(&mut self, py: Python<'_>) {
        py.detach(|| self.0 = None);
    }
}

/// The name under which the shard at `path` is published. It follows from the contents.
#[pyfunction]
fn published_name(path: PathBuf) -> PyResult<String> {
    let mut start = Vec::new();
    let len = File::open(&path).and_then(|file| {
        (&file).take(HEADER_LEN as u64).read_to_end(&mut start)?;
        io::Result::Ok(file.metadata()?.len())
    })?;
    let refuse = |why: String| FormatError::new_err(format!("{path:?}: {why}"));
    let header = Header::decode(&start, len).map_err(|error| refuse(error.to_string()))?;
    let shard = header.shard.ok_or_else(|| refuse("not a shard".into()))?;
    let (number, signature) = (shard.number, header.signature());
    Ok(ShardFile { number, signature }.to_string())
}

#[pyfunction]
fn is_shard_name(name: &str) -> bool {
    ShardFile::parse(name).is_some()
}

/// The manifest of the shards with these published names, which are in shard order.
#[pyfunction]
fn encode_manifest(dataset: u64, names: Vec<String>) -> PyResult<Vec<u8>> {
    let signature = |(number, name): (u32, &String)| match ShardFile::parse(name) {
        Some(file) if file.number == number => Ok(file.signature),
        _ => Err(FormatError::new_err(format!(
            "{name:?} is not a name of shard {number}"
        ))),
    };
    let signatures: Vec<u64> = (0..).zip(&names).map(signature).collect::<PyResult<_>>()?;
    let mut bytes = Vec::new();
    Manifest::encode(dataset, &signatures, |more| bytes.extend(more));
    Ok(bytes)
}

/// The names of the shards in a manifest, in shard order. An error names it as `source`.
#[pyfunction]
fn decode_manifest(bytes: &[u8], source: &str) -> PyResult<Vec<String>> {
    match Manifest::decode(bytes) {
        Ok(manifest) => Ok(manifest.files().map(|file| file.to_string()).collect()),
        Err(error) => Err(FormatError::new_err(format!("{source:?}: {error}"))),
    }
}
