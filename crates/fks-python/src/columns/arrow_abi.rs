//! Takes batches from any library that has the Arrow C data and C stream interfaces, and turns
//! their pointers into the slices of a [`Column`].
//!
//! The interfaces are three frozen C structs. Reading them here spares the wheel an Arrow library,
//! and means that a table's other columns are never touched, whatever their types. The producer is
//! trusted to keep the interfaces' rules: pointers are valid, buffers are as long as the type and
//! the length imply, and nothing changes before it is released.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::Arc;
use std::{io, mem, ptr, slice};

use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::arrow::{Buffers, Column, Elements, Field, Malformed, Number, Validity};

#[repr(C)]
struct Schema {
    format: *const c_char,
    name: *const c_char,
    metadata: *const c_char,
    flags: i64,
    n_children: i64,
    children: *const *const Schema,
    dictionary: *const Schema,
    release: Option<unsafe extern "C" fn(*mut Schema)>,
    private_data: *mut c_void,
}

#[repr(C)]
struct Array {
    length: i64,
    null_count: i64,
    offset: i64,
    n_buffers: i64,
    n_children: i64,
    buffers: *const *const u8,
    children: *const *const Array,
    dictionary: *const Array,
    release: Option<unsafe extern "C" fn(*mut Array)>,
    private_data: *mut c_void,
}

#[repr(C)]
struct Stream {
    get_schema: Option<unsafe extern "C" fn(*mut Stream, *mut Schema) -> c_int>,
    get_next: Option<unsafe extern "C" fn(*mut Stream, *mut Array) -> c_int>,
    get_last_error: Option<unsafe extern "C" fn(*mut Stream) -> *const c_char>,
    release: Option<unsafe extern "C" fn(*mut Stream)>,
    private_data: *mut c_void,
}

/// All three structs are owned alike: by whoever holds a copy whose `release` is set.
macro_rules! owned {
    ($type:ident, $capsule_name:literal) => {
        impl $type {
            fn released() -> Self {
                // SAFETY: every field is an integer, a raw pointer or an optional function.
                unsafe { mem::zeroed() }
            }

            /// Moves the struct out of its capsule.
            fn take(capsule: &Bound<'_, PyAny>) -> PyResult<Self> {
                let place = capsule.cast::<PyCapsule>()?;
                let place = place.pointer_checked(Some($capsule_name))?.cast::<Self>();
                // SAFETY: a capsule of this name points to this struct, which a consumer may move
                // if it leaves a released one behind.
                let taken = unsafe { place.replace(Self::released()) };
                match taken.release {
                    Some(_) => Ok(taken),
                    None => Err(PyValueError::new_err("the Arrow data was already read")),
                }
            }
        }

        impl Drop for $type {
            fn drop(&mut self) {
                if let Some(release) = self.release {
                    // SAFETY: this is the owner, and it is dropped once.
                    unsafe { release(self) }
                }
            }
        }
    };
}

owned!(Schema, c"arrow_schema");
owned!(Array, c"arrow_array");
owned!(Stream, c"arrow_array_stream");

// SAFETY: an array is immutable, and the interface lets any thread release it.
unsafe impl Send for Array {}
// SAFETY: as above.
unsafe impl Sync for Array {}
// SAFETY: the interface lets any thread use a stream, one at a time, which `&mut` ensures.
unsafe impl Send for Stream {}

/// The `len` elements at `start`, which may be null if there are none.
///
/// # Safety
///
/// Unless `start` is null, they must stay readable and unchanged for `'a`.
unsafe fn elements<'a, T>(start: *const T, len: usize) -> &'a [T] {
    match start.is_null() {
        true => &[],
        // SAFETY: the caller's promise.
        false => unsafe { slice::from_raw_parts(start, len) },
    }
}

/// # Safety
///
/// `start` must be null or a C string.
unsafe fn text(start: *const c_char) -> String {
    match start.is_null() {
        true => String::new(),
        // SAFETY: the caller's promise.
        false => unsafe { CStr::from_ptr(start) }.to_string_lossy().into(),
    }
}

fn count(number: i64) -> Option<usize> {
    number.try_into().ok()
}

impl Schema {
    fn field(&self) -> Field {
        // SAFETY: a schema's strings, children and dictionary live until it is released.
        unsafe {
            let children = elements(self.children, count(self.n_children).unwrap_or(0));
            Field {
                name: text(self.name),
                format: text(self.format),
                children: children.iter().map(|&child| (*child).field()).collect(),
                dictionary: self.dictionary.as_ref().map(|it| Box::new(it.field())),
            }
        }
    }
}

/// In these methods `None` means malformed, and `field` must be the array's own.
impl Array {
    /// The position after the last row, in the buffers.
    fn end(&self) -> Option<usize> {
        count(self.offset)?.checked_add(count(self.length)?)
    }

    fn child(&self, number: usize) -> Option<&Self> {
        // SAFETY: an array's children live until it is released.
        unsafe { (*elements(self.children, count(self.n_children)?).get(number)?).as_ref() }
    }

    /// # Safety
    ///
    /// The array's type must imply that buffer `number` has at least `len` bytes.
    unsafe fn buffer(&self, number: usize, len: usize) -> Option<&[u8]> {
        // SAFETY: an array's buffers live until it is released, and the length is the caller's.
        unsafe {
            let buffers = elements(self.buffers, count(self.n_buffers)?);
            Some(elements(*buffers.get(number)?, len))
        }
    }

    fn validity(&self) -> Option<Validity<'_>> {
        // SAFETY: in every type that is read here, buffer 0 is null or has a bit for each row.
        let bits = unsafe { self.buffer(0, self.end()?.div_ceil(8))? };
        let first = count(self.offset)?;
        (self.null_count != 0 && !bits.is_empty()).then_some(Validity { bits, first })
    }

    fn column(&self, field: &Field) -> Option<Column<'_>> {
        Some(Column {
            len: count(self.length)?,
            first: count(self.offset)?,
            buffers: self.buffers(field)?,
            validity: self.validity(),
            table_validity: None,
        })
    }

    fn buffers(&self, field: &Field) -> Option<Buffers<'_>> {
        let end = self.end()?;
        if end == 0 {
            return Some(Buffers::Null);
        }
        let (format, size) = field.format.split_once(':').unwrap_or((&field.format, ""));
        let bytes = |bytes| Elements {
            bytes,
            width: 1,
            validity: None,
        };
        // SAFETY: each length is the one that the columnar format gives that buffer of that type.
        unsafe {
            let rows_of = |width: usize| self.buffer(1, end.checked_mul(width)?);
            Some(match format {
                "n" => Buffers::Null,
                "w" => Buffers::Fixed(size.parse().ok()?, bytes(rows_of(size.parse().ok()?)?)),
                "+w" => Buffers::Fixed(size.parse().ok()?, self.list_elements(field)?),
                "u" | "z" | "U" | "Z" | "+l" | "+L" => {
                    let wide = matches!(format, "U" | "Z" | "+L");
                    let offset = Number::Signed(if wide { 8 } else { 4 });
                    let offsets = self.buffer(1, (end + 1).checked_mul(offset.width())?)?;
                    let elements = match format {
                        "+l" | "+L" => self.list_elements(field)?,
                        _ => bytes(self.buffer(2, offset.position(offsets, end)?)?),
                    };
                    Buffers::Offsets {
                        wide,
                        offsets,
                        elements,
                    }
                }
                "vu" | "vz" => {
                    // The data buffers follow the views, and a last buffer has their lengths.
                    let buffers = count(self.n_buffers)?.checked_sub(3)?;
                    let lens = self.buffer(buffers + 2, 8 * buffers)?;
                    let data = |at| self.buffer(at + 2, Number::Signed(8).position(lens, at)?);
                    Buffers::Views {
                        views: rows_of(16)?,
                        data: (0..buffers).map(data).collect::<Option<_>>()?,
                    }
                }
                other => {
                    let number = Number::of(other)?;
                    let numbers = rows_of(number.width())?;
                    match &field.dictionary {
                        None => Buffers::Numbers(number, numbers),
                        Some(values) => {
                            let values = self.dictionary.as_ref()?.column(values)?;
                            Buffers::Dictionary(number, numbers, Box::new(values))
                        }
                    }
                }
            })
        }
    }

    fn list_elements(&self, field: &Field) -> Option<Elements<'_>> {
        let column = self.child(0)?.column(field.children.first()?)?;
        let (width, bytes) = match column.buffers {
            Buffers::Numbers(number, bytes) => (number.width(), bytes),
            _ => (1, &[][..]),
        };
        Some(Elements {
            bytes: bytes.get(column.first * width..)?,
            width,
            validity: column.validity,
        })
    }
}

impl Stream {
    /// Turns a callback's result, an `errno` or 0, into an exception.
    fn check(&mut self, code: Option<c_int>) -> PyResult<()> {
        let code = code.ok_or(Malformed)?;
        if code == 0 {
            return Ok(());
        }
        // SAFETY: the last call failed, and the message is copied before the next one.
        let message = unsafe { text(self.get_last_error.map_or(ptr::null(), |get| get(self))) };
        let message = format!("the Arrow stream failed: {message}");
        Err(match io::Error::from_raw_os_error(code).kind() {
            io::ErrorKind::InvalidInput => PyValueError::new_err(message),
            _ => PyOSError::new_err(message),
        })
    }

    fn field(&mut self) -> PyResult<Field> {
        let mut schema = Schema::released();
        // SAFETY: the stream is not released, and `schema` is free to be overwritten.
        let code = self.get_schema.map(|get| unsafe { get(self, &mut schema) });
        self.check(code).map(|()| schema.field())
    }

    fn next(&mut self) -> PyResult<Option<Array>> {
        let mut array = Array::released();
        // SAFETY: the stream is not released, and `array` is free to be overwritten.
        let code = self.get_next.map(|get| unsafe { get(self, &mut array) });
        self.check(code)?;
        Ok(array.release.is_some().then_some(array))
    }
}

/// The batches of one Python object. Use it without the GIL where you can: a producer may wait for
/// threads of its own that need it.
pub struct Batches {
    field: Arc<Field>,
    /// The only batch of an object that is no stream.
    array: Option<Array>,
    stream: Option<Stream>,
}

impl Batches {
    /// `None` if `object` does not offer Arrow data.
    pub fn of(object: &Bound<'_, PyAny>) -> PyResult<Option<Self>> {
        let py = object.py();
        let (field, array, stream);
        if let Some(export) = object.getattr_opt(intern!(py, "__arrow_c_array__"))? {
            let capsules: (Bound<'_, PyAny>, Bound<'_, PyAny>) = export.call0()?.extract()?;
            field = Schema::take(&capsules.0)?.field();
            (array, stream) = (Some(Array::take(&capsules.1)?), None);
        } else if let Some(export) = object.getattr_opt(intern!(py, "__arrow_c_stream__"))? {
            let mut taken = Stream::take(&export.call0()?)?;
            field = py.detach(|| taken.field())?;
            (array, stream) = (None, Some(taken));
        } else {
            return Ok(None);
        }
        Ok(Some(Self {
            field: Arc::new(field),
            array,
            stream,
        }))
    }

    pub fn field(&self) -> &Field {
        &self.field
    }

    pub fn next(&mut self) -> PyResult<Option<Batch>> {
        let array = match &mut self.stream {
            Some(stream) => stream.next()?,
            None => self.array.take(),
        };
        let field = self.field.clone();
        Ok(array.map(|array| Batch { field, array }))
    }
}

/// Some rows of a column or of a table.
pub struct Batch {
    field: Arc<Field>,
    array: Array,
}

impl Batch {
    pub fn len(&self) -> usize {
        count(self.array.length).unwrap_or(0)
    }

    /// A table's column of this number or, for `None`, the batch itself as a column.
    pub fn column(&self, number: Option<usize>) -> Result<Column<'_>, Malformed> {
        let column = match number {
            Some(number) => self.table_column(number),
            None => self.array.column(&self.field),
        };
        column.ok_or(Malformed)
    }

    fn table_column(&self, number: usize) -> Option<Column<'_>> {
        let (table, field) = (&self.array, self.field.children.get(number)?);
        let mut column = table.child(number)?.column(field)?;
        if !self.field.is_table() || column.len < table.end()? {
            return None;
        }
        // A table's own offset adds to those of its columns.
        let skipped = count(table.offset)?;
        column.first += skipped;
        if let Some(validity) = &mut column.validity {
            validity.first += skipped;
        }
        column.len = self.len();
        column.table_validity = table.validity();
        Some(column)
    }
}
