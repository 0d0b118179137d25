//! The timing loops. Each is compiled once per store and shape, with the lookup inlined, and
//! checks every answer.

use std::{
    hint::black_box,
    marker::PhantomData,
    ops::Range,
    sync::atomic::{AtomicUsize, Ordering},
    thread,
    time::Instant,
};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use crate::{
    packed::Packed,
    shape::{Key, Shape, Values},
    store::Store,
    sys::{self, fast_hash},
    workload::Workload,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Measure {
    /// Lookup latency: each hit waits for the value of the one before
    Dependent,
    /// Independent hits in a plain loop
    Loop,
    /// Hits through the store's interface for many keys
    Batch,
    /// The 99.9th percentile of hits timed one by one
    #[value(name = "p999")]
    Tail,
    /// Hits in a loop on two threads at once
    Threads,
    /// Absent keys in a plain loop
    Misses,
    /// Opening a file that is in the page cache
    Open,
    /// Pages read by a hit when the file is not in the page cache
    Cold,
}

impl Measure {
    pub fn label(self) -> &'static str {
        match self {
            Self::Dependent => "dependent hits",
            Self::Loop => "hits in a loop",
            Self::Batch => "batch",
            Self::Tail => "p99.9",
            Self::Threads => "two threads",
            Self::Misses => "misses",
            Self::Open => "open",
            Self::Cold => "pages per cold hit",
        }
    }
}

/// An open store. Dynamic dispatch ends here: one call makes many thousands of lookups.
pub trait Timed {
    /// Nanoseconds per lookup over a range of the workload's queries, if the measure applies.
    fn time(&self, measure: Measure, workload: &Workload, at: Range<usize>) -> Result<Option<f64>>;

    /// Looks up about `count` evenly spread records and checks their whole values.
    fn check(&self, workload: &Workload, count: usize) -> Result<()>;

    /// Learns the right answers of a store that has its own. Must come before `time`.
    fn learn_answers(&mut self, workload: &Workload) -> Result<()>;

    /// See [`Store::batch_variants`].
    fn batch_variants(&self) -> Vec<String>;

    /// Chooses the variant that later batches use.
    fn choose_batch(&mut self, variant: usize);

    /// See [`Store::heap`].
    fn heap(&self) -> Vec<(usize, usize)>;
}

pub struct Harness<T, S> {
    store: T,
    own_answers: Vec<u64>,
    batch_variant: usize,
    shape: PhantomData<S>,
}

impl<T: Store, S: Shape> Harness<T, S> {
    pub fn new(store: T) -> Self {
        Self {
            store,
            own_answers: Vec::new(),
            batch_variant: 0,
            shape: PhantomData,
        }
    }

    #[inline(always)]
    fn word(value: &[u8]) -> u64 {
        S::VALUES.word(value)
    }

    #[inline(never)]
    fn dependent(&self, keys: &[T::Key<'_>], answers: &[u64]) -> Result<f64> {
        let mut get = self.store.reader(Self::word)?;
        let answers = &answers[..keys.len()];
        let (mut at, mut wrong) = (0, 0);
        let start = Instant::now();
        while let Some(&key) = keys.get(at) {
            let error = difference(get(key), answers[at]);
            wrong |= error;
            // The step is always 1, but the processor cannot know before the value has arrived.
            at += 1 + (error & 1) as usize;
            // A set has no value to wait for, and lexindex knows an id before it compares the key.
            // The barrier makes the next lookup wait all the same.
            if matches!(S::VALUES, Values::None | Values::Row) {
                sys::barrier();
            }
        }
        finish(start, keys.len(), wrong)
    }

    #[inline(never)]
    fn in_a_loop(&self, keys: &[T::Key<'_>], answers: &[u64]) -> Result<f64> {
        let mut get = self.store.reader(Self::word)?;
        let mut wrong = 0;
        let start = Instant::now();
        for (&key, &answer) in keys.iter().zip(answers) {
            wrong |= difference(get(key), answer);
        }
        finish(start, keys.len(), wrong)
    }

    #[inline(never)]
    fn misses(&self, keys: &[T::Key<'_>]) -> Result<f64> {
        let mut get = self.store.reader(Self::word)?;
        let mut found = 0;
        let start = Instant::now();
        for &key in keys {
            found += u64::from(get(key).is_some());
        }
        finish(start, keys.len(), found)
    }

    #[inline(never)]
    fn batch(&self, keys: &[T::Key<'_>], answers: &[u64]) -> Result<f64> {
        let mut answers = answers.iter();
        let mut wrong = 0;
        let start = Instant::now();
        self.store
            .batch(self.batch_variant, keys, Self::word, |got| {
                wrong |= answers.next().map_or(1, |&answer| difference(got, answer));
            });
        finish(start, keys.len(), wrong | answers.len() as u64)
    }

    /// Checks that a batch finds none of these keys.
    fn absent_batch(&self, keys: &[T::Key<'_>]) -> Result<()> {
        let mut absent = 0;
        // A dynamic call keeps this untimed copy of the batch small and quick to compile.
        let count: &mut dyn FnMut(Option<u64>) = &mut |got| absent += usize::from(got.is_none());
        self.store
            .batch(self.batch_variant, keys, Self::word, count);
        ensure!(
            absent == keys.len(),
            "wrong answer to a batch of absent keys"
        );
        Ok(())
    }

    #[inline(never)]
    fn tail(&self, keys: &[T::Key<'_>], answers: &[u64]) -> Result<f64> {
        let mut get = self.store.reader(Self::word)?;
        // Filled beforehand, so that its page faults come before the first lookup.
        let mut times = vec![u128::MAX; keys.len()];
        for ((&key, &answer), time) in keys.iter().zip(answers).zip(&mut times) {
            let start = Instant::now();
            sys::barrier();
            let got = black_box(get(black_box(key)));
            sys::barrier();
            *time = start.elapsed().as_nanos();
            ensure!(got == Some(answer), "wrong answer");
        }
        Ok(*times.select_nth_unstable(keys.len() * 999 / 1000).1 as f64)
    }

    /// The time from the first start to the last end, over the lookups of both threads.
    fn threads(&self, keys: &[T::Key<'_>], answers: &[u64]) -> Result<f64> {
        let half = keys.len() / 2;
        let ready = AtomicUsize::new(0);
        let work = |processor, keys, answers| {
            // Pinned, because a sample ends before the scheduler would move a thread to a free core.
            let pinned = sys::pin(processor);
            ready.fetch_add(1, Ordering::Relaxed);
            while ready.load(Ordering::Relaxed) < 2 {
                thread::yield_now();
            }
            pinned.context("cannot pin a thread")?;
            let start = Instant::now();
            self.in_a_loop(keys, answers)
                .map(|_| (start, Instant::now()))
        };
        let processors = sys::two_processors()?;
        let [first, second] = thread::scope(|scope| {
            let first = scope.spawn(|| work(processors[0], &keys[..half], &answers[..half]));
            let second = scope.spawn(|| work(processors[1], &keys[half..], &answers[half..]));
            [first, second].map(|thread| thread.join().expect("a lookup panicked"))
        });
        let (first, second) = (first?, second?);
        let elapsed = first.1.max(second.1) - first.0.min(second.0);
        Ok(elapsed.as_nanos() as f64 / keys.len() as f64)
    }
}

/// Zero only for the right answer, and computed from the value without a branch on it.
#[inline(always)]
fn difference(got: Option<u64>, answer: u64) -> u64 {
    got.map_or(1, |got| got ^ answer)
}

#[inline(always)]
fn finish(start: Instant, lookups: usize, wrong: u64) -> Result<f64> {
    let wrong = black_box(wrong);
    let elapsed = start.elapsed();
    ensure!(wrong == 0, "wrong answer");
    Ok(elapsed.as_nanos() as f64 / lookups as f64)
}

fn parse<'k, K: Key<'k>>(queries: &'k Packed, at: Range<usize>) -> Vec<K> {
    at.map(|at| K::parse(queries.get(at))).collect()
}

impl<T: Store, S: Shape> Timed for Harness<T, S> {
    fn time(&self, measure: Measure, workload: &Workload, at: Range<usize>) -> Result<Option<f64>> {
        let queries = if measure == Measure::Misses {
            &workload.misses
        } else {
            &workload.hits
        };
        let keys: Vec<T::Key<'_>> = parse(queries, at.clone());
        let answers = &if T::OWN_ANSWERS {
            &self.own_answers
        } else {
            &workload.answers
        }[at];
        let time = match measure {
            Measure::Dependent => self.dependent(&keys, answers),
            Measure::Loop => self.in_a_loop(&keys, answers),
            Measure::Batch if !T::batch_variants().is_empty() => self.batch(&keys, answers),
            Measure::Tail => self.tail(&keys, answers),
            Measure::Threads => self.threads(&keys, answers),
            Measure::Misses => self.misses(&keys),
            Measure::Batch | Measure::Open | Measure::Cold => return Ok(None),
        };
        time.map(Some).context(measure.label())
    }

    fn check(&self, workload: &Workload, count: usize) -> Result<()> {
        let mut get = self.store.reader(fast_hash)?;
        let records = workload
            .records()
            .step_by((workload.count() / count).max(1));
        for (bytes, value) in records {
            let key = T::Key::parse(bytes);
            let answer = if T::OWN_ANSWERS {
                self.store.own_answer(key)
            } else {
                Some(fast_hash(value))
            };
            ensure!(
                answer.is_some() && get(key) == answer,
                "wrong answer to the key \"{}\"",
                bytes.escape_ascii()
            );
        }
        if !T::batch_variants().is_empty() {
            let keys = parse(&workload.misses, 0..count.min(workload.misses.len()));
            self.absent_batch(&keys)?;
        }
        Ok(())
    }

    fn learn_answers(&mut self, workload: &Workload) -> Result<()> {
        if T::OWN_ANSWERS {
            let answers = workload
                .hits
                .iter()
                .map(|key| self.store.own_answer(Key::parse(key)));
            self.own_answers = answers.collect::<Option<_>>().context("a key is lost")?;
        }
        Ok(())
    }

    fn batch_variants(&self) -> Vec<String> {
        T::batch_variants()
    }

    fn choose_batch(&mut self, variant: usize) {
        self.batch_variant = variant;
    }

    fn heap(&self) -> Vec<(usize, usize)> {
        self.store.heap()
    }
}

#[cfg(test)]
mod tests {
    use std::{collections::HashMap, path::Path};

    use super::*;
    use crate::{
        shape::{ShapeName, Strings},
        store::{Pages, Read},
    };

    struct Map(HashMap<Vec<u8>, Vec<u8>>);

    impl Store for Map {
        type Key<'k> = &'k [u8];

        fn build(_: &Workload, _: &Path) -> Result<()> {
            Ok(())
        }

        fn open(workload: &Workload, _: &Path, _: Pages) -> Result<Self> {
            Ok(Self(
                workload
                    .records()
                    .map(|(key, value)| (key.into(), value.into()))
                    .collect(),
            ))
        }

        fn reader<'k>(&self, read: impl Read) -> Result<impl FnMut(Self::Key<'k>) -> Option<u64>> {
            Ok(move |key| self.0.get(key).map(|value: &Vec<u8>| read(value)))
        }

        fn batch_variants() -> Vec<String> {
            vec!["a loop".into()]
        }

        fn batch(&self, _: usize, keys: &[&[u8]], read: impl Read, each: impl FnMut(Option<u64>)) {
            keys.iter()
                .copied()
                .map(self.reader(read).unwrap())
                .for_each(each);
        }
    }

    #[test]
    fn every_loop_notices_a_single_wrong_answer() {
        use Measure::*;
        let numbers =
            |first: u64| Packed::new(100, |at, out| out.extend((first + at).to_le_bytes()));
        let rows: Vec<usize> = (0..100).collect();
        let workload = Workload::new(
            ShapeName::Strings,
            numbers(0),
            numbers(500),
            &rows,
            numbers(100),
        );
        let failures = |damage: &dyn Fn(&mut Map)| {
            let mut map = Map::open(&workload, Path::new(""), Pages::Shipped).unwrap();
            damage(&mut map);
            let harness = Harness::<_, Strings>::new(map);
            let mut failed = vec![Dependent, Loop, Batch, Tail, Threads, Misses];
            failed.retain(|&measure| harness.time(measure, &workload, 0..100).is_err());
            (failed, harness.check(&workload, 100).is_err())
        };
        let (hit, miss) = (workload.hits.get(77), workload.misses.get(77));
        let all_hits = (vec![Dependent, Loop, Batch, Tail, Threads], true);
        assert_eq!(failures(&|_| {}), (vec![], false));
        assert_eq!(
            failures(&|map| map.0.get_mut(hit).unwrap()[7] ^= 1),
            all_hits
        );
        assert_eq!(failures(&|map| drop(map.0.remove(hit))), all_hits);
        assert_eq!(
            failures(&|map| drop(map.0.insert(miss.into(), vec![]))),
            (vec![Misses], true)
        );
    }
}
