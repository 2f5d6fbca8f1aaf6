//! Turns a panic into an error, so that it is reported once, however many threads and ranks meet it.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::panic::{self, AssertUnwindSafe};
use std::sync::OnceLock;

use cereus_core::{Error, Result};

const HELP: &str = "this is a bug in Cereus or in a thorn";

static FIRST: OnceLock<Error> = OnceLock::new();

/// From now on a panic prints nothing, and is kept for [`catch`].
pub(crate) fn record() {
    panic::set_hook(Box::new(|panic| {
        FIRST.get_or_init(|| {
            let trace = Backtrace::capture();
            Error::failure(format!("the program {panic}").replacen('\n', " ", 1)).with_help(match trace.status() {
                BacktraceStatus::Captured => format!("{HELP}, reached through\n{trace}"),
                _ => format!("{HELP}; RUST_BACKTRACE=1 shows how it was reached"),
            })
        });
    }));
}

/// The result of `work`, or else its panic, or the error of another rank that it was waiting for.
pub(crate) fn catch<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let error = payload.downcast_ref().or(FIRST.get()).cloned();
        let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref().copied());
        let unrecorded = || Error::failure(format!("the program panicked: {}", text.unwrap_or_default()));
        Err(error.unwrap_or_else(|| unrecorded().with_help(HELP)))
    })
}
