//! The memory behind an index that was opened by path.

/// The bytes of an index opened by path: a mapping of the file, or a private copy.
#[derive(Debug)]
pub struct Storage(
    #[cfg(feature = "std")] pub(crate) memmap2::Mmap,
    #[cfg(not(feature = "std"))] [u8; 0],
);

impl AsRef<[u8]> for Storage {
    #[inline(always)]
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}
