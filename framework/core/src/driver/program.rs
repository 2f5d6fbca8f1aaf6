//! The program that a driver runs: its arrays and their slots, its inputs, and the stages of a step.

use std::collections::BTreeMap;

use cereus_compiler::tensor::SUBCYCLES;
use cereus_compiler::{ExprInternals, Op, Place, Symbol, rewrite};

use crate::Expr;
use crate::variable::Bound;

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
