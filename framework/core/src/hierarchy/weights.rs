//! What each point of a refined grid counts for in a reduction.

use std::array::from_fn;

use super::{Hierarchy, coarser_within};
use crate::{Boundary, Span};

/// A box's share of a sum at its outermost points, in parts of 32, for a transition of one, three and five points.
const RISES: [&[f64]; 3] = [&[16.0], &[4.0, 16.0, 28.0], &[1.0, 6.0, 16.0, 26.0, 31.0]];

impl Hierarchy {
    /// For each point of part of a level, with x varying fastest, whether no finer level has it.
    pub fn is_finest(&self, level: usize, part: &Span) -> Vec<bool> {
        let mut covers = vec![0.0; part.points()];
        for span in self.boxes(level + 1) {
            self.add_on(level, &coarser_within(span), part, &mut covers, |_, _| 1.0);
        }
        covers.into_iter().map(|covers| covers == 0.0).collect()
    }

    /// For each point of part of a level, with x varying fastest, the share of a base cell that it stands for in a sum.
    ///
    /// A box takes over from the coarser level within its outermost few points. At a sharp edge the two levels' sums
    /// would differ at second order, and a quantity that averages to zero, as the curvature does, would not.
    pub fn weights(&self, level: usize, part: &Span) -> Vec<f64> {
        let mut weights = vec![0.0; part.points()];
        for span in self.boxes(level) {
            let share = |axis: usize, index| self.presence(level, span, axis, index) * self.width(level, axis, index);
            self.add_on(level, span, part, &mut weights, share);
        }
        for span in self.boxes(level + 1) {
            let sign = [-1.0, 1.0, 1.0];
            let share = |axis: usize, index: isize| {
                sign[axis] * self.presence(level + 1, span, axis, 2 * index) * self.width(level, axis, index)
            };
            self.add_on(level, &coarser_within(span), part, &mut weights, share);
        }
        weights
    }

    /// Adds to the values on a `part` a product of factors for each axis and index, where a box or its image lies.
    fn add_on(&self, level: usize, span: &Span, part: &Span, values: &mut [f64], factor: impl Fn(usize, isize) -> f64) {
        let [nx, ny, _] = part.extent();
        for [own, image] in span.images_in(part, self.grid(level).periods()) {
            let places = image.counted_from(part.start()).region();
            let [xs, ys, zs] = from_fn(|axis| {
                places.range(axis).zip(own.0[axis].clone().map(|index| factor(axis, index))).collect::<Vec<_>>()
            });
            for (&(z, c), &(y, b)) in zs.iter().flat_map(|z| ys.iter().map(move |y| (z, y))) {
                xs.iter().for_each(|&(x, a)| values[(z * ny + y) * nx + x] += a * b * c);
            }
        }
    }

    /// The side of a point's cell, in units of a base cell's. The cell ends at a mirror, and on any other boundary it
    /// reaches as far out as the base level's does.
    pub fn width(&self, level: usize, axis: usize, index: isize) -> f64 {
        let width = 0.5_f64.powi(level as i32);
        match self.base.faces[axis][usize::from(index > 0)] {
            _ if !self.is_on_boundary(level, axis, index) => width,
            Boundary::Reflecting => width / 2.0,
            _ => (width + 1.0) / 2.0,
        }
    }

    fn is_on_boundary(&self, level: usize, axis: usize, index: isize) -> bool {
        !self.base.is_periodic(axis) && index % (self.base.cells[axis] << level) as isize == 0
    }

    /// How far a box has taken over at an index. It rises from each face by the steps of a binomial distribution, which
    /// makes the sums of a polynomial of degree four the same on even and on odd points.
    fn presence(&self, level: usize, span: &Span, axis: usize, index: isize) -> f64 {
        let range = &span.0[axis];
        // A rise must end before a boundary, whose points have widths of their own.
        let touches = [range.start, range.end - 1].into_iter().any(|face| self.is_on_boundary(level, axis, face));
        let steps = RISES[(range.len() / 2).saturating_sub(touches.into()).min(RISES.len() - 1)];
        let lacking = |face: isize| match steps.get(index.abs_diff(face)) {
            Some(risen) if !self.is_on_boundary(level, axis, face) => 1.0 - risen / 32.0,
            _ => 0.0,
        };
        let is_round = self.base.periods().is_some_and(|periods| range.len() == periods[axis] << level);
        if is_round { 1.0 } else { 1.0 - lacking(range.start) - lacking(range.end - 1) }
    }
}
