//! The drivers, which own storage, threads, ranks and ghost points.
//!
//! Each rank holds one block (`decomposition`), stored as separate planes of constant z (`storage`). A step is a
//! wavefront (`plan`, `sweep`): a slab of planes goes through one stage after another, each a little behind the last,
//! and planes return to the pool as soon as nothing needs them. So there is one copy of the state and a few dozen
//! planes more, and no point is computed twice.

mod block;
mod block_constants;
mod boundary;
mod decomposition;
mod dense_output;
mod driver;
mod faces;
mod ghosts;
mod host_driver;
mod kernels;
mod launch;
mod level;
mod loads;
mod mesh;
mod mpi;
mod mpi_library;
mod packed;
mod parallel;
mod plan;
mod plane;
pub mod processes;
mod prolongation;
mod prolongation_schedule;
mod row_finisher;
mod rows;
pub mod signals;
mod stage_times;
mod storage;
mod sweep;
mod threads;
mod waiting;
mod workers;
#[cfg(feature = "mpi")]
mod world;

/// The parts that the driver `gpu` shares with the drivers for the host.
pub mod shared {
    pub use crate::decomposition::{Decomposition, Placement};
    pub use crate::faces::{BoundaryFace, Recipe};
    pub use crate::ghosts::message_tags;
    pub use crate::host_driver::HostDriver;
    pub use crate::loads::{check_loads, check_program, is_within};
    pub use crate::stage_times::{StageTimes, Step};
}
