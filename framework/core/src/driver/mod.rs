//! What passes between the framework and a driver, which owns storage, threads, ranks and ghost points.

mod exact_sum;
mod mesh;
mod partial;
mod program;

use std::rc::Rc;

pub use self::exact_sum::ExactSum;
pub use self::mesh::{Fault, GHOSTS_TIMER, Mesh, STAGES_TIMER, reduce_by_slabs};
pub(crate) use self::partial::greater;
pub use self::partial::{Partial, greatest};
pub(crate) use self::program::load_as;
pub use self::program::{
    Continuation, FIELDS, LEVEL, Program, RADIATES, STAGE_END, START, STATE, STEP, SUM, Slot, Stage, Uniforms, level,
    load, load_named, step,
};
pub use crate::communicator::{Communicator, Solo, Ticket};
pub use crate::context::communicator_of;
use crate::hierarchy::Hierarchy;
pub use crate::lagrange::lagrange;
pub use crate::spares::Spares;
pub use crate::variable::Bound;
use crate::{Capability, Grid, Result};

/// The run's driver.
pub const DRIVER: Capability<Rc<dyn Driver>> = Capability::new("driver", "storage, threads and processes");

/// What a driver would need for a run.
#[derive(Clone, Debug)]
pub struct Footprint {
    /// The memory of the largest rank.
    pub bytes: u64,
    /// The number of ranks along x, y and z.
    pub ranks: [usize; 3],
    /// The points of the largest block along x, y and z.
    pub block: [usize; 3],
    /// The most that a rank sends to others in one step, in bytes.
    pub traffic: u64,
    /// The name of the vector instructions.
    pub instructions: &'static str,
    /// The memory of the largest rank on its GPU, if the grid is on one.
    pub gpu_bytes: Option<u64>,
    /// The process's GPU, once it has been found.
    pub gpu: Option<Gpu>,
}

/// The device that a process runs on.
#[derive(Clone, Debug)]
pub struct Gpu {
    /// The device's name, with the interface that drives it.
    pub name: String,
    /// The device's whole memory, in bytes.
    pub memory: u64,
    /// The bytes of that memory that a run can have.
    pub free: u64,
}

/// Makes the storage of a run.
pub trait Driver {
    /// The run's processes.
    fn communicator(&self) -> Rc<dyn Communicator>;
    /// What a run on `ranks` processes needs. It allocates nothing.
    fn footprint(&self, grid: &Grid, program: &Program, ranks: usize) -> Result<Footprint>;
    /// The most memory that one of `ranks` processes needs for each finer level, in bytes.
    fn finer_bytes(&self, hierarchy: &Hierarchy, program: &Program, ranks: usize) -> Vec<u64>;
    /// Whether the grid is on a GPU, which routines can reach only through the host.
    fn is_on_gpu(&self) -> bool {
        false
    }
    /// Finds this process's GPU if it needs one, and checks that the `footprint` of a `grid` fits it.
    fn find_gpu(&self, _grid: &Grid, _footprint: &Footprint) -> Result<Option<Gpu>> {
        Ok(None)
    }
    /// Allocates this process's share, and compiles the program for it.
    fn allocate(&self, grid: &Grid, program: &Program) -> Result<Box<dyn Mesh>>;
}
