//! `fks.Index`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use fks_reader::ValueType;
use pyo3::exceptions::{PyKeyError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyList, PyTuple, PyType};

use super::file::File;
use super::iter::{IndexIterator, Yields};
use super::opened::Opened;
use super::results;
use super::settings::{Settings, ShardNumbers, Text};
use crate::convert::keys;
use crate::convert::values::{self, with_bytes};
use crate::errors;

type Object<'py> = Bound<'py, PyAny>;

/// A read-only mapping over the index file or the directory of shards at `path`.
///
/// Keys and values come back as bytes. `text=True` decodes both as UTF-8, and "keys" or "values"
/// one of the two. Integers come back as int, and each value of a set is True.
///
/// The file is mapped, so replace it only by a rename, as `fks.build` does. `in_memory` copies it
/// instead. `verify` checks it first, `prefault` reads it in now, `lock` keeps it in memory, and
/// `random_access` turns read-ahead off, for files larger than memory.
///
/// `shards` opens only those of a directory; a key of another then raises OtherShardError.
#[pyclass(module = "fks", frozen, mapping, weakref)]
pub struct Index(Arc<Opened>);

impl Index {
    pub fn of(file: File, settings: Arc<Settings>) -> Self {
        Self(Arc::new(Opened::new(file, settings)))
    }

    #[inline(always)]
    fn find<'py>(&self, key: &Object<'py>) -> PyResult<Option<Object<'py>>> {
        let opened = &*self.0;
        let (py, key) = (key.py(), opened.keys.stored(key)?);
        let object = |value: &[u8]| opened.values.object(py, value);
        opened.with_file(py, |file| match (key.as_deref(), file.plain()) {
            (None, _) => Ok(None),
            (Some(key), Some(plain)) => plain.get(key).map(object).transpose(),
            (Some(key), None) => {
                let found = file.find(key).map_err(errors::elsewhere)?;
                found.map(|value| with_bytes(value, object)).transpose()
            }
        })?
    }
}

/// Calls `name` in the package's Python half.
fn in_python<'py>(name: &str, index: &Bound<'py, Index>) -> PyResult<Object<'py>> {
    let module = index.py().import("fks._views")?;
    module.call_method1(name, (index,))
}

#[pymethods]
impl Index {
    #[new]
    #[pyo3(
        signature = (path, *, text = Text::default(), shards = None, verify = false, in_memory = false,
            prefault = false, lock = false, random_access = false),
        text_signature = "(path, *, text=False, shards=None, verify=False, in_memory=False, \
            prefault=False, lock=False, random_access=False)"
    )]
    #[allow(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        text: Text,
        shards: Option<ShardNumbers>,
        verify: bool,
        in_memory: bool,
        prefault: bool,
        lock: bool,
        random_access: bool,
    ) -> PyResult<Self> {
        let mut settings = Settings {
            path,
            text,
            shards,
            verify,
            in_memory,
            prefault,
            lock,
            random_access,
        };
        let file = py.detach(|| File::open(&settings))?;
        settings.path = std::path::absolute(&settings.path)?;
        Ok(Self::of(file, Arc::new(settings)))
    }

    /// The value of `key`, or `default` if it is absent.
    #[pyo3(signature = (key, default = None))]
    fn get<'py>(
        &self,
        key: &Object<'py>,
        default: Option<Object<'py>>,
    ) -> PyResult<Option<Object<'py>>> {
        Ok(self.find(key)?.or(default))
    }

    fn __getitem__<'py>(&self, key: &Object<'py>) -> PyResult<Object<'py>> {
        self.find(key)?
            .ok_or_else(|| PyKeyError::new_err(key.clone().unbind()))
    }

    /// A list of all the values of `key`, in the order of the input. It is empty if `key` is absent.
    fn get_all<'py>(&self, key: &Object<'py>) -> PyResult<Vec<Object<'py>>> {
        let (py, key) = (key.py(), self.0.keys.stored(key)?);
        let file = self.0.file(py)?;
        let values = key.map_or(Ok(Vec::new()), |key| file.get_all(&key));
        let object = |value| with_bytes(value, |bytes| self.0.values.object(py, bytes));
        values
            .map_err(errors::elsewhere)?
            .into_iter()
            .map(object)
            .collect()
    }

    /// In an index built with value_type="id", the key that has this id, or None if no key has.
    #[pyo3(signature = (id, /))]
    fn key_of<'py>(&self, id: &Object<'py>) -> PyResult<Option<Object<'py>>> {
        let (py, id) = (id.py(), keys::integer(id, "an id is an int")?);
        let file = self.0.file(py)?;
        match file.whole() {
            _ if self.0.value_type != ValueType::Id => Err(PyTypeError::new_err(
                "this index has no ids; build it with value_type='id'",
            )),
            None => Err(PyValueError::new_err(
                "key_of() needs all shards; open without `shards`",
            )),
            Some(index) => {
                let key = id.and_then(|id| index.key_of(id));
                let object = |key| with_bytes(key, |bytes| self.0.key_object(py, bytes));
                key.map(object).transpose()
            }
        }
    }

    fn __contains__(&self, key: &Object<'_>) -> PyResult<bool> {
        let (py, key) = (key.py(), self.0.keys.stored(key)?);
        let is_in = |file: &Arc<File>| match (key.as_deref(), file.plain()) {
            (None, _) => Ok(false),
            (Some(key), Some(plain)) => Ok(plain.contains(key)),
            (Some(key), None) => file.find(key).map(|found| found.is_some()),
        };
        self.0.with_file(py, is_in)?.map_err(errors::elsewhere)
    }

    /// A list of the value of each of `keys`, with `default` for those that are absent.
    ///
    /// `keys` is any iterable, or a NumPy, pandas, polars or Arrow column, in which a null is an
    /// absent key. The GIL is released.
    #[pyo3(signature = (keys, default = None))]
    fn get_many<'py>(
        &self,
        keys: &Object<'py>,
        default: Option<Object<'py>>,
    ) -> PyResult<Bound<'py, PyList>> {
        let default = default.map_or_else(|| keys.py().None(), Bound::unbind);
        results::list(&self.0, keys, default)
    }

    /// Like `get_many`, but gives a NumPy array: of the index's type of number, or bool for a set.
    ///
    /// Values that are bytes of one length need a `dtype`, and each becomes a row of that type.
    /// Except in a set, an absent key raises KeyError unless there is a `default`.
    #[pyo3(signature = (keys, default = None, *, dtype = None))]
    fn get_array<'py>(
        &self,
        keys: &Object<'py>,
        default: Option<Object<'py>>,
        dtype: Option<Object<'py>>,
    ) -> PyResult<Object<'py>> {
        results::numpy(&self.0, keys, default.as_ref(), dtype.as_ref())
    }

    /// Like `get_many`, but gives a pyarrow array, with a null or `default` for an absent key.
    ///
    /// A set gives booleans and no nulls.
    #[pyo3(signature = (keys, default = None))]
    fn get_arrow<'py>(
        &self,
        keys: &Object<'py>,
        default: Option<Object<'py>>,
    ) -> PyResult<Object<'py>> {
        results::arrow(&self.0, keys, default.as_ref())
    }

    fn __len__(&self, py: Python<'_>) -> PyResult<usize> {
        self.0.with_file(py, |file| file.len() as usize)
    }

    fn __iter__(&self, py: Python<'_>) -> PyResult<IndexIterator> {
        IndexIterator::new(py, &self.0, Yields::Keys)
    }

    fn _iter_values(&self, py: Python<'_>) -> PyResult<IndexIterator> {
        IndexIterator::new(py, &self.0, Yields::Values)
    }

    fn _iter_items(&self, py: Python<'_>) -> PyResult<IndexIterator> {
        IndexIterator::new(py, &self.0, Yields::Items)
    }

    /// A view of the keys, in no particular order.
    fn keys<'py>(this: &Bound<'py, Self>) -> PyResult<Object<'py>> {
        in_python("Keys", this)
    }

    /// A view of the values, in the order of the keys.
    fn values<'py>(this: &Bound<'py, Self>) -> PyResult<Object<'py>> {
        in_python("Values", this)
    }

    /// A view of the (key, value) pairs, in the order of the keys.
    fn items<'py>(this: &Bound<'py, Self>) -> PyResult<Object<'py>> {
        in_python("Items", this)
    }

    fn __eq__<'py>(this: &Bound<'py, Self>, other: &Object<'py>) -> PyResult<Object<'py>> {
        let module = this.py().import("fks._views")?;
        module.call_method1("equal", (this, other))
    }

    /// Reads and checks everything, and raises FormatError at the first damage.
    fn verify(&self, py: Python<'_>) -> PyResult<()> {
        let file = self.0.file(py)?;
        py.detach(|| file.verify()).map_err(errors::reading)
    }

    /// Counts of keys, buckets, slots and bytes, from a walk over all tables.
    fn stats<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let file = self.0.file(py)?;
        let stats = py.detach(|| file.stats()).map_err(errors::reading)?;
        let dict = PyDict::new(py);
        macro_rules! copy {
            ($($field:ident)*) => { $(dict.set_item(stringify!($field), stats.$field)?;)* };
        }
        copy! {
            format_version shards layout keys buckets slots max_bucket bucket_sizes level1_draws
            level2_draws blocks wide_blocks heap_records file_bytes payload_bytes stored_bytes
            dictionary_bytes header_bytes
            table_bytes record_bytes free_bytes heap_bytes checksum_bytes
        }
        Ok(dict)
    }

    /// Lets the file go. A batch that is under way on another thread finishes first.
    fn close(&self, py: Python<'_>) -> PyResult<()> {
        self.0.close(py)
    }

    fn __enter__(this: Bound<'_, Self>) -> PyResult<Bound<'_, Self>> {
        this.get().0.with_file(this.py(), |_| ())?;
        Ok(this)
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, py: Python<'_>, _exception: &Bound<'_, PyTuple>) -> PyResult<()> {
        self.close(py)
    }

    /// Whether `close` was called.
    #[getter]
    fn closed(&self, py: Python<'_>) -> bool {
        self.0.is_closed(py)
    }

    /// The absolute path that was opened.
    #[getter(path)]
    fn absolute_path(&self) -> &Path {
        &self.0.settings.path
    }

    /// "bytes", "u64", "i64" or "hex".
    #[getter]
    fn key_type(&self) -> &'static str {
        self.0.keys.name()
    }

    /// "bytes", "u64", "i64", "f64", "row", "id", or "none" for a set.
    #[getter]
    fn value_type(&self) -> &'static str {
        values::type_name(self.0.value_type)
    }

    /// Whether the index was built with on_duplicate="all".
    #[getter]
    fn is_multimap(&self, py: Python<'_>) -> PyResult<bool> {
        self.0.with_file(py, |file| file.is_multimap())
    }

    /// One past the largest id ever given. None unless the index has ids and is open whole.
    #[getter]
    fn next_id(&self, py: Python<'_>) -> PyResult<Option<u64>> {
        self.0.with_file(py, |file| file.whole()?.next_id())
    }

    /// The named strings that the index was built with, as a new dict.
    #[getter]
    fn metadata<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.0.file(py)?.metadata().iter().into_py_dict(py)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        self.0.with_file(py, |_| ())?;
        let options = self.0.settings.keywords(py)?;
        let reopen = py.import("copyreg")?.getattr("__newobj_ex__")?;
        let arguments = (
            py.get_type::<Self>(),
            (self.0.settings.path.as_os_str(),),
            options,
        );
        (reopen, arguments).into_pyobject(py)
    }

    #[classmethod]
    #[pyo3(signature = (types, /))]
    fn __class_getitem__<'py>(
        class: &Bound<'py, PyType>,
        types: &Object<'py>,
    ) -> PyResult<Object<'py>> {
        let module = class.py().import("types")?;
        module.call_method1("GenericAlias", (class, types))
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let path = self.0.settings.path.as_os_str().into_pyobject(py)?.repr()?;
        let state = self.0.with_file(py, |file| format!("{} keys", file.len()));
        Ok(format!(
            "<fks.Index {path}, {}>",
            state.as_deref().unwrap_or("closed")
        ))
    }
}
