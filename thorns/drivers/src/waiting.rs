//! Waiting for another thread or rank, which is seldom long enough to be worth sleeping through.

use std::time::{Duration, Instant};

/// How long a wait spins before it starts to nap.
pub(crate) const SPIN: Duration = Duration::from_millis(100);
pub(crate) const NAP: Duration = Duration::from_micros(50);

/// One turn of a wait that spins for so long. Even then it leaves the core to any thread that wants it.
pub(crate) fn pause(waited: Duration, spin: Duration) {
    if waited < spin { std::thread::yield_now() } else { std::thread::sleep(NAP) }
}

pub(crate) fn wait_until(mut is_done: impl FnMut() -> bool) {
    let began = Instant::now();
    while !is_done() {
        pause(began.elapsed(), SPIN);
    }
}
