//! One index file: its bytes, its header and its hash functions.

use fks_format::FormatError;
use fks_format::block::{LINE_PITCH, Layout, STRIDE_BITS};
use fks_format::hash::{Digester, Level2};
use fks_format::header::Header;
use fks_format::prefetch::CACHE_LINE;

use crate::error::Error;

/// One file. An [`Index`](crate::Index) is one of these, or one for each shard.
#[derive(Clone)]
pub(crate) struct IndexFile<B> {
    pub bytes: B,
    pub shape: Shape,
    /// Where it was opened, for error messages.
    #[cfg(feature = "std")]
    pub path: Option<std::path::PathBuf>,
}

/// All that a lookup needs besides the bytes. It is not generic, so cold paths are compiled once.
#[derive(Clone)]
pub(crate) struct Shape {
    pub header: Header,
    pub form: Form,
    pub level1: Digester,
    pub level2: Level2,
}

/// What a lookup branches on. Code that is given constants here loses those branches.
#[derive(Clone, Copy, PartialEq, Eq)]
// Wider than a register, or the compiler would keep it in one and pick it apart at each lookup.
#[repr(align(16))]
pub(crate) struct Form {
    pub layout: Layout,
    pub pitch: u16,
    /// Whether a block takes more than three cache lines.
    pub has_long_blocks: bool,
    /// Whether a batch does well to look for stubs.
    pub has_many_stubs: bool,
}

impl Form {
    /// A map from 8 bytes to 8 bytes: the shortest lookup, where each instruction counts most.
    pub const PAIRS: Self = Self {
        layout: Layout::Fixed {
            key_len: 8,
            value_len: 8,
        },
        pitch: LINE_PITCH,
        has_long_blocks: false,
        has_many_stubs: false,
    };

    fn of(header: &Header) -> Self {
        let (layout, pitch) = (header.layout, header.spacing.pitch);
        let block_len = (u64::from(header.spacing.stride) * u64::from(pitch)) >> STRIDE_BITS;
        Self {
            layout,
            pitch,
            has_long_blocks: block_len > 3 * CACHE_LINE as u64,
            has_many_stubs: matches!(layout, Layout::Variable { .. })
                && header.heap_len / 8 > header.keys,
        }
    }
}

/// A borrowed [`IndexFile`].
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub file: &'a [u8],
    pub shape: &'a Shape,
    /// Equal to the shape's.
    pub form: Form,
}

impl<'a> View<'a> {
    #[inline(always)]
    pub fn new(file: &'a [u8], shape: &'a Shape) -> Self {
        Self {
            file,
            shape,
            form: shape.form,
        }
    }

    /// This view of a file that is known to have the form [`Form::PAIRS`].
    #[inline(always)]
    pub fn of_pairs(self) -> Self {
        Self {
            form: Form::PAIRS,
            ..self
        }
    }

    /// Runs `work` on this view. It is compiled once for each layout, with that layout known.
    #[inline(always)]
    pub fn by_layout<T>(self, work: impl FnOnce(Self) -> T) -> T {
        let form = self.form;
        match form.layout {
            Layout::Fixed { .. } => work(Self {
                form: Form {
                    has_many_stubs: false,
                    ..form
                },
                ..self
            }),
            Layout::Variable { .. } => work(Self {
                form: Form {
                    pitch: LINE_PITCH,
                    ..form
                },
                ..self
            }),
        }
    }
}

impl<B: AsRef<[u8]>> IndexFile<B> {
    /// Checks the header and the length, in constant time.
    pub fn new(bytes: B) -> Result<Self, FormatError> {
        let file = bytes.as_ref();
        let header = Header::decode(file, file.len() as u64)?;
        let shape = Shape {
            header,
            form: Form::of(&header),
            level1: Digester::level1(header.seed, header.level1_draw),
            level2: Level2::new(header.seed),
        };
        Ok(Self {
            bytes,
            shape,
            #[cfg(feature = "std")]
            path: None,
        })
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        View::new(self.bytes.as_ref(), &self.shape)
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
