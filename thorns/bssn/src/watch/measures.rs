//! The measures that several monitors share.

use cereus_framework::functions::{abs, if_positive, max, maximum, sum};
use cereus_framework::{Expr, GRID, Result, Setup, roughness};
use cereus_interfaces::flow::has_particles;
use cereus_interfaces::holes;
use cereus_interfaces::linear::LINEAR_THEORY;
use cereus_interfaces::matter::D;
use cereus_interfaces::spacetime::{LAPSE, psi};

use super::radiative_boundary;

/// The most that the roughness of the density may be of the density, at any point.
pub(super) const MOST_AT_A_POINT: f64 = 0.01;

/// Reductions over the points that count: those outside black holes, and clear of a radiative boundary.
#[derive(Clone, Copy)]
pub(super) struct Mean {
    /// Positive on the points that do not count.
    left_out: Expr,
    points: Expr,
}

impl Mean {
    pub fn new(setup: &Setup) -> Result<Mean> {
        let all = setup.require(GRID)?.whole().region().points();
        let left_out = max(radiative_boundary::zone(setup)?, holes::inside(setup)?);
        let counted = sum(if_positive(left_out, 0.0.into(), 1.0.into()));
        Ok(Mean { left_out, points: left_out.as_number().map_or(counted, |_| (all as f64).into()) })
    }

    pub fn of(self, value: Expr) -> Expr {
        sum(if_positive(self.left_out, 0.0.into(), value)) / self.points
    }

    /// The greatest of a value that is nowhere negative.
    pub fn most(self, value: Expr) -> Expr {
        maximum(if_positive(self.left_out, 0.0.into(), value))
    }
}

/// The density that the normal observers count, ρ w. It is cheaper at the neighbours than ρ.
pub(super) fn density() -> Expr {
    D.value() * psi.value() * psi.value() * psi.value()
}

/// The greatest share of the [`density`] that is roughness, at any point.
pub(super) fn roughest(mean: Mean) -> Expr {
    mean.most(abs(roughness(density())) / max(density(), mean.of(density())))
}

pub(super) fn has_fluid(setup: &Setup) -> bool {
    !setup.writers(D.components()[0]).is_empty()
}

/// The mean squares of a field's `departures` from its mean, with a `floor`, and of its roughness.
pub(super) fn structure(field: &[Expr], departures: &[Expr], floor: Expr, mean: Mean) -> [Expr; 2] {
    let squares = |parts: &[Expr]| mean.of(parts.iter().map(|&part| part * part).sum());
    [squares(&[departures, &[floor]].concat()), squares(&field.iter().copied().map(roughness).collect::<Vec<_>>())]
}

/// Positive once particles have structure at the scale of the cells. With a lapse of 1 it is the coordinates that fail
/// where streams cross, so nothing is excused.
pub(super) fn are_sharp(setup: &Setup, mean: Mean) -> Expr {
    match has_particles(setup) && setup.get(LAPSE).is_some() {
        true if is_random(setup) => 1.0.into(),
        true => roughest(mean) - MOST_AT_A_POINT,
        false => 0.0.into(),
    }
}

/// Whether the run is of a random field, whose source tells the verdict up to which k it holds. Its particles have
/// structure at the scale of the cells from the start.
pub(super) fn is_random(setup: &Setup) -> bool {
    setup.get(LINEAR_THEORY).flatten().is_some_and(|theory| theory.is_random)
}

/// A `measure` that is 0 once the particles [`are_sharp`], since it then means nothing.
pub(super) fn until_sharp(are_sharp: Expr, measure: Expr) -> Expr {
    if_positive(are_sharp, 0.0.into(), measure)
}
