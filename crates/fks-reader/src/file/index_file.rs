//! One open file: its bytes, its shape, and the lookup that was chosen for them.

use fks_format::FormatError;
use fks_format::metadata::{self, Metadata};
use fks_format::vector::Cpu;

use crate::error::Error;
use crate::file::dispatch::{Kernels, Spare};
use crate::file::finder::Finder;
use crate::file::form::Kind;
use crate::file::lookup::Outcome;
use crate::file::matcher::Word;
use crate::file::shape::{Shape, View};
use crate::stored::Stored;

/// An [`Index`](crate::Index) is one of these, or one for each shard.
#[derive(Clone)]
pub(crate) struct IndexFile<B> {
    pub bytes: B,
    pub shape: Shape,
    pub kernels: Kernels,
    /// Where it was opened, for error messages.
    #[cfg(feature = "std")]
    pub path: Option<std::path::PathBuf>,
}

impl<B: AsRef<[u8]>> IndexFile<B> {
    /// Checks the header and the length, in constant time.
    pub fn new(bytes: B) -> Result<Self, FormatError> {
        let shape = Shape::read(bytes.as_ref())?;
        Ok(Self {
            bytes,
            kernels: Kernels::new(Cpu::best(), &shape),
            shape,
            #[cfg(feature = "std")]
            path: None,
        })
    }

    /// Makes lookups use the instructions of `cpu`.
    pub fn set_cpu(&mut self, cpu: Cpu) {
        self.kernels = Kernels::new(cpu, &self.shape);
    }

    /// The value of `key`, coded if the file's values are.
    #[inline(always)]
    pub fn get(&self, key: &[u8]) -> Option<&[u8]> {
        let finder = Finder::new(self.bytes.as_ref(), &self.shape)?;
        self.kernels.get.run(finder, Spare::uninit(), key)
    }

    /// The value of `key`, ready to be decoded.
    #[inline(always)]
    pub fn find(&self, key: &[u8]) -> Option<Stored<'_>> {
        Some(self.view().stored_value(self.get(key)?))
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        View::new(self.bytes.as_ref(), &self.shape)
    }

    /// The value of `key` in a file of word keys, of the given `KIND`.
    #[inline(always)]
    pub fn get_word<const KIND: Kind>(&self, key: &[u8]) -> Option<&[u8]> {
        let key = *<&[u8; 8]>::try_from(key).ok()?;
        let finder = Finder::<KIND>::new(self.bytes.as_ref(), &self.shape)?;
        finish_word(finder, finder.find(&key, Word), key)
    }

    #[inline(always)]
    pub fn finder(&self) -> Finder<'_> {
        Finder::new(self.bytes.as_ref(), &self.shape).expect("an index's bytes keep their length")
    }

    pub fn metadata(&self) -> Metadata<'_> {
        let section = self.bytes.as_ref().get(self.shape.metadata.clone());
        metadata::read(section.unwrap_or_default())
    }

    /// Makes an error that names this file, if it has a name.
    pub fn blame(&self, problem: FormatError) -> Error {
        #[cfg(feature = "std")]
        if let Some(path) = self.path.clone() {
            return Error::File { path, problem };
        }
        Error::Bytes(problem)
    }
}

/// The value that `outcome` stands for, in a file of word keys. It takes the key by value, so that
/// the usual path can keep it in a register.
#[inline(always)]
pub(crate) fn finish_word<'a, const KIND: Kind>(
    finder: Finder<'a, KIND>,
    outcome: Outcome<'a>,
    key: [u8; 8],
) -> Option<&'a [u8]> {
    #[cold]
    #[inline(never)]
    fn in_wide_block(finder: Finder<'_>, key: [u8; 8]) -> Option<&[u8]> {
        finder.finish(Outcome::NoRecord, &key, Word)
    }
    match outcome {
        Outcome::Found(value) => Some(value),
        Outcome::Absent | Outcome::Stub(_) => None,
        // The length is stated again so that the caller's code knows it on every path.
        Outcome::NoRecord => {
            in_wide_block(finder.of_kind(), key)?.get(..finder.layout().value_len()?.into())
        }
    }
}
