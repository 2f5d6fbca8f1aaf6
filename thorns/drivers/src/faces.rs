//! Ghost points that a block makes from its own points: beyond a mirror, and beyond a radiative face.
//!
//! Beyond a radiative face only the analysis reads ghost points, and the equations of a fluid that flows out.
#![allow(unsafe_code)]

use std::ops::Range;

use cereus_core::Boundary;
use cereus_core::driver::Continuation;

use crate::decomposition::Placement;
use crate::parallel::{for_each, threads_for};
use crate::storage::Stack;

/// A face of a block that reflects or radiates.
#[derive(Clone, Copy)]
pub struct BoundaryFace {
    axis: usize,
    is_mirror: bool,
    /// The index of the points on the face.
    face: isize,
    /// The step in that index that leads outward: −1 or 1.
    outward: isize,
}

/// How one ghost point is made from points on the same line.
pub struct Recipe {
    /// The index of the ghost point.
    pub index: isize,
    /// The indices of the points that it is made from, each with its weight.
    pub terms: Vec<(isize, f64)>,
}

impl BoundaryFace {
    /// The face on the lower (0) or the upper (1) `side` of an axis, if the block has one that reflects or radiates.
    pub fn new(placement: &Placement, axis: usize, side: usize) -> Option<BoundaryFace> {
        let range = placement.region.range(axis);
        let boundary = placement.grid.faces[axis][side];
        let touches = [range.start == 0, range.end > placement.grid.cells[axis]][side];
        (touches && [Boundary::Reflecting, Boundary::Radiative].contains(&boundary)).then(|| BoundaryFace {
            axis,
            is_mirror: boundary == Boundary::Reflecting,
            face: [0, range.len() as isize - 1][side],
            outward: [-1, 1][side],
        })
    }

    /// The indices of the points that the ghost points are made from.
    pub fn sources(self, ghost: isize) -> Range<isize> {
        self.face.min(self.face - self.outward * ghost)..self.face.max(self.face - self.outward * ghost) + 1
    }

    /// How a slot's ghost points are made, from the face outward. Each sum starts from zero.
    pub fn recipes(self, continuation: Continuation, ghost: isize) -> Vec<Recipe> {
        let recipe = |distance: isize| {
            let k = distance as f64;
            let terms = match continuation {
                Continuation { is_odd, .. } if self.is_mirror => {
                    vec![(distance, if is_odd[self.axis] { -1.0 } else { 1.0 })]
                }
                Continuation { is_repeated, .. } if is_repeated || ghost < 2 => vec![(0, 1.0)],
                _ => vec![(0, (k + 1.0) * (k + 2.0) / 2.0), (1, -k * (k + 2.0)), (2, k * (k + 1.0) / 2.0)],
            };
            let terms = terms.into_iter().map(|(inward, weight)| (self.face - self.outward * inward, weight));
            Recipe { index: self.face + self.outward * distance, terms: terms.collect() }
        };
        (1..=ghost).map(recipe).collect()
    }

    /// Fills the ghost points of some `slots`. For a face across x or y they lie in `planes`, and for one across z they
    /// are those planes. Faces must be filled in the order x, y, z, since each reads the ghost points of those before.
    pub(crate) fn fill(self, stack: &mut Stack, planes: Range<isize>, slots: &[usize], continuations: &[Continuation]) {
        if planes.is_empty() {
            return;
        }
        let stack = &*stack;
        let ghost = stack.ghost;
        let recipes: Vec<(usize, Vec<Recipe>)> =
            slots.iter().map(|&slot| (slot, self.recipes(continuations[slot], ghost))).collect();
        let layout = stack.plane(planes.start).layout;
        let [xs, ys] = [0, 1].map(|axis| layout.padded(axis));
        let points = layout.nx * planes.len() * ghost as usize;
        for_each(planes.collect(), threads_for(points), &|| {}, |z, _| {
            // SAFETY: the stack is borrowed exclusively. Each thread writes a plane of its own, and reads that or,
            // across z, planes that none writes. No row is made from itself, other than point by point.
            let row = |y: isize, z: isize, slot: usize| unsafe {
                &mut *std::ptr::from_mut(stack.plane(z).span(y, slot, xs.clone()))
            };
            let combine = |to: &mut [f64], terms: &[(isize, f64)], source: &dyn Fn(isize) -> *const [f64]| {
                to.fill(0.0);
                for &(index, weight) in terms {
                    // SAFETY: as above.
                    to.iter_mut().zip(unsafe { &*source(index) }).for_each(|(sum, value)| *sum += weight * value);
                }
            };
            let start = |y: isize, z: isize, slot: usize| {
                let first = stack.plane(z).row(y).wrapping_add(slot * layout.pitch).wrapping_offset(xs.start);
                std::ptr::slice_from_raw_parts(first, xs.len())
            };
            for (y, (slot, recipes)) in ys.clone().flat_map(|y| recipes.iter().map(move |own| (y, own))) {
                if self.axis == 0 {
                    let row = row(y, z, *slot);
                    let at = |x: isize| (x + ghost) as usize;
                    for Recipe { index: x, terms } in recipes {
                        row[at(*x)] = terms.iter().fold(0.0, |sum, &(x, weight)| sum + weight * row[at(x)]);
                    }
                } else if let Some(Recipe { terms, .. }) =
                    recipes.iter().find(|recipe| recipe.index == [y, z][self.axis - 1])
                {
                    let source = |index| if self.axis == 1 { start(index, z, *slot) } else { start(y, index, *slot) };
                    combine(row(y, z, *slot), terms, &source);
                }
            }
        });
    }
}
