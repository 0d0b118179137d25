//! `fks.Index`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use fks_builder::MAX_SHARDS;
use fks_reader::{OpenOptions, ValueType};
use pyo3::exceptions::{PyKeyError, PyRuntimeError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyList, PyTuple, PyType};

use crate::batch;
use crate::cell::GilCell;
use crate::errors::{self, brief};
use crate::file::File;
use crate::iter::{IndexIterator, Part};
use crate::keys::Keys;
use crate::values::{self, Values};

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
pub struct Index {
    /// `None` once closed. Whoever releases the GIL holds a clone, and the last one unmaps.
    file: GilCell<Option<Arc<File>>>,
    pub path: PathBuf,
    pub keys: Keys,
    pub text_keys: bool,
    pub values: Values,
    text: Text,
    value_type: ValueType,
    shards: Option<Vec<u32>>,
    /// By their names in Python, for pickling.
    switches: [(&'static str, bool); 5],
}

/// The argument `text`.
#[derive(Clone, Copy, Default)]
struct Text {
    keys: bool,
    values: bool,
}

impl FromPyObject<'_, '_> for Text {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let (keys, values) = match (object.extract::<bool>(), object.extract::<&str>()) {
            (Ok(both), _) => (both, both),
            (_, Ok("keys")) => (true, false),
            (_, Ok("values")) => (false, true),
            _ => {
                return Err(PyValueError::new_err(format!(
                    "text must be True, False, 'keys' or 'values', not {}",
                    brief(&object)
                )));
            }
        };
        Ok(Self { keys, values })
    }
}

impl Index {
    /// Runs `read` on the open file. It must not call Python code, which could close the index.
    #[inline(always)]
    pub fn with_file<R>(&self, py: Python<'_>, read: impl FnOnce(&Arc<File>) -> R) -> PyResult<R> {
        let result = self.file.read(py, |file| file.as_ref().map(read));
        result.ok_or_else(errors::closed)
    }

    /// The open file, which stays mapped for the holder whatever becomes of the index.
    pub fn file(&self, py: Python<'_>) -> PyResult<Arc<File>> {
        self.with_file(py, Arc::clone)
    }

    #[inline(always)]
    fn find<'py>(&self, key: &Object<'py>) -> PyResult<Option<Object<'py>>> {
        let (py, key) = (key.py(), self.keys.stored(key)?);
        self.with_file(py, |file| match key.as_deref().map(|key| file.get(key)) {
            Some(Ok(Some(value))) => self.values.object(py, value).map(Some),
            Some(Err(error)) => Err(errors::elsewhere(error)),
            _ => Ok(None),
        })?
    }
}

/// Reads the argument `shards`. It stops at a number that no directory has, so any range will do.
fn shard_numbers(shards: &Object<'_>) -> PyResult<Vec<u32>> {
    let number = |shard: PyResult<Object<'_>>| match shard?.extract::<i64>()? {
        number if (0..MAX_SHARDS.into()).contains(&number) => Ok(number as u32),
        number => Err(PyValueError::new_err(format!("there is no shard {number}"))),
    };
    shards.try_iter()?.map(number).collect()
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
        shards: Option<&Object<'_>>,
        verify: bool,
        in_memory: bool,
        prefault: bool,
        lock: bool,
        random_access: bool,
    ) -> PyResult<Self> {
        let options = OpenOptions::new()
            .verify(verify)
            .prefault(prefault)
            .lock(lock)
            .random_access(random_access);
        let shards = shards.map(shard_numbers).transpose()?;
        let file = py.detach(|| File::open(&path, &options, shards.clone(), in_memory));
        let file = file.map_err(errors::reading)?;
        if let File::Whole(index) = &file
            && let Some(shard) = index.shard()
        {
            return Err(PyValueError::new_err(format!(
                "{path:?} is only shard {0} of {1}, so other keys would seem absent; \
                 open its directory, with shards=[{0}] for this one alone",
                shard.number, shard.count
            )));
        }
        Ok(Self {
            path: std::path::absolute(path)?,
            keys: Keys(file.key_type()),
            text_keys: text.keys,
            values: Values::new(file.value_type(), text.values),
            text,
            value_type: file.value_type(),
            shards,
            switches: [
                ("verify", verify),
                ("in_memory", in_memory),
                ("prefault", prefault),
                ("lock", lock),
                ("random_access", random_access),
            ],
            file: GilCell::new(Some(Arc::new(file))),
        })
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

    fn __contains__(&self, key: &Object<'_>) -> PyResult<bool> {
        let (py, key) = (key.py(), self.keys.stored(key)?);
        let is_in = |file: &Arc<File>| key.map_or(Ok(false), |key| Ok(file.get(&key)?.is_some()));
        self.with_file(py, is_in)?.map_err(errors::elsewhere)
    }

    /// A list of the value of each of `keys`, with `default` for those that are absent.
    ///
    /// `keys` is any iterable; an array of integers is read in place. The GIL is released.
    #[pyo3(signature = (keys, default = None))]
    fn get_many<'py>(
        &self,
        keys: &Object<'py>,
        default: Option<Object<'py>>,
    ) -> PyResult<Bound<'py, PyList>> {
        let py = keys.py();
        let default = default.unwrap_or_else(|| py.None().into_bound(py));
        batch::to_list(&*self.file(py)?, self.values, keys, &default)
    }

    /// Like `get_many`, but gives a NumPy array: int64 of rows, uint64 of integers, bool of a set.
    ///
    /// Except in a set, an absent key raises KeyError unless there is a `default`.
    #[pyo3(signature = (keys, default = None))]
    fn get_array<'py>(
        &self,
        keys: &Object<'py>,
        default: Option<Object<'py>>,
    ) -> PyResult<Object<'py>> {
        let (file, numpy) = (self.file(keys.py())?, keys.py().import("numpy")?);
        let (contents, dtype) = match (self.value_type, default) {
            (ValueType::None, None) => (batch::to_booleans(&file, keys)?, "bool"),
            (ValueType::None, Some(_)) => {
                return Err(PyTypeError::new_err(
                    "a set takes no default: its absent keys give False",
                ));
            }
            (ValueType::Row, default) => {
                let default = default.map(|row| row.extract::<i64>()).transpose()?;
                let default = default.map(i64::cast_unsigned);
                (batch::to_integers(&file, keys, default)?, "int64")
            }
            (ValueType::U64, default) => {
                let default = default.map(|number| number.extract()).transpose()?;
                (batch::to_integers(&file, keys, default)?, "uint64")
            }
            _ => {
                return Err(PyTypeError::new_err(
                    "the values of this index are bytes, which fit no array; use get_many()",
                ));
            }
        };
        numpy.call_method1("frombuffer", (contents, dtype))
    }

    fn __len__(&self, py: Python<'_>) -> PyResult<usize> {
        self.with_file(py, |file| file.len() as usize)
    }

    fn __iter__(this: &Bound<'_, Self>) -> PyResult<IndexIterator> {
        IndexIterator::new(this, Part::Keys)
    }

    fn _iter_values(this: &Bound<'_, Self>) -> PyResult<IndexIterator> {
        IndexIterator::new(this, Part::Values)
    }

    fn _iter_items(this: &Bound<'_, Self>) -> PyResult<IndexIterator> {
        IndexIterator::new(this, Part::Items)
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
        let file = self.file(py)?;
        py.detach(|| file.verify()).map_err(errors::reading)
    }

    /// Counts of keys, buckets, slots and bytes, from a walk over all tables.
    fn stats<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let file = self.file(py)?;
        let File::Whole(index) = &*file else {
            return Err(PyValueError::new_err(
                "stats() needs all shards; open without `shards`",
            ));
        };
        let stats = py.detach(|| index.stats()).map_err(errors::reading)?;
        let dict = PyDict::new(py);
        macro_rules! copy {
            ($($field:ident)*) => { $(dict.set_item(stringify!($field), stats.$field)?;)* };
        }
        copy! {
            format_version shards layout keys buckets slots max_bucket bucket_sizes level1_draws
            level2_draws blocks wide_blocks heap_records file_bytes payload_bytes header_bytes
            table_bytes record_bytes free_bytes heap_bytes checksum_bytes
        }
        Ok(dict)
    }

    /// Lets the file go. A batch that is under way on another thread finishes first.
    fn close(&self, py: Python<'_>) -> PyResult<()> {
        let file = self.file.replace(py, None);
        let file = file.ok_or_else(|| PyRuntimeError::new_err("close() within a lookup"))?;
        py.detach(|| drop(file));
        Ok(())
    }

    fn __enter__(this: Bound<'_, Self>) -> PyResult<Bound<'_, Self>> {
        this.get().with_file(this.py(), |_| ())?;
        Ok(this)
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, py: Python<'_>, _exception: &Bound<'_, PyTuple>) -> PyResult<()> {
        self.close(py)
    }

    /// Whether `close` was called.
    #[getter]
    fn closed(&self, py: Python<'_>) -> bool {
        self.file.read(py, Option::is_none)
    }

    /// The absolute path that was opened.
    #[getter(path)]
    fn absolute_path(&self) -> &Path {
        &self.path
    }

    /// "bytes", "u64" or "hex".
    #[getter]
    fn key_type(&self) -> &'static str {
        self.keys.name()
    }

    /// "bytes", "u64", "row", or "none" for a set.
    #[getter]
    fn value_type(&self) -> &'static str {
        values::type_name(self.value_type)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        self.with_file(py, |_| ())?;
        let options = self.switches.into_py_dict(py)?;
        options.set_item("shards", &self.shards)?;
        match (self.text.keys, self.text.values) {
            (true, false) => options.set_item("text", "keys")?,
            (false, true) => options.set_item("text", "values")?,
            (both, _) => options.set_item("text", both)?,
        }
        let reopen = py.import("copyreg")?.getattr("__newobj_ex__")?;
        let arguments = (py.get_type::<Self>(), (self.path.as_os_str(),), options);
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
        let path = self.path.as_os_str().into_pyobject(py)?.repr()?;
        let state = self.with_file(py, |file| format!("{} keys", file.len()));
        Ok(format!(
            "<fks.Index {path}, {}>",
            state.as_deref().unwrap_or("closed")
        ))
    }
}
