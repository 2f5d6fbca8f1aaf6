//! Beside an exact boundary the particles beyond it are missing from the sums, so there its formulas stand for them.

use std::array::from_fn;

use cereus_framework::ndarray::{Array4, s};
use cereus_framework::{Boundary, Component, Context, Doubt, Grid, Region, Result, Setup, Span, rounded};

use crate::spline::Spline;

/// The share by which the particles' density may differ from the formulas' at the inner edge of the rim.
const TOLERANCE: f64 = 0.02;

/// The points of the base level from a face that take the formulas. The last would have the whole kernel, but for an
/// inflow.
fn depth(spline: Spline) -> usize {
    spline.points() / 2 + 2
}

/// The points of a level that take the particles' own sums.
fn core(grid: &Grid, depth: usize) -> Span {
    Span(from_fn(|axis| {
        let all = &grid.unrolled().0[axis];
        let [lower, upper] = grid.faces[axis].map(|face| face == Boundary::Exact);
        all.start + isize::from(lower) * depth as isize..all.end - isize::from(upper) * depth as isize
    }))
}

/// Refuses a grid that would be all rim.
pub(crate) fn check(setup: &Setup, grid: &Grid, spline: Spline) -> Result<()> {
    let Some(axis) = core(grid, depth(spline)).0.iter().position(|range| range.is_empty()) else { return Ok(()) };
    let message = format!(
        "the formulas of an exact boundary stand for the particles on its first {} points, which leaves none along {}",
        depth(spline),
        ["x", "y", "z"][axis]
    );
    Err(setup.error("", message).with_help("raise `grid.cells`, or make that axis periodic"))
}

pub(crate) struct Rim {
    level: usize,
    /// The points that take the particles' own sums, or `None` without an exact boundary.
    core: Option<Span>,
    /// At the rim's inner edge, the greatest difference between the particles' density and the formulas'.
    greatest_difference: f64,
    /// The greatest density that the formulas give in the rim.
    greatest_density: f64,
}

impl Rim {
    pub fn new(grid: &Grid, level: usize, spline: Spline) -> Rim {
        Rim {
            level,
            core: grid.has(Boundary::Exact).then(|| core(grid, depth(spline) << level)),
            greatest_difference: 0.0,
            greatest_density: 0.0,
        }
    }

    /// Replaces the sums on its part of a slab.
    pub fn overlay(
        &mut self,
        context: &mut Context,
        components: &[Component],
        time: f64,
        slab: &Region,
        sums: &mut Array4<f64>,
    ) -> Result<()> {
        let Some(core) = &self.core else { return Ok(()) };
        for part in Span::from(slab).without(core) {
            let exact = context.exact_on(self.level, components, &part.region(), time)?;
            if let Some(edge) = part.intersection(&core.grown(1)).map(|edge| edge.region()) {
                let [x, y, z] = edge.within(slab);
                let [i, j, k] = edge.within(&part.region());
                let differences = &sums.slice(s![0, z, y, x]) - &exact.slice(s![0, k, j, i]);
                self.greatest_difference =
                    differences.fold(self.greatest_difference, |most, difference| most.max(difference.abs()));
                self.greatest_density =
                    exact.slice(s![0, .., .., ..]).fold(self.greatest_density, |most, &it| most.max(it));
            }
            let [x, y, z] = part.region().within(slab);
            sums.slice_mut(s![.., z, y, x]).assign(&exact);
        }
        Ok(())
    }

    /// Warns if the particles' density departs from the formulas' at the rim. All processes call it together.
    pub fn judge(&self, context: &Context) {
        if self.core.is_none() || self.level > 0 {
            return;
        }
        let [difference, density] =
            [self.greatest_difference, self.greatest_density].map(|own| context.ranks().greatest(own));
        if difference > TOLERANCE * density {
            let text = format!(
                "particles: at {} their density beside the exact boundary is off its formulas by {}%, probably since \
                 matter flows in, for which no particles are made; take a larger box, or `dust`",
                context.date(),
                rounded(100.0 * difference / density, 2)
            );
            Doubt::new("the particles at the boundary", text).raise();
        }
    }
}
