//! Running: the checks before a run, its loop, what Rust routines see of it, and its directory.

mod approach;
mod cargo;
mod context;
mod coverage;
mod directory;
mod earlier;
mod exact_sum;
mod fault;
mod frozen;
mod interpolation;
mod lead;
mod memory;
mod physics;
mod reduce;
mod regrid;
mod segment;
mod simulation;
mod snapshot;
mod state;
mod stepper;
mod timers;

pub use cargo::Cargo;
pub(crate) use cargo::Consignment;
pub use context::Context;
pub use directory::{Directory, Reuse};
pub use earlier::Earlier;
pub use frozen::Frozen;
pub use interpolation::lagrange;
pub(crate) use lead::Lead;
pub use memory::limit as memory_limit;
pub use physics::Physics;
pub use segment::Segment;
pub use simulation::Simulation;
pub use snapshot::{Inventory, Moment, Snapshot};
pub use stepper::Run;
pub use timers::Timers;
