//! One index file: its bytes, its header and its hash functions.

use fks_format::FormatError;
use fks_format::block::STRIDE_BITS;
use fks_format::hash::{Digester, Level2};
use fks_format::header::Header;

use crate::lookup::PREFETCHES;

const CACHE_LINE: usize = 64;

/// One file. An [`Index`](crate::Index) is one of these, or one for each shard.
#[derive(Clone)]
pub(crate) struct Table<B> {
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
    /// The distance between the addresses that a lookup prefetches in a block.
    pub prefetch_step: usize,
    pub level1: Digester,
    pub level2: Level2,
}

/// A borrowed [`Table`].
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub file: &'a [u8],
    pub shape: &'a Shape,
}

impl<B: AsRef<[u8]>> Table<B> {
    /// Checks the header and the length, in constant time.
    pub fn new(bytes: B) -> Result<Self, FormatError> {
        let file = bytes.as_ref();
        let header = Header::decode(file, file.len() as u64)?;
        let spacing = header.spacing;
        let block_len = (spacing.stride as usize * usize::from(spacing.pitch)) >> STRIDE_BITS;
        let shape = Shape {
            header,
            prefetch_step: ((block_len - 1) / PREFETCHES).min(CACHE_LINE),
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
        View {
            file: self.bytes.as_ref(),
            shape: &self.shape,
        }
    }

    /// Makes an error that names this file, if it has a name.
    pub fn blame(&self, problem: FormatError) -> crate::Error {
        #[cfg(feature = "std")]
        if let Some(path) = self.path.clone() {
            return crate::Error::File { path, problem };
        }
        crate::Error::Bytes(problem)
    }
}
