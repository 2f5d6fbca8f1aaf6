//! What stops a run before its end: a signal, a file, or the end of its wall time.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use cereus_core::driver::Communicator;

use crate::signals::{self, SIGNALS};

/// A file of this name in a run's directory asks it to stop. Unlike a signal, it needs no launcher to pass it on.
pub(crate) const FILE: &str = "cereus.stop";
/// Reasons to stop are numbered: first the signals, from Ctrl-C on, and then these.
const OTHER_REASONS: [&str; 2] = [FILE, "--walltime"];
/// The least time between two looks for the file, each of which is a question to a cluster's file server.
const LOOK_INTERVAL: Duration = Duration::from_secs(1);
/// The bytes a second that a checkpoint is taken to be written at, until one has been timed.
const SLOW_DISK: f64 = 1e8;

/// Passes a signal on to the run in `directory`, unless the file is there already.
pub(crate) fn request(directory: &Path, signal: &str) -> std::io::Result<()> {
    let draft = directory.join(format!(".{FILE}"));
    let path = directory.join(FILE);
    if path.exists() { Ok(()) } else { fs::write(&draft, signal).and_then(|()| fs::rename(&draft, path)) }
}

/// Takes back a request that no run has met.
pub(crate) fn withdraw(directory: &Path) {
    drop(fs::remove_file(directory.join(FILE)));
}

fn reasons() -> impl Iterator<Item = &'static str> {
    SIGNALS.into_iter().map(|signal| signal.1).chain(OTHER_REASONS)
}

fn number(reason: &str) -> Option<usize> {
    reasons().position(|known| known == reason)
}

/// Removes the file if it is there, and gives the number of the reason: the signal that it names, or else itself.
fn take_request(path: Option<&Path>) -> Option<usize> {
    let path = path.filter(|path| path.is_file())?;
    let signal = fs::read_to_string(path).unwrap_or_default();
    drop(fs::remove_file(path));
    number(&signal).or(number(FILE))
}

/// When a run must stop.
#[derive(Clone)]
pub(crate) struct Terms {
    /// The moment from which the run's wall time counts.
    pub began: Instant,
    pub walltime: Option<Duration>,
    /// A program sets this where the command line would get Ctrl-C.
    pub interrupt: Arc<AtomicBool>,
}

impl Terms {
    /// The terms of a run that starts now, and may take any time.
    pub fn open_ended() -> Terms {
        Terms { began: Instant::now(), walltime: None, interrupt: Arc::default() }
    }

    /// The terms of a command, whose time counts from the start of the process.
    pub fn of_command(walltime: Option<Duration>) -> Terms {
        Terms { began: signals::listening_since(), walltime, ..Terms::open_ended() }
    }
}

/// Decides between steps whether to stop.
pub(crate) struct Watch {
    terms: Terms,
    /// Where the [`FILE`] would be, on the rank that looks for it.
    file: Option<PathBuf>,
    checkpoint_bytes: f64,
    /// The number of point updates in the next step.
    updates: Option<f64>,
    last_look: Instant,
    last_look_for_file: Instant,
    /// The longest time that a step has taken, with its analysis and output.
    longest_step: Duration,
}

impl Watch {
    /// The watch also looks for the [`FILE`] in a `directory` that the run has locked.
    pub fn new(terms: Terms, directory: Option<&Path>) -> Watch {
        Watch {
            terms,
            file: directory.map(|directory| directory.join(FILE)),
            checkpoint_bytes: 0.0,
            updates: None,
            last_look: Instant::now(),
            last_look_for_file: Instant::now(),
            longest_step: Duration::ZERO,
        }
    }

    /// Notes the size of the run before a step, which refinement may have changed.
    pub fn look(&mut self, updates: f64, checkpoint_bytes: f64) {
        let growth = updates / self.updates.replace(updates).unwrap_or(updates);
        self.longest_step = self.longest_step.max(self.last_look.elapsed()).mul_f64(growth);
        self.last_look = Instant::now();
        self.checkpoint_bytes = checkpoint_bytes;
    }

    /// Why the run must stop now, if any rank has a reason. `writing` is what a checkpoint has taken on this one.
    pub fn reason(&mut self, communicator: &dyn Communicator, writing: Option<Duration>) -> Option<&'static str> {
        let is_late = |walltime: Duration| self.terms.began.elapsed() + self.reserve(walltime, writing) >= walltime;
        let is_late = communicator.rank() == 0 && self.terms.walltime.is_some_and(is_late);
        let interrupt = self.terms.interrupt.load(Ordering::Relaxed).then_some(0);
        let own = self.requested().or(number("--walltime").filter(|_| is_late)).or(signals::latest()).or(interrupt);
        let greatest = communicator.greatest(own.map_or(0, |number| number + 1) as f64);
        reasons().nth((greatest as usize).checked_sub(1)?)
    }

    fn requested(&mut self) -> Option<usize> {
        if self.last_look_for_file.elapsed() < LOOK_INTERVAL {
            return None;
        }
        self.last_look_for_file = Instant::now();
        take_request(self.file.as_deref())
    }

    /// The time to leave for one more step, a checkpoint, and the launcher's own start and end.
    fn reserve(&self, walltime: Duration, writing: Option<Duration>) -> Duration {
        let guess = Duration::from_secs_f64(self.checkpoint_bytes / SLOW_DISK).min(walltime / 2);
        let slack = (walltime / 20).min(Duration::from_secs(60));
        2 * self.longest_step + writing.map_or(guess, |time| 2 * time) + slack
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reserve_covers_a_step_and_a_checkpoint_but_leaves_time_to_work() {
        let hour = Duration::from_secs(3600);
        let step = Duration::from_secs(10);
        let reserve = |bytes: f64, writing: Option<u64>| {
            // The grid has just doubled.
            let mut watch =
                Watch { longest_step: step / 2, updates: Some(1.0), ..Watch::new(Terms::open_ended(), None) };
            watch.look(2.0, bytes);
            watch.reserve(hour, writing.map(Duration::from_secs)).as_secs()
        };
        assert_eq!(reserve(1e10, None), 20 + 100 + 60);
        assert_eq!(reserve(1e10, Some(300)), 20 + 600 + 60);
        assert_eq!(reserve(1e13, None), 20 + 1800 + 60);
    }
}
