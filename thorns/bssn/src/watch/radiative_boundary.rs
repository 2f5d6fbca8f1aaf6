//! A radiative boundary on a space that is not flat afar.

use std::f64::consts::PI;

use cereus_framework::functions::{abs, if_positive, max, sqrt, sum};
use cereus_framework::{Blame, Boundary, Context, Doubt, Expr, GRID, Result, STENCILS, Setup, rounded};
use cereus_interfaces::matter::energy;
use cereus_interfaces::spacetime::{K, psi};

use super::monitor::Monitor;

/// The greatest speed, as a share of that of light, at which the boundary may recede or its matter would make it
/// recede.
const MOST_RECESSION: f64 = 0.02;
/// The most that ψ may differ from 1 at the boundary. It is 1 − M/r far from a mass M.
const MOST_DEPARTURE: f64 = 0.3;

/// Positive on the points whose stencils reach those that obey a radiative boundary, and otherwise 0.
pub(super) fn zone(setup: &Setup) -> Result<Expr> {
    let grid = setup.require(GRID)?;
    let cells = setup.get(STENCILS).unwrap_or_default().order() as f64 + 0.5;
    let beside = |(axis, side): (usize, usize)| {
        let x = Expr::coordinate(axis);
        let face = [grid.lower, grid.upper][side][axis];
        let distance = grid.mirror(axis).map_or(abs(x - face), |plane| (face - plane).abs() - abs(x - plane));
        cells * grid.spacing()[axis] - distance
    };
    let faces =
        (0..6).map(|face| (face / 2, face % 2)).filter(|&(axis, side)| grid.faces[axis][side] == Boundary::Radiative);
    Ok(faces.map(beside).fold(0.0.into(), max))
}

pub(super) struct RadiativeBoundary {
    /// The speed of recession near the boundary, and the mean of ψ there.
    clues: [Expr; 2],
}

impl RadiativeBoundary {
    pub fn new(setup: &Setup) -> Result<Option<RadiativeBoundary>> {
        let grid = setup.require(GRID)?.whole();
        let zone = zone(setup)?;
        let mean =
            |value: Expr| sum(if_positive(zone, value, 0.0.into())) / sum(if_positive(zone, 1.0.into(), 0.0.into()));
        let rate = max(abs(mean(K.value())) / 3.0, sqrt(8.0 * PI / 3.0 * abs(mean(energy.value()))));
        let radius = grid.size().into_iter().fold(0.0, f64::max) / 2.0;
        Ok(grid.has(Boundary::Radiative).then(|| RadiativeBoundary { clues: [rate * radius, mean(psi.value())] }))
    }
}

impl Monitor for RadiativeBoundary {
    fn measures(&self) -> Vec<Expr> {
        Vec::new()
    }

    fn clues(&self) -> Vec<Expr> {
        self.clues.into()
    }

    fn judge(&self, _: &[f64], context: &mut Context) -> Result<Option<Doubt>> {
        // Only the initial data are judged, since waves pass through the boundary later on.
        let finding = match context.scalars(if context.iteration() == 0 { &self.clues } else { &[] })?[..] {
            [speed, _] if speed > MOST_RECESSION => {
                format!(
                    "expand or have matter there, as a universe does that recedes at {} of the speed of light; for a \
                     universe make it periodic or reflecting, and otherwise move it beyond the matter",
                    rounded(speed, 2)
                )
            }
            [_, factor] if (factor - 1.0).abs() > MOST_DEPARTURE => {
                let remedy = "move it further out, or if ψ tends to another constant, rescale the coordinates";
                format!("have ψ = {} there, and not 1; {remedy}", rounded(factor, 2))
            }
            _ => return Ok(None),
        };
        let cause = format!("a radiative boundary is for a space that is flat afar, but the initial data {finding}");
        Ok(Some(Doubt::new("the radiative boundary", cause.clone()).explaining(Blame::Likely, cause)))
    }
}
