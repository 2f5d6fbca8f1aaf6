//! What passes between the framework and a driver, which owns storage, threads, ranks and ghost points.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use cereus_compiler::tensor::SUBCYCLES;
use cereus_compiler::{ExprInternals, Op, Place, Reduction, Symbol, rewrite};
use ndarray::{Array4, ArrayView3};

pub use crate::communicator::{Communicator, Solo, Ticket};
use crate::hierarchy::Hierarchy;
pub use crate::lagrange::lagrange;
pub use crate::spares::Spares;
pub use crate::state::{ExactSum, Partial, communicator_of, greatest, reduce_by_slabs};
use crate::timers::Timers;
pub use crate::variable::Bound;
use crate::{Capability, Expr, Grid, Region, Result};

/// The run's driver.
pub const DRIVER: Capability<Rc<dyn Driver>> = Capability::new("driver", "storage, threads and processes");

/// The array of the state, or within a step of the stage's state. Only this and [`FIELDS`] have ghost points.
pub const STATE: u8 = 0;
/// The array of the state at the start of the step.
pub const START: u8 = 1;
/// The array of the integrator's running sum.
pub const SUM: u8 = 2;
/// The array of what Rust routines write while the initial data are made.
pub const FIELDS: u8 = 3;

/// The input that holds the length of the step.
pub const STEP: &str = "Δt";
/// The input that holds the time of the state that a stage makes.
pub const STAGE_END: &str = "t after the stage";
/// The input that holds a point's level of refinement.
pub const LEVEL: &str = "level of refinement";

/// An input whose value is 1. A box that has no point on a radiative boundary may put 0 in its place, which saves work.
pub const RADIATES: &str = "whether the box radiates";

/// The timer of the kernels of a step, without the filling of ghost points or any wait for them.
pub const STAGES_TIMER: &str = "stages (post_stage and rhs, fused)";
/// The timer of the rest of a step on one level: ghost points, boundaries and waiting.
pub const GHOSTS_TIMER: &str = "ghost points and boundaries";

/// A point's level of refinement.
pub fn level() -> Expr {
    Expr::build(Op::Input(LEVEL), &[])
}

/// The length of the step of a point's level, for a right-hand side.
pub fn step() -> Expr {
    Expr::build(Op::Input(STEP), &[])
}

/// The value in `slot` of `array`, at the point itself. How it is rounded among others depends on the slot.
pub fn load(array: u8, slot: usize) -> Expr {
    load_as(array, slot, (slot as f64).into())
}

/// Loads a slot whose number depends on the run's other thorns. The slot's `name`, and not its number, decides how the
/// load is rounded among others.
pub fn load_named(array: u8, slot: usize, name: &'static str) -> Expr {
    load_as(array, slot, Expr::build(Op::Symbol(Symbol { name, default: None }), &[]))
}

/// Loads a slot that holds `value`. In [`STATE`], the load is rounded among others just as `value` would be.
pub(crate) fn load_as(array: u8, slot: usize, value: Expr) -> Expr {
    Expr::build(Op::Load(Place { array, slot: slot as u16, label: value.shape(), offset: [0; 3] }), &[])
}

/// One value that the state holds at each point.
#[derive(Clone, Debug)]
pub struct Slot {
    /// The component's name.
    pub name: &'static str,
    /// The values that it may take.
    pub bound: Bound,
    /// What to tell the user if the value is not finite or breaks its bound.
    pub failure: Option<&'static str>,
}

impl Slot {
    /// Whether a value is finite and within the bound.
    pub fn allows(&self, value: f64) -> bool {
        let is_within = match self.bound {
            Bound::None => true,
            Bound::Positive => value > 0.0,
            Bound::NonNegative => value >= 0.0,
        };
        value.is_finite() && is_within
    }
}

/// How a slot goes on beyond a face that reflects or radiates.
#[derive(Clone, Copy, Debug)]
pub struct Continuation {
    /// Whether a mirror across each axis changes its sign.
    pub is_odd: [bool; 3],
    /// Whether it repeats a radiative face. If not, it is extrapolated.
    pub is_repeated: bool,
}

/// One stage of a step, with all thorns' routines fused.
#[derive(Clone, Debug)]
pub struct Stage {
    /// The time of the state that it reads, as a share of the step.
    pub fraction: f64,
    /// The weight of its slope in the step.
    pub weight: f64,
    /// The evolved slots of the state that it makes.
    pub state: Vec<Expr>,
    /// The new running sum; empty if it stays as it is or is not needed again.
    pub sum: Vec<Expr>,
}

impl Stage {
    /// The stage for a box that has points on a radiative boundary, or for one that has none.
    #[must_use]
    pub fn for_box(&self, radiates: bool) -> Stage {
        let known = |node: Expr, _: &[Expr]| (node.op() == Op::Input(RADIATES)).then(|| f64::from(radiates).into());
        Stage { state: rewrite(&self.state, known), sum: rewrite(&self.sum, known), ..*self }
    }
}

/// All that a driver computes, with every derivative expanded.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The evolved components, and then those derived from them that are worth storing.
    pub slots: Vec<Slot>,
    /// The initial value of each evolved slot. With an exact boundary it holds at all times.
    pub initial: Vec<Expr>,
    /// The slots that are not evolved, in terms of the evolved ones at the same point.
    pub derived: Vec<Expr>,
    /// The evolved slots as the end of each stage leaves them, from their values before at the same point.
    pub projection: Vec<Expr>,
    /// The stages of a step.
    pub stages: Vec<Stage>,
    /// The slots whose ghost points a stage reads.
    pub exchanged_in_step: Vec<usize>,
    /// The slots whose ghost points a stage or any analysis reads.
    pub exchanged_after_step: Vec<usize>,
    /// How many slots [`FIELDS`] has.
    pub fields: usize,
    /// The most arrays of the grid's size that a routine allocates for itself: in the initial data, and later.
    pub scratch: [usize; 2],
    /// How many ghost points any stencil needs.
    pub ghost: usize,
    /// The points along an axis from which a value between them is interpolated. It is even.
    pub interpolation: usize,
    /// The share of a finer box's radius within which it hands over to the coarser level.
    pub transition: f64,
    /// How each slot of [`STATE`], and then each of [`FIELDS`], goes on beyond a face.
    pub continuations: [Vec<Continuation>; 2],
    /// The evolved slots that may have shocks, and so are interpolated without new extrema.
    pub sharp: Vec<usize>,
    /// A value of each point's own slots whose maximum is wanted after every step. A driver may take it in the last
    /// stage, while the new state is still in cache.
    pub foreseen: Option<Expr>,
    /// What routines may evaluate or reduce once the initial data are made.
    pub analysis: Vec<Expr>,
}

impl Program {
    /// How many slots are evolved.
    pub fn evolved(&self) -> usize {
        self.initial.len()
    }

    /// The points that a level needs around a finer box, in order to fill its ghost points, or those of a centred
    /// stencil that only a Rust routine has.
    pub fn margin(&self) -> usize {
        (self.ghost.max((self.interpolation / 2).saturating_sub(1)) + self.interpolation) / 2
    }
}

/// The numbers that are the same at every point.
#[derive(Clone, Debug, Default)]
pub struct Uniforms {
    /// Coordinate time.
    pub time: f64,
    /// The level of refinement.
    pub level: usize,
    /// The inputs, by name.
    pub inputs: BTreeMap<&'static str, f64>,
}

impl Uniforms {
    /// The value of a leaf on a block with the given spacing.
    pub fn value(&self, leaf: Op, spacing: [f64; 3]) -> f64 {
        match leaf {
            Op::Time => self.time,
            Op::Spacing(axis) => spacing[usize::from(axis)],
            Op::Input(RADIATES) => 1.0,
            Op::Input(LEVEL) => self.level as f64,
            Op::Input(SUBCYCLES) => 2.0_f64.powi(self.level as i32),
            Op::Input(name) => self.inputs.get(name).copied().unwrap_or(f64::NAN),
            _ => f64::NAN,
        }
    }
}

/// A value that is not finite or breaks its bound.
#[derive(Clone, Copy, Debug)]
pub struct Fault {
    /// The stage that made it, counted through the steps of all boxes.
    pub stage: usize,
    /// The time of that stage's result.
    pub time: f64,
    /// The point's level.
    pub level: usize,
    /// The point's indices on its level.
    pub point: [usize; 3],
    /// The slot.
    pub slot: usize,
    /// The value.
    pub value: f64,
}

impl Fault {
    /// Orders faults, so that the one reported is the same for any number of threads and ranks.
    pub fn precedence(&self) -> [usize; 4] {
        [self.stage, self.point[2], self.point[1], self.point[0]]
    }
}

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

/// One process's share of the grid. All processes call the methods that fill ghost points together.
pub trait Mesh {
    /// The levels and their boxes.
    fn hierarchy(&self) -> &Hierarchy;
    /// All processes' blocks of a level, each with its rank. They have their box's indices, also beyond a periodic
    /// face.
    fn owners(&self, level: usize) -> &[(usize, Region)];
    /// The blocks of a level that this process holds.
    fn blocks(&self, level: usize) -> Vec<Region>;
    /// The values of expanded expressions on part of a block of `uniforms.level`, with the shape (expression, z, y, x).
    ///
    /// # Panics
    /// If one loads what the mesh does not hold: another array or slot, [`FIELDS`] once that is freed, or a ghost point
    /// that is not filled.
    fn evaluate(&mut self, values: &[Expr], region: &Region, uniforms: &Uniforms) -> Array4<f64>;
    /// Sums or maxima of expanded expressions over this process's points, on all levels and with their weights.
    fn reduce(&mut self, reductions: &[(Reduction, Expr)], uniforms: &Uniforms) -> Vec<Partial> {
        reduce_by_slabs(self, reductions, uniforms)
    }
    /// Sets one slot of [`STATE`] or [`FIELDS`] on part of a block.
    ///
    /// # Panics
    /// If the mesh does not hold that slot, or `values` does not have the region's shape.
    fn write(&mut self, array: u8, slot: usize, level: usize, region: &Region, values: ArrayView3<f64>);
    /// Fills the ghost points of some slots of [`FIELDS`], and their finer levels too unless those have been written.
    fn share_fields(&mut self, slots: Range<usize>, is_written_on_all: bool);
    /// Sets the evolved slots of all levels to their initial values.
    fn initialise(&mut self, uniforms: &Uniforms);
    /// Frees [`FIELDS`].
    fn free_fields(&mut self);
    /// Given the evolved slots, computes the others and fills the ghost points.
    fn complete(&mut self, uniforms: &Uniforms) -> Option<Fault>;
    /// Changes the finer levels, after which [`Mesh::complete`] is due. New points get their values from the coarser
    /// level, or with the uniforms of the `initial` data from those.
    fn regrid(&mut self, hierarchy: Hierarchy, initial: Option<&Uniforms>) -> Result<()>;
    /// Advances the state by `step`, to the time `end`. A fault does not cut the step short.
    fn step(&mut self, uniforms: &Uniforms, step: f64, end: f64, timers: &mut Timers) -> Option<Fault>;
    /// The [`greatest`] of [`Program::foreseen`] on this rank, if the last step took it and the state is as that left
    /// it.
    fn foreseen(&self) -> Option<f64> {
        None
    }
}
