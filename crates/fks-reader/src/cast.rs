//! Decides whether every value of some files can be lent as one type.

use core::any::type_name;

use bytemuck::Pod;
use fks_format::alignment::{Alignment, Lengths, MAX_ALIGN};

use crate::file::index_file::IndexFile;

/// A type as which values can be lent: any `T` that is [`Pod`], or a slice `[T]` of one.
///
/// No other type can implement it.
pub trait Lendable: Cast {}

impl<T: Pod> Lendable for T {}
impl<T: Pod> Lendable for [T] {}

/// The part of [`Lendable`] that other crates cannot name.
pub trait Cast: 'static {
    /// The type itself, or a slice's element.
    type Element: Pod;
    const IS_SLICE: bool;

    /// This checks the address and the length again, so that a file with a wrong alignment section
    /// cannot cause undefined behaviour.
    fn cast(value: &[u8]) -> Option<&Self>;
}

impl<T: Pod> Cast for T {
    type Element = T;
    const IS_SLICE: bool = false;

    #[inline(always)]
    fn cast(value: &[u8]) -> Option<&T> {
        bytemuck::try_from_bytes(value).ok()
    }
}

impl<T: Pod> Cast for [T] {
    type Element = T;
    const IS_SLICE: bool = true;

    #[inline(always)]
    fn cast(value: &[u8]) -> Option<&[T]> {
        bytemuck::try_cast_slice(value).ok()
    }
}

/// Why the values of an index cannot be lent as a type, and the way out.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("cannot lend the values as `{wanted}`: {problem}")]
pub struct CastError {
    wanted: &'static str,
    problem: Problem,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
enum Problem {
    #[error("it needs an alignment of {0} bytes, and an index can give at most {MAX_ALIGN}")]
    OverAligned(usize),
    #[error("the index was built without an alignment; build it with `--align {0}`")]
    Unaligned(usize),
    #[error("they have an alignment of only {found}; build the index with `--align {needed}`")]
    UnderAligned { found: usize, needed: usize },
    #[error("they have {len} bytes each, and it has {size}")]
    Size { len: usize, size: usize },
    #[error("they have from {shortest} to {longest} bytes; ask for a slice")]
    Lengths { shortest: usize, longest: usize },
    #[error("their lengths are not all multiples of {0} bytes")]
    ElementSize(usize),
    #[error(
        "the bytes given to `from_bytes` are not at an address that is a multiple of {0}; \
         put them in an aligned buffer, or open the index by its path"
    )]
    Address(usize),
}

/// What holds for the values of all `files`, unless one was built without an alignment.
pub(crate) fn alignment<B>(files: &[IndexFile<B>]) -> Option<Alignment> {
    let (mut align, mut lengths) = (MAX_ALIGN, Lengths::NONE);
    for file in files {
        let alignment = file.shape.alignment?;
        align = align.min(alignment.align);
        if file.shape.header.keys > 0 {
            lengths.add(Lengths::of(alignment));
        }
    }
    Some(lengths.aligned(align))
}

/// Checks that every value in `files` can be lent as a `T`. No value is read.
pub(crate) fn check<T, B>(files: &[IndexFile<B>]) -> Result<(), CastError>
where
    T: Lendable + ?Sized,
    B: AsRef<[u8]>,
{
    let (needed, size) = (align_of::<T::Element>(), size_of::<T::Element>());
    let is_misplaced =
        |file: &IndexFile<B>| !file.bytes.as_ref().as_ptr().addr().is_multiple_of(needed);
    let has_values = files.iter().any(|file| file.shape.header.keys > 0);
    let problem = match alignment(files) {
        _ if needed > MAX_ALIGN => Problem::OverAligned(needed),
        None => Problem::Unaligned(needed),
        Some(Alignment { align: found, .. }) if found < needed => {
            Problem::UnderAligned { found, needed }
        }
        Some(Alignment { divisor, .. }) if T::IS_SLICE && !divisor.is_multiple_of(size) => {
            Problem::ElementSize(size)
        }
        Some(Alignment {
            shortest, longest, ..
        }) if !T::IS_SLICE && shortest != longest => Problem::Lengths { shortest, longest },
        Some(Alignment { longest: len, .. }) if !T::IS_SLICE && has_values && len != size => {
            Problem::Size { len, size }
        }
        _ if files.iter().any(is_misplaced) => Problem::Address(needed),
        _ => return Ok(()),
    };
    let wanted = type_name::<T>();
    Err(CastError { wanted, problem })
}
