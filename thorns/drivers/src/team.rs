//! Threads that stay awake from one job to the next.
//!
//! A step is hundreds of short jobs, each of which needs the one before. A thread that slept between them would wake
//! too late to be of use, above all in a virtual machine, whose idle cores the host gives to others.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, RwLock};

use crate::waiting::wait_until;

/// It gets the number of the member that calls it. The leader's is 0.
type Job<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Default)]
struct Team {
    /// A member holds the lock for as long as it works on the job.
    job: RwLock<Option<Job<'static>>>,
    jobs_posted: AtomicUsize,
    is_dismissed: AtomicBool,
}

thread_local!(static LED: RefCell<Option<Arc<Team>>> = const { RefCell::new(None) });

/// Calls a function when it is dropped, even by a panic.
struct Finally<F: FnMut()>(F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}

impl Team {
    fn serve(&self, member: usize) {
        let mut seen = 0;
        loop {
            wait_until(|| {
                self.jobs_posted.load(Ordering::Acquire) != seen || self.is_dismissed.load(Ordering::Acquire)
            });
            if self.is_dismissed.load(Ordering::Acquire) {
                return;
            }
            seen = self.jobs_posted.load(Ordering::Acquire);
            // While the leader holds the lock, the job is over or the next is about to be posted.
            if let Ok(job) = self.job.try_read() {
                job.inspect(|job| job(member));
            }
        }
    }

    /// Waits until no member is at work. Their panics do not poison the lock, since they only read.
    fn replace_job(&self, job: Option<Job<'static>>) {
        wait_until(|| self.job.try_write().map(|mut posted| *posted = job).is_ok());
    }
}

/// Does `work` as the leader of so many threads, itself included. If it leads a team already, that one serves.
pub(crate) fn lead<R>(threads: usize, work: impl FnOnce() -> R) -> R {
    if threads <= 1 || LED.with_borrow(Option::is_some) {
        return work();
    }
    let team = &Arc::new(Team::default());
    rayon::in_place_scope(|scope| {
        let _dismiss = Finally(|| {
            team.is_dismissed.store(true, Ordering::Release);
            LED.set(None);
        });
        LED.set(Some(Arc::clone(team)));
        (1..threads).for_each(|member| scope.spawn(move |_| team.serve(member)));
        work()
    })
}

/// Offers `job` to the members of this thread's team while it does `own`, and then waits for those that took it up.
/// Any of them may be too late, so `own` must do all that they leave.
pub(crate) fn offer(job: Job, own: impl FnOnce()) {
    let Some(team) = LED.with_borrow(Clone::clone) else { return own() };
    let _withdraw = Finally(|| team.replace_job(None));
    // SAFETY: members use the job only while they hold its lock, and `_withdraw` takes it out under that lock before
    // this function returns or unwinds.
    team.replace_job(Some(unsafe { std::mem::transmute::<Job, Job<'static>>(job) }));
    team.jobs_posted.fetch_add(1, Ordering::Release);
    own();
}
