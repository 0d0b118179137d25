//! Many lookups at once, each step run for a whole group while the memory for the next arrives.

use fks_format::Key;
use fks_format::block::Layout;

use crate::Index;
use crate::lookup::{Plain, Probe};
use crate::prefetch::prefetch;
use crate::table::View;

/// Keys in flight. Enough that a step over all of them outlasts a read from memory.
const GROUP: usize = 32;

/// The iterator behind [`Index::get_many`].
pub(crate) struct Batch<'a, B, I> {
    index: &'a Index<B>,
    keys: core::iter::Fuse<I>,
    values: [Option<&'a [u8]>; GROUP],
    /// The part of `values` that is still to be handed out.
    ready: core::ops::Range<usize>,
}

struct Lookup<'a, K> {
    key: K,
    view: View<'a>,
    probe: Probe,
    record: usize,
}

impl<'a, B: AsRef<[u8]>, I: Iterator<Item: Key>> Batch<'a, B, I> {
    pub fn new(index: &'a Index<B>, keys: I) -> Self {
        Self {
            index,
            keys: keys.fuse(),
            values: [None; GROUP],
            ready: 0..0,
        }
    }

    #[inline(never)]
    fn look_up_group(&mut self) {
        let mut group: [Option<Lookup<'a, I::Item>>; GROUP] = [const { None }; GROUP];
        let mut len = 0;
        for (place, key) in group.iter_mut().zip(&mut self.keys) {
            let (view, probe) = {
                let bytes = key.key_bytes();
                let view = self.index.route(bytes.as_ref());
                (view, view.level1(bytes.as_ref()))
            };
            prefetch(view.file, probe.head);
            prefetch(view.file, probe.head + 64);
            *place = Some(Lookup {
                key,
                view,
                probe,
                record: 0,
            });
            len += 1;
        }
        let mut stubs = false;
        for lookup in group.iter_mut().flatten() {
            let view = lookup.view;
            lookup.record = view.level2(lookup.probe).unwrap_or(usize::MAX);
            let key_len = lookup.key.key_bytes().as_ref().len();
            prefetch(view.file, lookup.record);
            prefetch(view.file, lookup.record.wrapping_add(key_len + 8));
            let header = &view.shape.header;
            stubs |= matches!(header.layout, Layout::Variable { .. })
                && header.heap_len > header.keys * 8;
        }
        if stubs {
            for lookup in group.iter().flatten() {
                if let Some(offset) = lookup.view.stub_target(lookup.probe, lookup.record) {
                    let key_len = lookup.key.key_bytes().as_ref().len();
                    prefetch(lookup.view.file, offset as usize);
                    prefetch(lookup.view.file, offset as usize + key_len + 4);
                }
            }
        }
        for (value, lookup) in self.values.iter_mut().zip(group.iter().flatten()) {
            let key = lookup.key.key_bytes();
            *value = lookup
                .view
                .value(lookup.probe, lookup.record, key.as_ref(), Plain);
        }
        self.ready = 0..len;
    }
}

impl<'a, B: AsRef<[u8]>, I: Iterator<Item: Key>> Iterator for Batch<'a, B, I> {
    type Item = Option<&'a [u8]>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.is_empty() {
            self.look_up_group();
        }
        self.ready.next().map(|at| self.values[at % GROUP])
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let (ready, (low, high)) = (self.ready.len(), self.keys.size_hint());
        (
            low.saturating_add(ready),
            high.and_then(|high| high.checked_add(ready)),
        )
    }
}
