//! Waiting for another thread or rank, which is seldom long enough to be worth sleeping through.

use std::time::{Duration, Instant};

/// How long a wait spins before it starts to sleep.
pub(crate) const SPIN: Duration = Duration::from_millis(100);
/// How long a wait sleeps at a time.
pub(crate) const NAP: Duration = Duration::from_micros(50);

/// Pauses once in a wait that has lasted for `waited`. For the first `spin` it only yields the core, and later it
/// sleeps.
pub(crate) fn pause(waited: Duration, spin: Duration) {
    if waited < spin { std::thread::yield_now() } else { std::thread::sleep(NAP) }
}

pub(crate) fn wait_until(mut is_done: impl FnMut() -> bool) {
    let began = Instant::now();
    while !is_done() {
        pause(began.elapsed(), SPIN);
    }
}
