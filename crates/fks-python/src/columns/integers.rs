//! Reads an array of integers in place, through the buffer protocol.

#![allow(unsafe_code)]

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU32, AtomicUsize};

use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// A one-dimensional array of integers of any width, byte order, alignment and stride.
///
/// Another thread may write to it at any time, GIL or not. So no reference into it is ever made:
/// each byte is loaded once, atomically.
pub struct IntegerArray {
    /// Keeps the array's owner from freeing or moving the memory.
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

    #[inline(always)]
    pub fn get(&self, at: usize) -> i128 {
        assert!(at < self.len);
        let start = self.buffer.buf_ptr().cast::<u8>();
        let element = start.wrapping_offset(at as isize * self.stride);
        // SAFETY: by the buffer protocol `width` bytes at `element` stay readable while `buffer` is
        // held, and each load checks its alignment. The memory may be read-only, where Rust allows
        // relaxed loads of up to 4 bytes on a 32-bit target and up to 8 on a 64-bit one.
        let little = unsafe {
            match self.width {
                8 if usize::BITS == 64 && element.cast::<AtomicUsize>().is_aligned() => {
                    usize::from_le(AtomicUsize::from_ptr(element.cast()).load(Relaxed)) as u64
                }
                4 if element.cast::<AtomicU32>().is_aligned() => {
                    u32::from_le(AtomicU32::from_ptr(element.cast()).load(Relaxed)).into()
                }
                width => (0..width).rev().fold(0, |number, byte| {
                    number << 8 | u64::from(AtomicU8::from_ptr(element.add(byte)).load(Relaxed))
                }),
            }
        };
        // With the number in the high bits, shifting it down extends its sign.
        let unused = 64 - 8 * self.width;
        let high = match self.big_endian {
            true => little.swap_bytes(),
            false => little << unused,
        };
        match self.signed {
            true => (high.cast_signed() >> unused).into(),
            false => (high >> unused).into(),
        }
    }
}
