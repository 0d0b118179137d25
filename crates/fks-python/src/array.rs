//! Reads an array of integers in place, through the buffer protocol.

#![allow(unsafe_code)]

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64};

use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// A one-dimensional array of integers of any width, byte order, alignment and stride.
///
/// Another thread may write to it at any time, GIL or not. So no reference into it is ever made:
/// each element is loaded once, atomically.
pub struct IntegerArray {
    /// Keeps the exporter from freeing or moving the memory.
    buffer: PyUntypedBuffer,
    len: usize,
    stride: isize,
    width: usize,
    signed: bool,
    big_endian: bool,
}

impl IntegerArray {
    /// `None` if `object` is no array of integers.
    pub fn new(object: &Bound<'_, PyAny>) -> PyResult<Option<Self>> {
        // The buffer of a masked array shows the elements that the mask hides.
        let buffer = match PyUntypedBuffer::get(object) {
            Ok(buffer) if !object.hasattr("mask")? => buffer,
            _ => return Ok(None),
        };
        let (big_endian, code) = match *buffer.format().to_bytes() {
            [code] | [b'@' | b'=', code] => (cfg!(target_endian = "big"), code),
            [b'<', code] => (false, code),
            [b'>' | b'!', code] => (true, code),
            _ => return Ok(None),
        };
        let width = buffer.item_size();
        let is_integer = b"bhilqn".contains(&code.to_ascii_lowercase()) && (1..=8).contains(&width);
        if !is_integer || buffer.suboffsets().is_some() {
            return Ok(None);
        }
        let (&[len], &[stride]) = (buffer.shape(), buffer.strides()) else {
            return Err(PyValueError::new_err(format!(
                "an array of keys must have one dimension, not {}",
                buffer.dimensions()
            )));
        };
        Ok(Some(Self {
            buffer,
            len,
            stride,
            width,
            signed: code.is_ascii_lowercase(),
            big_endian,
        }))
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Element `at`, or `None` if it is negative.
    #[inline(always)]
    pub fn get(&self, at: usize) -> Option<u64> {
        assert!(at < self.len);
        let start = self.buffer.buf_ptr().cast::<u8>();
        let element = start.wrapping_offset(at as isize * self.stride);
        // SAFETY: by the buffer protocol `width` bytes at `element` stay readable while `buffer` is
        // held. Each load checks its alignment, and relaxed loads are allowed in read-only memory.
        let little = unsafe {
            match self.width {
                8 if element.cast::<AtomicU64>().is_aligned() => {
                    u64::from_le(AtomicU64::from_ptr(element.cast()).load(Relaxed))
                }
                4 if element.cast::<AtomicU32>().is_aligned() => {
                    u32::from_le(AtomicU32::from_ptr(element.cast()).load(Relaxed)).into()
                }
                width => (0..width).rev().fold(0, |number, byte| {
                    number << 8 | u64::from(AtomicU8::from_ptr(element.add(byte)).load(Relaxed))
                }),
            }
        };
        let bits = 8 * self.width;
        let number = match self.big_endian {
            true => little.swap_bytes() >> (64 - bits),
            false => little,
        };
        (!self.signed || number >> (bits - 1) == 0).then_some(number)
    }
}
