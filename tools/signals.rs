//! The signals that ask a run to stop.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Instant;

use cereus_core::{Error, Result};
use cereus_drivers::signals::{action, reset};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ};
use signal_hook::flag;

/// The signals, each with its name.
pub(crate) const SIGNALS: [(c_int, &str); 6] = [
    (SIGINT, "Ctrl-C"),
    (SIGTERM, "SIGTERM"),
    (SIGUSR1, "SIGUSR1"),
    (SIGUSR2, "SIGUSR2"),
    (SIGHUP, "SIGHUP"),
    (SIGXCPU, "SIGXCPU"),
];
/// These stay ignored if they were when the program started, as SIGHUP is under `nohup`.
const MAY_BE_IGNORED: [c_int; 3] = [SIGUSR2, SIGHUP, SIGXCPU];

/// The place of the latest signal in [`SIGNALS`], counted from 1.
static LATEST: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
static IS_TERMINATED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static SINCE: LazyLock<Instant> = LazyLock::new(Instant::now);

/// From now on notes the signals, which would otherwise end the process. A second Ctrl-C still does.
pub(crate) fn listen() -> Result<()> {
    LazyLock::force(&SINCE);
    let register = || -> std::io::Result<()> {
        release_hangup();
        for ((signal, _), place) in SIGNALS.into_iter().zip(1..) {
            if MAY_BE_IGNORED.contains(&signal) && action(signal).sa_sigaction == libc::SIG_IGN {
                continue;
            }
            // A handler that a library set as it was loaded would be called too, and some of those end the process.
            reset(signal);
            flag::register_usize(signal, Arc::clone(&LATEST), place)?;
        }
        flag::register(SIGTERM, Arc::clone(&IS_TERMINATED))?;
        let interrupted = Arc::new(AtomicBool::new(false));
        flag::register_conditional_default(SIGINT, Arc::clone(&interrupted))?;
        flag::register(SIGINT, interrupted)?;
        // A file that outgrows its limit then gives an error that can be reported.
        flag::register(SIGXFSZ, Arc::default()).map(drop)
    };
    register().map_err(|cause| Error::failure(format!("cannot handle signals: {cause}")))
}

/// When [`listen`] was called, which is the first thing that a run's process does.
pub(crate) fn listening_since() -> Instant {
    *SINCE
}

/// The place in [`SIGNALS`] of the latest that has come.
pub(crate) fn latest() -> Option<usize> {
    LATEST.load(Ordering::Relaxed).checked_sub(1)
}

/// Has all runs of the process stop for a signal that the program has heard itself. Any other number takes that back.
pub fn note_signal(signal: c_int) {
    LATEST.store(SIGNALS.iter().position(|known| known.0 == signal).map_or(0, |place| place + 1), Ordering::Relaxed);
}

/// Whether SIGTERM has come.
pub(crate) fn is_terminated() -> bool {
    IS_TERMINATED.load(Ordering::Relaxed)
}

/// UCX, which MPI libraries link, takes SIGHUP before the program starts. It alone knows whether that was ignored.
fn release_hangup() {
    if [libc::SIG_DFL, libc::SIG_IGN].contains(&action(SIGHUP).sa_sigaction) {
        return;
    }
    // SAFETY: where a function of that name exists it is UCX's, which takes a signal and puts back its old action.
    unsafe {
        let release = libc::dlsym(libc::RTLD_DEFAULT, c"ucs_debug_disable_signal".as_ptr());
        if !release.is_null() {
            std::mem::transmute::<*mut libc::c_void, unsafe extern "C" fn(c_int)>(release)(SIGHUP);
        }
    }
}
