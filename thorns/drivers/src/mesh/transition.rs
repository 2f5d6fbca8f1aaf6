//! The transition zone, in which a box's values pass gradually into those of the coarser level.
//!
//! At a sharp edge the truncation error jumps, and the constraints differentiate that jump. Within the transition a
//! step's result is a mixture of both levels', so the error is smooth.

use std::array::from_fn;

use cereus_core::Span;
use cereus_core::driver::{STATE, Uniforms};
use cereus_core::hierarchy::transition_depth;

use super::{Faults, HostMesh};
use crate::decomposition::Placement;
use crate::level::Level;

/// For each axis, the lower and the upper face of a box, unless no coarser point lies beyond it.
fn edges(Placement { grid, whole, is_closed, .. }: &Placement) -> [[Option<isize>; 2]; 3] {
    from_fn(|axis| {
        let is_boundary = |face: isize| !grid.is_periodic(axis) && face % grid.cells[axis] as isize == 0;
        [whole.0[axis].start, whole.0[axis].end - 1]
            .map(|face| Some(face).filter(|&face| !is_closed[axis] && !is_boundary(face)))
    })
}

/// The parts of a block that lie in the transition.
pub(super) fn parts(placement: &Placement, share: f64) -> Vec<Span> {
    let edges = edges(placement);
    let whole = &placement.whole;
    let depth = transition_depth(&placement.grid, whole, share).ceil() as isize;
    let core = Span(from_fn(|axis| {
        let [lower, upper] = edges[axis].map(|edge| edge.map_or(0, |_| depth));
        whole.0[axis].start + lower..whole.0[axis].end - upper
    }));
    Span::from(&placement.region).without(&core)
}

/// The finer level's weight at each of a block's indices along an axis. It rises from 0 on a face to 1, with no slope
/// at either end.
fn fine_weights(placement: &Placement, share: f64, axis: usize) -> Vec<f64> {
    let depth = transition_depth(&placement.grid, &placement.whole, share);
    let smoothstep = |index: isize, face: isize| {
        let fraction = (index.abs_diff(face) as f64 / depth).min(1.0);
        fraction * fraction * (3.0 - 2.0 * fraction)
    };
    let faces = edges(placement)[axis];
    Span::from(&placement.region).0[axis]
        .clone()
        .map(|index| faces.iter().flatten().map(|&face| smoothstep(index, face)).product())
        .collect()
}

impl HostMesh {
    /// Mixes the coarser level's result into that of `uniforms.level`, once both have reached `uniforms.time`. The
    /// finer level's ghost points must then be filled again.
    pub(super) fn mix(&mut self, uniforms: &Uniforms, faults: &mut Faults) {
        let level = uniforms.level;
        let HostMesh { program, transfers, levels, hierarchy, .. } = &mut *self;
        let Some(schedule) = &transfers[level - 1].transition else { return };
        let coarse = levels[level - 1].send_to_finer(schedule, STATE, 0..program.evolved());
        let Level { grid, blocks, .. } = &mut levels[level];
        for (parts, block) in schedule.by_block(coarse, blocks.len()).into_iter().zip(blocks) {
            block.mix(&parts, &from_fn(|axis| fine_weights(block.placement(), program.transition, axis)));
            faults.note(block.derive(uniforms), level, grid, block.box_number, program);
            schedule.recycle(parts.into_iter().map(|part| part.values));
        }
        faults.boxes_done += hierarchy.boxes(level).len();
        // A finer box may reach into the transition.
        (level + 1..self.levels.len()).rev().for_each(|finer| self.restrict(finer));
    }
}
