//! Running: the checks before a run, its start, its steps, and the way back through its history.

mod approach;
mod past;
mod physics;
mod reading;
mod segments;
mod simulation;
mod start;
mod stepper;
mod steps;
mod strides;
mod tasks;

pub use past::{AfterRunTask, Past};
pub use physics::Physics;
pub use reading::{BoxValues, Reading};
pub use segments::Archive;
pub use simulation::Simulation;
pub use stepper::Stepper;
