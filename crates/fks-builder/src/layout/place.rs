//! Finds every record a place: in its own block if there is room, else in a neighbour's.
//!
//! A *segment* is 512 consecutive blocks. Blocks share room only within one, so segments can be
//! placed on any thread, in any order, with the same result.

use std::ops::Range;

use fks_format::block::{self, BUCKETS, ESCAPE_LEN, Layout, SLOT_COUNT_AT, WINDOW_LEN};
use fks_format::hash::{Level2, scale};
use fks_format::record::STUB_LEN;

use crate::layout::item::Item;
use crate::layout::level2::{self, Level1Entries};
use crate::layout::plan::Plan;
use crate::spill::parcel::Parcel;

/// Blocks in a segment. Its load then varies by under 2%, well within the slack.
pub(crate) const SEGMENT_BLOCKS: u64 = 512;
/// How far back a record of the variable layout looks first, to stay on its head's page if it can.
const NEAR: usize = 1024;
/// The offset of a record that has no place yet.
const UNPLACED: u32 = u32::MAX;

/// A block of the segment.
pub(crate) struct Block {
    /// Its offset in the segment.
    pub head: usize,
    pub items: Range<usize>,
    /// `None` for a wide block.
    pub entries: Option<Level1Entries>,
    free: Range<usize>,
}

/// A segment's blocks and records.
pub(crate) struct Segment<'a> {
    plan: Plan,
    keys: u64,
    pub items: Vec<Item<'a>>,
    pub blocks: Vec<Block>,
    /// Its length in bytes.
    pub len: usize,
    /// The block and item number of each record that its own block had no room for.
    displaced: Vec<(usize, usize)>,
}

impl<'a> Segment<'a> {
    /// For a file of `keys` keys.
    pub fn new(plan: Plan, keys: u64) -> Self {
        Self {
            plan,
            keys,
            items: Vec::new(),
            blocks: Vec::new(),
            len: 0,
            displaced: Vec::new(),
        }
    }

    /// Lays out the segment of `blocks`, taking its parcels from the start of `bytes`.
    pub fn place(&mut self, functions: &Level2, blocks: Range<u64>, bytes: &mut &'a [u8]) {
        self.items.clear();
        self.blocks.clear();
        self.displaced.clear();
        let (spacing, keys) = (self.plan.spacing, self.keys);
        let start = spacing.head(blocks.start);
        for number in blocks {
            let is_last = number + 1 == block::count(keys);
            let end = if is_last {
                spacing.end(keys)
            } else {
                spacing.head(number + 1)
            };
            self.len = (end - start) as usize;
            let items = self.take_items(number, bytes);
            let room_end = self.len - if is_last { WINDOW_LEN } else { 0 };
            self.fill_block(
                functions,
                (spacing.head(number) - start) as usize..room_end,
                items,
            );
        }
        for number in 0..self.displaced.len() {
            let (block, item) = self.displaced[number];
            if self.blocks[block].entries.is_some()
                && !self.displace(block, item)
                && !self.displace_stub(block, item)
                && !self.displace_in_steps(block, item)
            {
                self.blocks[block].entries = None;
            }
        }
    }

    fn take_items(&mut self, block: u64, bytes: &mut &'a [u8]) -> Range<usize> {
        let (first, plan) = (self.items.len(), &self.plan);
        while !bytes.is_empty() {
            let parcel = Parcel::first(bytes);
            let bucket = scale(parcel.digest(), self.keys);
            if bucket / BUCKETS as u64 != block {
                break;
            }
            *bytes = &bytes[parcel.0.len()..];
            let (key_len, value_len) = parcel.lengths();
            let len = key_len + value_len.max(plan.min_value_len);
            let is_stub = len >= plan.inline_below || parcel.len_before_list().is_some();
            let len = if is_stub {
                STUB_LEN
            } else {
                len + plan.layout.framing()
            } as u8;
            let lane = (bucket % BUCKETS as u64) as u8;
            self.items.push(Item {
                parcel,
                at: UNPLACED,
                len,
                is_stub,
                lane,
                slot: 0,
            });
        }
        first..self.items.len()
    }

    /// Adds the block that has the bytes `room`, with as many of its `items` as fit.
    fn fill_block(&mut self, functions: &Level2, room: Range<usize>, items: Range<usize>) {
        let (layout, head) = (self.plan.layout, room.start);
        let mine = &mut self.items[items.clone()];
        let last_bucket_empty = mine
            .last()
            .is_none_or(|item| usize::from(item.lane) < BUCKETS - 1);
        let after = |len: usize| head + len.next_multiple_of(layout.unit());
        let head_len = |entries: &Level1Entries| {
            block::head_len(layout, entries[SLOT_COUNT_AT].into(), last_bucket_empty)
        };
        // The last block has the tail too, not all of which its slots can reach.
        let own_end = room.end.min(head + reach(layout));
        let entries =
            level2::draw(functions, mine).filter(|entries| after(head_len(entries)) <= own_end);
        let mut at = head;
        if let Some(entries) = &entries {
            at = keep_what_fits(&self.plan, mine, after(head_len(entries))..own_end);
            let left = items
                .clone()
                .zip(mine)
                .filter(|(_, item)| item.at == UNPLACED);
            let block = self.blocks.len();
            self.displaced
                .extend(left.map(|(number, _)| (block, number)));
        }
        // Displaced records keep clear of what a wide head needs, in case this block becomes one.
        let free = at.max(after(ESCAPE_LEN)).min(room.end)..room.end;
        self.blocks.push(Block {
            head,
            items,
            entries,
            free,
        });
    }

    /// Puts a record of block `home` in another block's free bytes, within a slot's reach.
    fn displace(&mut self, home: usize, item: usize) -> bool {
        let (head, item) = (self.blocks[home].head, &mut self.items[item]);
        let reach = reach(self.plan.layout);
        let near = match self.plan.layout {
            Layout::Fixed { .. } | Layout::Stubs => reach,
            Layout::Variable { .. } => NEAR,
        };
        // The earliest room goes first, since later blocks cannot reach it.
        let behind = self.blocks[..home]
            .iter()
            .rev()
            .take_while(|block| block.head + near >= head);
        let first = home - behind.count();
        let (earlier, later) = self.blocks.split_at_mut(first);
        let in_reach = |block: &&mut Block| block.free.start.abs_diff(head) <= reach;
        let mut hosts = later
            .iter_mut()
            .take_while(in_reach)
            .chain(earlier.iter_mut().rev().take_while(in_reach));
        let has_room = |Block { free, .. }: &&mut Block| {
            item.end(&self.plan, free.start) <= free.end
                && item.start(&self.plan, free.start) <= head + reach
        };
        let Some(host) = hosts.find(has_room) else {
            return false;
        };
        host.free.start = item.put(&self.plan, host.free.start);
        true
    }

    /// Sends a record to the heap and places only its stub.
    fn displace_stub(&mut self, home: usize, number: usize) -> bool {
        let item = &mut self.items[number];
        if matches!(self.plan.layout, Layout::Fixed { .. }) || usize::from(item.len) <= STUB_LEN {
            return false;
        }
        (item.is_stub, item.len) = (true, STUB_LEN as u8);
        self.displace(home, number)
    }

    /// Makes room for a record when all places in its reach are taken. It starts from the nearest
    /// free place, and brings that closer by moving other records into it, each within its own
    /// slot's reach. This works only where all records have one length.
    #[cold]
    fn displace_in_steps(&mut self, home: usize, number: usize) -> bool {
        let layout = self.plan.layout;
        if let Layout::Variable { .. } = layout {
            return false;
        }
        let (head, reach) = (self.blocks[home].head, reach(layout));
        let hosts = self
            .blocks
            .iter_mut()
            .filter(|block| block.free.len() >= layout.unit());
        let Some(host) = hosts.min_by_key(|block| block.free.start.abs_diff(head)) else {
            return false;
        };
        let mut hole = host.free.start;
        host.free.start += layout.unit();
        while hole.abs_diff(head) > reach {
            let first = self
                .blocks
                .partition_point(|block| block.head + reach < hole);
            let nearest = self.blocks[first..]
                .iter()
                .take_while(|block| block.head <= hole + reach)
                .filter(|block| block.entries.is_some())
                .flat_map(|block| block.items.clone())
                .map(|other| ((self.items[other].at as usize).abs_diff(head), other))
                .min();
            match nearest {
                Some((distance, other)) if distance < hole.abs_diff(head) => {
                    hole = std::mem::replace(&mut self.items[other].at, hole as u32) as usize;
                }
                _ => return false,
            }
        }
        self.items[number].at = hole as u32;
        true
    }
}

/// How many bytes from its head a slot can point, either way.
fn reach(layout: Layout) -> usize {
    match layout {
        Layout::Fixed { .. } | Layout::Stubs => i8::MAX as usize * layout.unit(),
        Layout::Variable { .. } => i16::MAX as usize,
    }
}

/// Gives `items` their places in the bytes `room`, and returns the offset after them. As few as
/// possible are left [`UNPLACED`].
fn keep_what_fits(plan: &Plan, items: &mut [Item<'_>], room: Range<usize>) -> usize {
    let (mut end, mut lowest) = (room.start, u8::MAX);
    for item in &mut *items {
        end = item.put(plan, end);
        lowest = lowest.min(item.slot);
    }
    while end > room.end {
        // Displace the shortest record that makes enough room or, failing that, the longest. Empty
        // slots lead to the record of the lowest slot, so that record is the last to be displaced.
        let excess = (end - room.end) as u64;
        let ranks = items.iter().zip(0..).map(|(item, number)| {
            let len = u64::from(item.len);
            // Compared as one number, which takes no branches.
            u64::from(item.at == UNPLACED) << 62
                | u64::from(item.slot == lowest) << 61
                | u64::from(len < excess) << 60
                | len.abs_diff(excess) << 16
                | number
        });
        let leaving = ranks.min().expect("only records take room") as u16;
        items[usize::from(leaving)].at = UNPLACED;
        let staying = items.iter_mut().filter(|item| item.at != UNPLACED);
        end = staying.fold(room.start, |free, item| item.put(plan, free));
    }
    end
}
