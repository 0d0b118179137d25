//! A record while its block is laid out.

use crate::layout::plan::Plan;
use crate::spill::parcel::Parcel;

/// A record with its bucket, its slot and its place.
pub(crate) struct Item<'a> {
    pub parcel: Parcel<'a>,
    /// Its offset in the segment, or its stub's.
    pub at: u32,
    /// The bytes that it takes there.
    pub len: u8,
    pub is_stub: bool,
    /// Its bucket within the block.
    pub lane: u8,
    /// Its slot within the block.
    pub slot: u8,
}

impl Item<'_> {
    /// The first offset from `free` on at which it may start: the one that aligns its value.
    #[inline(always)]
    pub fn start(&self, plan: &Plan, free: usize) -> usize {
        if plan.align() == 1 || self.is_stub {
            return free;
        }
        self.aligned_start(plan, free)
    }

    #[inline(never)]
    fn aligned_start(&self, plan: &Plan, free: usize) -> usize {
        free + plan.padding(free + plan.layout.framing() + self.parcel.lengths().0)
    }

    /// The offset after it, if it takes its first [`start`](Self::start) from `free` on.
    #[inline]
    pub fn end(&self, plan: &Plan, free: usize) -> usize {
        self.start(plan, free) + usize::from(self.len)
    }

    /// Gives it that place, and returns the offset after it.
    #[inline]
    pub fn put(&mut self, plan: &Plan, free: usize) -> usize {
        let at = self.start(plan, free);
        self.at = at as u32;
        at + usize::from(self.len)
    }
}
