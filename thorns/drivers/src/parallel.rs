//! Shares a list of items among threads.

use std::cell::RefCell;
use std::sync::{Mutex, PoisonError};

use cereus_compiler::{Buffer, Workspace};

use crate::packed::Packed;
use crate::workers::{offer, with_workers};

/// Work on fewer points than this is not worth another thread's while.
const WORTH_SHARING: usize = 1024;

/// One thread's temporaries.
#[derive(Default)]
pub(crate) struct Scratch {
    /// One for each kernel of a pass.
    pub workspaces: [Workspace; 3],
    /// A row of coordinates and results.
    pub row: Buffer,
    /// The intermediate and the final values of a prolongation.
    pub boxes: [Packed; 2],
}

/// How many threads are to share work on so many points.
pub(crate) fn threads_for(points: usize) -> usize {
    rayon::current_num_threads().min(points / WORTH_SHARING).max(1)
}

/// Does `work` on each item. The calling thread takes part, and calls `between` after each item of its own.
///
/// Each thread starts with the same part of every list, whose data its cache is the likeliest to hold. When that is
/// done it takes from the far ends of the others' parts, so that all finish together even if their speeds differ.
pub(crate) fn for_each<T: Send>(
    mut items: Vec<T>,
    threads: usize,
    between: &dyn Fn(),
    work: impl Fn(T, &mut Scratch) + Sync,
) {
    thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());
    let count = items.len();
    let threads = threads.min(items.len());
    let mut parts: Vec<_> =
        (0..threads).rev().map(|n| Mutex::new(items.split_off(count * n / threads).into_iter())).collect();
    parts.reverse();
    let run_items = |worker: usize, between: &dyn Fn()| {
        for n in (worker..threads).chain(0..worker).filter(|_| worker < threads) {
            let next = || {
                let mut part = parts[n].lock().unwrap_or_else(PoisonError::into_inner);
                if n == worker { part.next() } else { part.next_back() }
            };
            while let Some(item) = next() {
                SCRATCH.with_borrow_mut(|scratch| work(item, scratch));
                between();
            }
        }
    };
    if threads <= 1 {
        return run_items(0, between);
    }
    with_workers(threads, || offer(&|worker| run_items(worker, &|| {}), || run_items(0, between)));
}

#[cfg(test)]
mod tests {
    use std::panic::catch_unwind;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;
    use crate::waiting::wait_until;

    fn with_threads(threads: usize, work: impl FnOnce() + Send) {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work);
    }

    #[test]
    fn each_item_is_done_once_and_before_the_next_list_begins() {
        with_threads(4, || {
            with_workers(4, || {
                let done: Vec<AtomicUsize> = (0..37).map(|_| AtomicUsize::new(0)).collect();
                for round in 0..500 {
                    for_each(done.iter().collect(), 1 + round % 5, &|| {}, |count, _| {
                        std::thread::yield_now();
                        assert_eq!(count.fetch_add(1, Relaxed), round);
                    });
                    assert!(done.iter().all(|count| count.load(Relaxed) == round + 1));
                }
            });
        });
    }

    #[test]
    fn a_thread_that_is_held_up_has_its_part_taken_over() {
        with_threads(2, || {
            let done = AtomicUsize::new(0);
            for_each((0..10).collect(), 2, &|| {}, |item, _| {
                wait_until(|| item > 0 || done.load(Relaxed) == 9);
                done.fetch_add(1, Relaxed);
            });
            assert_eq!(done.into_inner(), 10);
        });
    }

    #[test]
    fn a_panic_in_any_thread_reaches_the_caller() {
        with_threads(2, || {
            for failing in 0..2 {
                let halfway = AtomicUsize::new(0);
                let work = |item: usize, _: &mut Scratch| {
                    halfway.fetch_add(1, Relaxed);
                    wait_until(|| halfway.load(Relaxed) == 2);
                    assert_ne!(item, failing);
                };
                assert!(catch_unwind(|| for_each(vec![0, 1], 2, &|| {}, work)).is_err());
            }
        });
    }
}
