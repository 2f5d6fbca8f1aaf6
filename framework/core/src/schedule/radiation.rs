//! Lets waves leave through radiative faces.
//!
//! On the outermost points, whose stencils would reach beyond the face, a variable obeys Sommerfeld's condition in
//! place of its own equation: ∂_t f = −v (∂_r f + (f − f_∞)/r), with one-sided differences of second order across the
//! face. That is exact for f_∞ + u(r − vt)/r. Waves spread only along the axes that radiate, so with one such axis they
//! do not fall off.
//!
//! Alcubierre et al., Phys. Rev. D 67, 084023 (2003), gr-qc/0206072.

use cereus_compiler::{Op, Stencils};

use crate::driver::{RADIATES, STATE, load_named};
use crate::functions::{if_positive, max, sqrt};
use crate::{Boundary, Component, Expr, Grid, neighbour};

/// The weights of the points from 2 before to 2 after: on the lower face, on the upper one, and elsewhere.
const WEIGHTS: [[f64; 5]; 3] = [[0.0, 0.0, -1.5, 2.0, -0.5], [0.5, -2.0, 1.5, 0.0, 0.0], [0.0, -0.5, 0.0, 0.5, 0.0]];

impl Grid {
    /// Each axis along which waves leave, with the distance along it from where they set out.
    pub fn outward(&self) -> Vec<(usize, Expr)> {
        let origin = |axis: usize| self.mirror(axis).unwrap_or(self.lower[axis].midpoint(self.upper[axis]));
        let axes = (0..3).filter(|&axis| self.faces[axis].contains(&Boundary::Radiative));
        axes.map(|axis| (axis, Expr::coordinate(axis) - origin(axis))).collect()
    }
}

pub(super) struct Radiation {
    /// Positive on the points that obey the condition.
    zone: Expr,
    /// The weight of the point itself, and those of its neighbours with their axes and distances.
    own: Expr,
    around: Vec<(usize, i8, Expr)>,
    falloff: Expr,
}

impl Radiation {
    /// The condition for equations that read `reach` points away, if any face radiates.
    pub fn new(grid: &Grid, reach: usize) -> Option<Radiation> {
        let axes = grid.outward();
        let radius = sqrt(axes.iter().map(|&(_, outward)| outward * outward).sum());
        let falloff = axes.len().checked_sub(1)? as f64 / 2.0 / radius;
        let mut zone = Expr::from(0.0);
        let mut own = falloff;
        let mut around = Vec::new();
        for &(axis, outward) in &axes {
            let x = Expr::coordinate(axis);
            let spacing = Expr::spacing(axis);
            let within = |side: usize, distance: Expr| match grid.faces[axis][side] {
                Boundary::Radiative => (reach.max(1) as f64 - 0.5) * spacing - distance,
                _ => 0.0.into(),
            };
            let (lower, upper) = (within(0, x - grid.lower[axis]), within(1, grid.upper[axis] - x));
            zone = max(zone, max(lower, upper));
            for (n, distance) in (-2..=2).enumerate() {
                let [below, above, between] = WEIGHTS.map(|weights| Expr::from(weights[n]));
                let weight = if_positive(lower, below, if_positive(upper, above, between));
                match (distance, (weight * outward / (radius * spacing)).rounded()) {
                    (0, weight) => own = own + weight,
                    (_, weight) => around.push((axis, distance, weight)),
                }
            }
        }
        Some(Radiation { zone: zone * Expr::build(Op::Input(RADIATES), &[]), own, around, falloff })
    }

    /// The time derivative of the component in a slot, whose waves have a `speed`, given that of its `own` equation.
    pub fn rate(&self, slot: usize, component: Component, speed: f64, own: Expr) -> Expr {
        let value = load_named(STATE, slot, component.name());
        let here = self.own * value - self.falloff * component.asymptotic_value();
        let slope = self.around.iter().fold(here, |sum, &(axis, by, weight)| sum + weight * neighbour(value, axis, by));
        if_positive(self.zone, Stencils::default().expand(&[-speed * slope])[0], own)
    }
}
