//! An index over bytes: any alignment, any thread, no allocation.

#![allow(unsafe_code)]

mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use fks_reader::{
    Error, Index, Iter, OpenOptions, Reloading, RoutedElsewhere, Snapshot, Subset, Watcher,
};

thread_local!(static ALLOCATIONS: Cell<u64> = const { Cell::new(0) });

struct Counting;

// SAFETY: all the work is the system allocator's, and the counter does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn without_allocating<T>(work: impl FnOnce() -> T) -> T {
    let before = ALLOCATIONS.get();
    let result = work();
    assert_eq!(ALLOCATIONS.get(), before);
    result
}

#[test]
#[should_panic]
fn the_counter_sees_an_allocation() {
    without_allocating(|| std::hint::black_box(Box::new(0)));
}

#[test]
fn opening_bytes_lookups_and_iteration_allocate_nothing() {
    for sample in common::samples::all() {
        let (file, probes) = (sample.bytes(), sample.probes());
        let counts = without_allocating(|| {
            let index = Index::from_bytes(&file[..]).unwrap();
            let one_by_one = probes.iter().filter_map(|key| index.get(key)).count();
            let in_a_batch = index.get_many(&probes).flatten().count();
            let with_values = probes.iter().filter_map(|key| index.get_all(key).last());
            assert_eq!(with_values.count(), one_by_one);
            assert_eq!(index.key_of(0).is_some(), index.next_id().is_some());
            (one_by_one == in_a_batch, index.iter().count())
        });
        assert_eq!(counts, (true, sample.pairs.len()));
    }
}

#[test]
fn lookups_in_shards_subsets_and_snapshots_allocate_nothing() {
    let dir = tempfile::tempdir().unwrap();
    common::sharded(1, 3).write_to_path(&dir).unwrap();
    let handle = Reloading::load(&dir, &OpenOptions::new()).unwrap();
    let subset = OpenOptions::new().load_subset(&dir, [1]).unwrap();
    // A thread's first snapshot registers it.
    drop(handle.snapshot());
    without_allocating(|| {
        let (index, keys) = (handle.snapshot(), 0..common::KEYS);
        assert_eq!(common::version_of(&index), 1);
        assert!(index.get_many(keys.clone()).all(|value| value.is_some()));
        assert!(
            subset
                .get_many(keys.clone())
                .eq(keys.map(|key| subset.get(key)))
        );
    });
}

#[test]
fn bytes_may_have_any_alignment() {
    for sample in common::samples::all() {
        let file = sample.bytes();
        for shift in 0..64 {
            let shifted = [&vec![0; shift], &file[..]].concat();
            let index = Index::from_bytes(&shifted[shift..]).unwrap();
            index.verify().unwrap();
            let (keys, values) = (sample.firsts().map(|p| &p.0), sample.firsts());
            assert!(index.get_many(keys).eq(values.map(|p| Some(&p.1[..]))));
        }
    }
}

#[test]
fn a_batch_of_any_length_agrees_with_lone_lookups_however_it_is_read() {
    for sample in common::samples::all() {
        let (file, probes) = (sample.bytes(), sample.probes());
        // Other lengths than the file's usual one, too.
        let odd = [vec![], vec![1; 8], vec![1; 16], vec![1; 33], vec![1; 300]];
        let keys = |count| probes.iter().chain(&odd).cycle().take(count);
        let all = fks_reader::Instructions::ALL.into_iter();
        for index in all.filter_map(|set| Index::from_bytes(&file).unwrap().with_instructions(set))
        {
            for count in [0, 1, 31, 32, 33, 96, 127, 128, 129, 400] {
                let lone: Vec<_> = keys(count).map(|key| index.get(key)).collect();
                let mut batch = index.get_many(keys(count));
                let mut got: Vec<_> = batch.by_ref().take(count / 3).collect();
                assert_eq!(batch.size_hint().1, Some(count - count / 3));
                batch.for_each(|value| got.push(value));
                assert_eq!(got, lone, "{count} keys in {}", sample.name);
                assert!(index.get_many(keys(count)).eq(lone));
            }
        }
    }
}

#[test]
fn values_are_borrowed_from_the_bytes() {
    let file = common::bytes_of(common::versioned(1));
    let index = Index::from_bytes(&file).unwrap();
    let value = index.get(5).unwrap();
    assert!(file.as_ptr_range().contains(&value.as_ptr()));
}

#[test]
fn everything_can_be_shared_among_threads() {
    fn shareable<T: Send + Sync>() {}
    shareable::<(Index, Index<&[u8]>, Iter<'_>, Subset, OpenOptions)>();
    shareable::<(Reloading, Reloading<Subset>, Snapshot, Watcher)>();
    shareable::<(Error, RoutedElsewhere)>();
}
