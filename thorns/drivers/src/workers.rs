//! Threads that stay awake from one job to the next.
//!
//! A step is hundreds of short jobs, each of which needs the one before. A thread that slept between them would wake
//! too late to be of use, above all in a virtual machine, whose idle cores the host gives to others.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, RwLock};

use crate::waiting::wait_until;

/// A job gets the number of the worker that runs it. The thread that posts it has the number 0.
type Job<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Default)]
struct Workers {
    /// A worker holds the lock for as long as it works on the job.
    job: RwLock<Option<Job<'static>>>,
    jobs_posted: AtomicUsize,
    is_stopped: AtomicBool,
}

thread_local!(static CURRENT: RefCell<Option<Arc<Workers>>> = const { RefCell::new(None) });

/// Calls a function when it is dropped, even by a panic.
struct Finally<F: FnMut()>(F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}

impl Workers {
    fn run(&self, worker: usize) {
        let mut seen = 0;
        loop {
            wait_until(|| self.jobs_posted.load(Ordering::Acquire) != seen || self.is_stopped.load(Ordering::Acquire));
            if self.is_stopped.load(Ordering::Acquire) {
                return;
            }
            seen = self.jobs_posted.load(Ordering::Acquire);
            // While the posting thread holds the lock, the job is over or the next is about to be posted.
            if let Ok(job) = self.job.try_read() {
                job.inspect(|job| job(worker));
            }
        }
    }

    /// Replaces the job, once no worker is running it. The workers' panics do not poison the lock, since they only
    /// read.
    fn replace_job(&self, job: Option<Job<'static>>) {
        wait_until(|| self.job.try_write().map(|mut posted| *posted = job).is_ok());
    }
}

/// Runs `work` while this many threads, the calling one included, stand ready for its jobs. A nested call uses the
/// workers of the outer one.
pub(crate) fn with_workers<R>(threads: usize, work: impl FnOnce() -> R) -> R {
    if threads <= 1 || CURRENT.with_borrow(Option::is_some) {
        return work();
    }
    let workers = &Arc::new(Workers::default());
    rayon::in_place_scope(|scope| {
        let _stop = Finally(|| {
            workers.is_stopped.store(true, Ordering::Release);
            CURRENT.set(None);
        });
        CURRENT.set(Some(Arc::clone(workers)));
        (1..threads).for_each(|worker| scope.spawn(move |_| workers.run(worker)));
        work()
    })
}

/// Offers `job` to this thread's workers while the thread runs `own`, and then waits for those that took the job up.
/// Any worker may be too late, so `own` must do all that they leave.
pub(crate) fn offer(job: Job, own: impl FnOnce()) {
    let Some(workers) = CURRENT.with_borrow(Clone::clone) else { return own() };
    let _withdraw = Finally(|| workers.replace_job(None));
    // SAFETY: workers use the job only while they hold its lock, and `_withdraw` takes it out under that lock before
    // this function returns or unwinds.
    workers.replace_job(Some(unsafe { std::mem::transmute::<Job, Job<'static>>(job) }));
    workers.jobs_posted.fetch_add(1, Ordering::Release);
    own();
}
