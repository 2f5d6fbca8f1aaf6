//! The storage that a driver makes for one process, and what the framework asks of it.

use std::ops::Range;

use cereus_compiler::Reduction;
use ndarray::{Array4, ArrayView3};
use rayon::prelude::*;

use super::partial::Partial;
use super::program::Uniforms;
use crate::hierarchy::Hierarchy;
use crate::timers::Timers;
use crate::{Boundary, Expr, Region, Result};

/// The timer of the kernels of a step, without the filling of ghost points or any wait for them.
pub const STAGES_TIMER: &str = "stages (post_stage and rhs, fused)";
/// The timer of the rest of a step on one level: ghost points, boundaries and waiting.
pub const GHOSTS_TIMER: &str = "ghost points and boundaries";

/// A pass over the grid holds about this many values at a time, so that analysis needs no array of the grid's size.
const VALUES_AT_A_TIME: usize = 1 << 17;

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
    /// If one loads what the mesh does not hold: another array or slot, [`FIELDS`](super::FIELDS) once that is freed,
    /// or a ghost point that is not filled.
    fn evaluate(&mut self, values: &[Expr], region: &Region, uniforms: &Uniforms) -> Array4<f64>;
    /// Sums or maxima of expanded expressions over this process's points, on all levels and with their weights.
    fn reduce(&mut self, reductions: &[(Reduction, Expr)], uniforms: &Uniforms) -> Vec<Partial> {
        reduce_by_slabs(self, reductions, uniforms)
    }
    /// Sets one slot of [`STATE`](super::STATE) or [`FIELDS`](super::FIELDS) on part of a block.
    ///
    /// # Panics
    /// If the mesh does not hold that slot, or `values` does not have the region's shape.
    fn write(&mut self, array: u8, slot: usize, level: usize, region: &Region, values: ArrayView3<f64>);
    /// Fills the ghost points of some slots of [`FIELDS`](super::FIELDS), and their finer levels too unless those have
    /// been written.
    fn share_fields(&mut self, slots: Range<usize>, is_written_on_all: bool);
    /// Sets the evolved slots of all levels to their initial values.
    fn initialise(&mut self, uniforms: &Uniforms);
    /// Frees [`FIELDS`](super::FIELDS).
    fn free_fields(&mut self);
    /// Given the evolved slots, computes the others and fills the ghost points.
    fn complete(&mut self, uniforms: &Uniforms) -> Option<Fault>;
    /// Changes the finer levels, after which [`Mesh::complete`] is due. New points get their values from the coarser
    /// level, or with the uniforms of the `initial` data from those.
    fn regrid(&mut self, hierarchy: Hierarchy, initial: Option<&Uniforms>) -> Result<()>;
    /// Advances the state by `step`, to the time `end`. A fault does not cut the step short.
    fn step(&mut self, uniforms: &Uniforms, step: f64, end: f64, timers: &mut Timers) -> Option<Fault>;
    /// The [`greatest`](super::greatest) of [`Program::foreseen`](super::Program::foreseen) on this rank, if the last
    /// step took it and the state is as that left it.
    fn foreseen(&self) -> Option<f64> {
        None
    }
}

/// One pass over a process's points, whose values a `mesh` evaluates a slab at a time.
pub fn reduce_by_slabs(
    mesh: &mut (impl Mesh + ?Sized),
    reductions: &[(Reduction, Expr)],
    uniforms: &Uniforms,
) -> Vec<Partial> {
    let values: Vec<Expr> = reductions.iter().map(|&(_, value)| value).collect();
    let mut partials = vec![Partial::empty(); values.len()];
    let levels = mesh.hierarchy().levels();
    let has_weights = levels > 1 || mesh.hierarchy().grid(0).has(Boundary::Reflecting);
    let mut uniforms = uniforms.clone();
    let slabs = |level: usize| {
        let slabs = mesh.blocks(level).into_iter().flat_map(|block| block.slabs(VALUES_AT_A_TIME / values.len()));
        slabs.map(move |slab| (level, slab))
    };
    for (level, slab) in (0..levels).flat_map(slabs).collect::<Vec<_>>() {
        uniforms.level = level;
        let mut data = mesh.evaluate(&values, &slab, &uniforms);
        let data = data.as_slice_mut().expect("a driver's arrays are contiguous");
        if has_weights {
            let hierarchy = mesh.hierarchy();
            let part = (&slab).into();
            let weights = hierarchy.weights(level, &part);
            let is_finest = hierarchy.is_finest(level, &part);
            for ((kind, _), data) in reductions.iter().zip(data.chunks_mut(slab.points())) {
                weigh(*kind, data, &weights, &is_finest);
            }
        }
        let pieces = |(&(kind, _), data): (&(Reduction, Expr), &[f64])| {
            data.par_chunks(1 << 12).map(|part| Partial::of(kind, part)).reduce(Partial::empty, Partial::merged)
        };
        let more: Vec<Partial> = if data.len() < 1 << 15 || rayon::current_num_threads() == 1 {
            reductions
                .iter()
                .zip(data.chunks(slab.points()))
                .map(|(&(kind, _), data)| Partial::of(kind, data))
                .collect()
        } else {
            reductions.par_iter().zip(data.par_chunks(slab.points())).map(pieces).collect()
        };
        partials = partials.into_iter().zip(more).map(|(partial, more)| partial.merged(more)).collect();
    }
    partials
}

/// Applies each point's weight. A point that a finer level covers does not count at all, whatever it holds.
fn weigh(kind: Reduction, values: &mut [f64], weights: &[f64], is_finest: &[bool]) {
    for ((value, &weight), &is_finest) in values.iter_mut().zip(weights).zip(is_finest) {
        *value = match kind {
            Reduction::Sum if weight > 0.0 => *value * weight,
            Reduction::Sum => 0.0,
            Reduction::Maximum if is_finest => *value,
            Reduction::Maximum => f64::NEG_INFINITY,
        };
    }
}
