//! Level 1, and the check at open that spares each lookup a bounds check for its head.

use fks_format::block::{self, BLOCKS_START, BUCKETS, WINDOW_LEN, head_distance};
use fks_format::filter;
use fks_format::hash::scale_exactly;
use fks_format::header::Header;

/// Where level 1 sends a key.
#[derive(Clone, Copy, Default)]
pub(crate) struct Probe {
    pub digest: u64,
    /// Where the block's head is. A lookup counts offsets from the first block, which saves it an
    /// addition.
    pub head: usize,
    /// The bucket's number within the block.
    pub lane: usize,
    /// The key's bits in the block's filter.
    pub mask: u64,
}

/// The length of a file and the spacing of its blocks, checked against each other.
///
/// Unsafe code relies on what the methods promise, which is why the fields are private.
#[derive(Clone)]
pub(crate) struct Bounds {
    len: usize,
    last_window: usize,
    keys: u64,
    stride: u64,
    pitch: u64,
}

impl Bounds {
    /// `None` unless a whole window follows every head of a file of `len` bytes.
    pub fn new(header: &Header, len: usize) -> Option<Self> {
        let (stride, pitch) = (header.spacing.stride.into(), header.spacing.pitch.into());
        let (last_block, last_window) = (
            block::count(header.keys) - 1,
            len.checked_sub(BLOCKS_START as usize + WINDOW_LEN)?,
        );
        // Heads rise with the block's number, as long as nothing overflows.
        last_block.checked_mul(stride)?.checked_mul(pitch)?;
        let keys = header.keys;
        (head_distance(last_block, stride, pitch) <= last_window as u64).then_some(Self {
            len,
            last_window,
            keys,
            stride,
            pitch,
        })
    }

    /// The length of the file.
    #[inline(always)]
    pub fn file_len(&self) -> usize {
        self.len
    }

    /// Whether a whole window of the file starts `at` bytes from the first block.
    #[inline(always)]
    pub fn has_window(&self, at: usize) -> bool {
        at <= self.last_window
    }

    /// Finds the bucket of a digest, by arithmetic alone. A whole window starts at its head.
    #[inline(always)]
    pub fn level1(&self, digest: u64) -> Probe {
        let (bucket, fraction) = scale_exactly(digest, self.keys);
        Probe {
            digest,
            head: head_distance(bucket / BUCKETS as u64, self.stride, self.pitch) as usize,
            lane: bucket as usize % BUCKETS,
            mask: filter::mask_of_fraction(fraction),
        }
    }
}
