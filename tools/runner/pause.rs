//! Where a run that a program drives is to pause.

use cereus_core::Clock;
use cereus_core::host::Stepper;

/// How far a run is to go. It never goes beyond the end that its parameters give it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Until {
    /// To the end that the parameters give, and through any work after the run, such as the trace of rays.
    End,
    /// This many steps further.
    Steps(u64),
    /// To a coordinate time, which a step lands on.
    Time(f64),
    /// To a redshift of the background, which a step lands on. It needs the thorn `lcdm`.
    Redshift(f64),
}

/// Where a run is to pause, in the clock's terms.
#[derive(Clone, Copy)]
pub(super) enum Pause {
    Never,
    Iteration(u64),
    Time(f64),
}

impl Pause {
    pub fn has_come(self, stepper: &Stepper) -> bool {
        match self {
            Pause::Never => false,
            Pause::Iteration(iteration) => stepper.iteration() >= iteration,
            Pause::Time(time) => !Clock::is_before(stepper.time(), time),
        }
    }
}
