//! The lookups of a batch that are under way.
//!
//! They sit in a ring, in *groups* that take each step together. Before a group is answered, the
//! other groups *advance* by one step. So each step comes some dozens of lookups after the one
//! before, when the memory that it needs has arrived.

use core::ops::Range;

use fks_format::Key;

use crate::file::ahead;
use crate::file::lookup::Candidate;
use crate::file::shape::View;
use crate::file::steps::Steps;

const GROUP: usize = 32;
const GROUPS: usize = 4;
/// The seats in the ring.
pub(crate) const SEATS: usize = GROUP * GROUPS;

/// Knows the file of each lookup, or the reason `E` why no file here could hold its key.
pub(crate) trait Routes<'a, E> {
    type Steps: Steps<'a>;

    /// Notes the file of a new lookup.
    fn assign(&mut self, seat: usize, key: &[u8]);

    fn steps(&self, seat: usize) -> Result<Self::Steps, E>;

    /// Whether the step that follows stubs is worth taking.
    fn has_many_stubs(&self) -> bool;
}

/// All lookups are in one file.
pub(crate) struct Alone<S>(pub S);

impl<'a, E, S: Steps<'a>> Routes<'a, E> for Alone<S> {
    type Steps = S;

    #[inline(always)]
    fn assign(&mut self, _: usize, _: &[u8]) {}

    #[inline(always)]
    fn steps(&self, _: usize) -> Result<S, E> {
        Ok(self.0)
    }

    #[inline(always)]
    fn has_many_stubs(&self) -> bool {
        self.0.finder().shape().form.has_many_stubs
    }
}

/// A key's file, and its value if it has one.
pub(crate) type Answer<'a> = (View<'a>, Option<&'a [u8]>);

pub(crate) struct Pipeline<K> {
    /// `None` in a seat that is empty, as they become once the keys run out.
    keys: [Option<K>; SEATS],
    digests: [u64; SEATS],
    records: [usize; SEATS],
}

impl<K: Key> Pipeline<K> {
    #[inline]
    pub fn new() -> Self {
        Self {
            keys: [const { None }; SEATS],
            digests: [0; SEATS],
            records: [0; SEATS],
        }
    }

    /// The number of lookups under way.
    pub fn len(&self) -> usize {
        self.keys.iter().flatten().count()
    }

    /// Answers the lookup with this `number`, which counts from 0, unless the keys have run out.
    #[inline(always)]
    pub fn answer<'a, E>(
        &mut self,
        number: u64,
        source: &mut impl Iterator<Item = K>,
        routes: &mut impl Routes<'a, E>,
    ) -> Option<Result<Answer<'a>, E>> {
        let seat = number as usize % SEATS;
        if seat.is_multiple_of(GROUP) {
            self.prepare(number, source, routes);
        }
        let key = self.keys[seat].take()?;
        Some(match routes.steps(seat) {
            Ok(steps) => {
                let value = steps.answer(self.candidate(seat), key.key_bytes().as_ref());
                Ok((steps.finder().view(), value))
            }
            Err(elsewhere) => Err(elsewhere),
        })
    }

    /// Advances until the group that starts with lookup `number` is ready for its answers.
    #[inline(never)]
    fn prepare<'a, E>(
        &mut self,
        number: u64,
        source: &mut impl Iterator<Item = K>,
        routes: &mut impl Routes<'a, E>,
    ) {
        let ready = number as usize / GROUP % GROUPS;
        // At first the whole ring is filled. Later, only the group that was just answered.
        let newest = if number == 0 {
            0..GROUPS
        } else {
            ready + GROUPS - 1..ready + GROUPS
        };
        for newest in newest {
            let behind = |lag: usize| {
                let first = (newest + GROUPS - lag) % GROUPS * GROUP;
                first..first + GROUP
            };
            self.start(behind(0), source, routes);
            self.follow_stubs(behind(2), routes);
            self.locate(behind(1), routes);
        }
    }

    #[inline(always)]
    fn start<'a, E>(
        &mut self,
        seats: Range<usize>,
        source: &mut impl Iterator<Item = K>,
        routes: &mut impl Routes<'a, E>,
    ) {
        let mut taken = seats.start..seats.start;
        for (seat, key) in seats.zip(source) {
            let bytes = K::key_bytes(self.keys[seat].insert(key));
            routes.assign(seat, bytes.as_ref());
            if let Ok(steps) = routes.steps(seat) {
                self.digests[seat] = steps.digest(bytes.as_ref());
            }
            taken.end += 1;
        }
        // A prefetch waits for its address to be translated, which in small pages takes as long as
        // a read of memory. In a short loop of their own, many of these waits overlap.
        for (seat, &digest) in taken.clone().zip(&self.digests[taken]) {
            if let Ok(steps) = routes.steps(seat) {
                ahead::prefetch_head(steps.finder(), digest);
            }
        }
    }

    #[inline(always)]
    fn locate<'a, E>(&mut self, seats: Range<usize>, routes: &impl Routes<'a, E>) {
        for seat in seats {
            let Some(key_len) = self.key_len(seat) else {
                return;
            };
            if let Ok(steps) = routes.steps(seat) {
                self.records[seat] = steps.locate(self.digests[seat], key_len);
            }
        }
    }

    #[inline(always)]
    fn follow_stubs<'a, E>(&self, seats: Range<usize>, routes: &impl Routes<'a, E>) {
        if !routes.has_many_stubs() {
            return;
        }
        for seat in seats {
            let Some(key_len) = self.key_len(seat) else {
                return;
            };
            if let Ok(steps) = routes.steps(seat) {
                ahead::follow_stub(steps.finder(), self.candidate(seat), key_len);
            }
        }
    }

    #[inline(always)]
    fn key_len(&self, seat: usize) -> Option<usize> {
        Some(self.keys[seat].as_ref()?.key_bytes().as_ref().len())
    }

    #[inline(always)]
    fn candidate(&self, seat: usize) -> Candidate {
        Candidate {
            digest: self.digests[seat],
            record: self.records[seat],
        }
    }
}
