//! Running: the checks before a run, its start, its steps, and the way back through its history.

mod approach;
mod history;
mod physics;
mod reading;
mod replay;
mod simulation;
mod start;
mod stepper;
mod steps;
mod strides;
mod tasks;

pub use history::{AfterRun, AfterRunTask, History, Outcome, Past};
pub use physics::Physics;
pub use reading::{BoxValues, Reading};
pub use replay::{Archive, Replay};
pub use simulation::{RunSize, Simulation};
pub use stepper::Stepper;
