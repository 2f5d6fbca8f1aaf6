//! Keeps libraries from taking over the signals that stop a run.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::mem::zeroed;
use std::ptr::{null, null_mut};

use libc::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ};

/// Calls `start`, which starts a library, and then restores the handlers of the signals. To MPICH, SIGUSR1 says that a
/// rank has died, and LLVM, which is inside OpenCL, ends the process at most signals.
pub fn kept_through<T>(start: impl FnOnce() -> T) -> T {
    let actions = [SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGHUP, SIGXCPU, SIGXFSZ].map(|signal| (signal, action(signal)));
    // SAFETY: the sets are plain numbers, and live through the calls.
    let earlier = unsafe {
        let mut held = zeroed();
        let mut earlier = zeroed();
        libc::sigemptyset(&raw mut held);
        // These signals are blocked until the library has started. Ctrl-C is not, since a start can hang.
        for signal in [SIGUSR1, SIGUSR2, SIGHUP, SIGXCPU] {
            libc::sigaddset(&raw mut held, signal);
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, &raw const held, &raw mut earlier);
        earlier
    };
    let outcome = start();
    actions.iter().for_each(|(signal, action)| set_action(*signal, action));
    // SAFETY: as above.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &raw const earlier, null_mut()) };
    outcome
}

/// Gives a signal its default action.
pub fn reset(signal: c_int) {
    set_action(signal, &libc::sigaction { sa_sigaction: libc::SIG_DFL, ..action(signal) });
}

/// What a signal does at present.
pub fn action(signal: c_int) -> libc::sigaction {
    // SAFETY: all zeros are a valid action, and the call only fills it in.
    unsafe {
        let mut action = zeroed();
        libc::sigaction(signal, null(), &raw mut action);
        action
    }
}

fn set_action(signal: c_int, action: &libc::sigaction) {
    // SAFETY: each caller gives the default action, or one that this signal has had.
    unsafe { libc::sigaction(signal, action, null_mut()) };
}
