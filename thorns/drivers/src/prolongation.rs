//! Interpolates from a level to the next finer one, an axis at a time.

use std::array::from_fn;
use std::ops::Range;

use cereus_core::driver::{Bound, Program, lagrange};
use cereus_core::{Grid, Span};

use crate::decomposition::Placement;
use crate::kernels::BATCH;
use crate::packed::{Packed, combine, with_wide_vectors};

/// This many points are interpolated at a time. They make whole batches for a boundary.
const POINTS_IN_A_PIECE: usize = 8 * BATCH;

/// Some finer points, and the coarser ones that they are made from.
pub(crate) struct Prolongation {
    pub fine: Span,
    pub coarse: Span,
    /// The axis that is interpolated first, since that leaves the fewest points for the others. The order decides the
    /// rounding, so it must not depend on how a box is divided.
    across: usize,
    /// For each axis and each gap between the stencil's points, the Lagrange weights at the middle of the gap.
    weights: [Vec<Vec<f64>>; 3],
    /// The number of the coarser level's points along each axis that is not periodic.
    bounds: [Option<isize>; 3],
    /// The slots that get no new extrema, each with whether it must not be negative.
    sharp: Vec<(usize, bool)>,
}

/// Values that have been prolonged along the first axis, and not yet along the other two. For the ghost points beside a
/// face of constant x, that is along x, and not yet along y and z.
pub(crate) struct PartlyProlonged<'a> {
    pub prolongation: &'a Prolongation,
    pub values: Packed,
}

impl Prolongation {
    /// The prolongation onto the points `fine` of the level whose whole grid is `grid`.
    pub fn new(grid: &Grid, program: &Program, fine: Span, across: usize) -> Prolongation {
        let bounds: [_; 3] = from_fn(|axis| (!grid.is_periodic(axis)).then(|| grid.cells[axis] as isize / 2 + 1));
        let sharp = program.sharp.iter().map(|&slot| (slot, program.slots[slot].bound != Bound::None)).collect();
        let weights = from_fn(|axis| {
            let width = bounds[axis].unwrap_or(isize::MAX).min(program.interpolation as isize);
            (1..width).map(|gap| lagrange(0..width, gap as f64 - 0.5)).collect()
        });
        let mut new = Prolongation { coarse: fine.clone(), fine, across, weights, bounds, sharp };
        new.coarse = Span(from_fn(|axis| new.reach(axis, &new.fine)));
        new
    }

    /// The prolongations onto the ghost points of a block that lie outside its box and inside the grid.
    pub fn around(placement: &Placement, program: &Program) -> Vec<Prolongation> {
        let Placement { grid, whole, is_closed, .. } = placement;
        let outer = whole.grown(program.ghost);
        let own = Span::from(&placement.region).grown(program.ghost);
        let inner = Span(from_fn(|axis| if is_closed[axis] { &outer } else { whole }.0[axis].clone()));
        let own = own.intersection(&grid.unrolled());
        let part = |face: Span| {
            let across = (0..3).min_by_key(|&axis| face.extent()[axis])?;
            Some(Prolongation::new(grid, program, face.intersection(own.as_ref()?)?, across))
        };
        outer.without(&inner).into_iter().filter_map(part).collect()
    }

    /// The first of the coarser points for a finer one, and their weights. Near a boundary they lie more to one side.
    #[inline]
    fn stencil(&self, axis: usize, index: isize) -> (isize, &[f64]) {
        let below = index.div_euclid(2);
        let width = self.weights[axis].len() as isize + 1;
        if index % 2 == 0 {
            return (below, &[1.0]);
        }
        let centred = below + 1 - width / 2;
        let first = self.bounds[axis].map_or(centred, |points| centred.clamp(0, points - width));
        (first, &self.weights[axis][(below - first) as usize])
    }

    /// The coarser indices that some finer points need along an axis.
    fn reach(&self, axis: usize, fine: &Span) -> Range<isize> {
        let nodes = |(first, weights): (isize, &[f64])| first..first + weights.len() as isize;
        let all = fine.0[axis].clone().map(|index| nodes(self.stencil(axis, index)));
        all.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default()
    }

    /// The points of a [`PartlyProlonged`]: the finer level's along the first axis, and the coarser level's along the
    /// others.
    pub fn halfway(&self) -> Span {
        self.coarse.with(self.across, self.fine.0[self.across].clone())
    }

    /// Interpolates along the first axis, from the `coarse` points to those of [`Prolongation::halfway`].
    pub fn begin(&self, coarse: &Packed, halfway: &mut Packed) {
        self.along(self.across, coarse, halfway);
    }

    fn along(&self, axis: usize, from: &Packed, to: &mut Packed) {
        let Span([xs, ys, zs]) = to.span.clone();
        let width = to.width;
        let stride = width * from.span.extent()[..axis].iter().product::<usize>();
        let run = width * if axis == 0 { 1 } else { xs.len() };
        let mut rows = to.values.chunks_mut(width * xs.len());
        with_wide_vectors(
            #[inline(always)]
            || {
                for z in zs {
                    for (y, row) in ys.clone().zip(&mut rows) {
                        let mut start = [xs.start, y, z];
                        let index = start[axis];
                        let others = from.span.start()[axis];
                        start[axis] = others;
                        let line = &from.values[from.place(start)..];
                        for (to, index) in row.chunks_mut(run).zip(index..) {
                            let (first, weights) = self.stencil(axis, index);
                            let nodes = &line[(first - others) as usize * stride..];
                            combine(to, weights, nodes, stride);
                            if !self.sharp.is_empty() {
                                let below = (index.div_euclid(2) - first) as usize;
                                self.limit(to, nodes, stride, below, weights.len(), width);
                            }
                        }
                    }
                }
            },
        );
    }

    /// Limits the slots that may have shocks, so that each interpolated value lies between those of the nodes on its
    /// two sides. `to` has `width` values for each point. The stencil has `count` nodes that lie `stride` apart, and
    /// the points lie after the one with the number `below`. Where both nodes bend the same way there is room for a
    /// smooth extremum, much as Suresh and Huynh leave it (J. Comput. Phys. 136, 83).
    fn limit(&self, to: &mut [f64], nodes: &[f64], stride: usize, below: usize, count: usize, width: usize) {
        for (point, &(slot, is_positive)) in
            (0..to.len()).step_by(width).flat_map(|at| self.sharp.iter().map(move |it| (at, it)))
        {
            let at = point + slot;
            let mut least = 0.0;
            let node = |n: usize| nodes[n * stride + at];
            if count > 2 {
                let [a, b] = [node(below), node(below + 1)];
                let [p, q] = [below, below + 1]
                    .map(|n| n.clamp(1, count - 2))
                    .map(|n| node(n - 1) - 2.0 * node(n) + node(n + 1));
                let peak = a.midpoint(b) - (p.min(q).max(0.0) + p.max(q).min(0.0)) / 4.0;
                to[at] = to[at].max(a.min(b).min(peak)).min(a.max(b).max(peak));
                least = a.min(b).max(0.0) / 4.0;
            }
            // A state between two steps of the coarser level may have undershot already.
            if is_positive {
                to[at] = to[at].max(least);
            }
        }
    }
}

impl PartlyProlonged<'_> {
    /// Interpolates along the other two axes, onto a `part` of the finer points. The result lies in `scratch`.
    pub fn finish<'b>(&self, part: &Span, scratch: &'b mut [Packed; 2]) -> &'b Packed {
        let PartlyProlonged { prolongation, values } = self;
        let [middle, fine] = scratch;
        let [first, second] = [[2, 1], [2, 0], [1, 0]][prolongation.across];
        middle.reshape(part.with(second, prolongation.reach(second, part)), values.width);
        fine.reshape(part.clone(), values.width);
        prolongation.along(first, values, middle);
        prolongation.along(second, middle, fine);
        fine
    }
}

/// Cuts a box across z, and then y, into parts whose values stay in cache.
pub(crate) fn pieces(span: Span) -> Vec<Span> {
    let [nx, ny, _] = span.extent();
    let cut = |axis: usize, length: usize| {
        let all = span.0[axis].clone();
        all.clone().step_by(length.max(1)).map(move |first| first..all.end.min(first + length.max(1) as isize))
    };
    cut(2, POINTS_IN_A_PIECE / (nx * ny))
        .flat_map(|z| cut(1, POINTS_IN_A_PIECE / nx).map(move |y| [y, z.clone()]))
        .map(|[y, z]| span.with(1, y).with(2, z))
        .collect()
}
