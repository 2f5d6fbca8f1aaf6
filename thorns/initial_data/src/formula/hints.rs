//! What typed data are likely to do, as hints for the choice of the fluxes and the gauge.

use std::f64::consts::PI;

use cereus_framework::{Boundary, CLOCK, Evaluator, Expr, GRID, Grid, Result, Setup};
use cereus_interfaces::fluid::EquationOfState;
use cereus_interfaces::hints::{ISOLATED_BODY, SHOCKS};

/// The lines that are followed along an axis lie at these shares of the other two. They take in faces and the centre.
const PLACES: [f64; 5] = [0.0, 0.21, 0.5, 0.64, 0.87];
/// The most points on a line.
const MOST_POINTS: usize = 2048;
/// A fourth difference of more than this share of a quantity's range is a jump. A wave of eight cells has about that.
const JUMP: f64 = 0.2;
/// A range below this share of a quantity's size is round-off.
const ROUND_OFF: f64 = 1e-9;
/// Characteristics cross once their speeds' gradient times the time is 1.
const STEEPENING: f64 = 0.5;
/// A body with a smaller 8πρL² in a box of side L, and with less of a change in the metric, hardly focuses observers.
const WEIGHTLESS: f64 = 1e-3;
/// A run that has no end in time is taken to last as long as light needs to cross the box so many times.
const CROSSINGS: f64 = 10.0;

/// The density, the pressure, the velocity, roughly the speed of sound, and the metric along it, at each point of a
/// line.
type Line = Vec<[f64; 5]>;

/// The typed data. Call [`Slice::hint`] in [`Setup::later`].
pub(super) struct Slice {
    pub density: Expr,
    pub heat: Expr,
    pub velocity: [Expr; 3],
    /// The metric along each axis.
    pub stretch: [Expr; 3],
}

impl Slice {
    fn lines(&self, grid: &Grid, axis: usize, fluid: EquationOfState) -> Vec<Line> {
        let [energy, pressure] = fluid.energy_and_pressure(self.density, self.heat);
        let evaluator = Evaluator::new(&[self.density, energy, pressure, self.velocity[axis], self.stretch[axis]]);
        let count = grid.region().extent()[axis].min(MOST_POINTS);
        let line = |shares: [f64; 2]| {
            let point = |n: usize| {
                let mut place = [0.0; 3];
                [place[(axis + 1) % 3], place[(axis + 2) % 3]] = shares;
                place[axis] = n as f64 / grid.cells[axis].min(MOST_POINTS) as f64;
                let [x, y, z] = [0, 1, 2].map(|i| grid.lower[i] + place[i] * grid.size()[i]);
                let [density, energy, pressure, speed, stretch] = evaluator.at([0.0, x, y, z])[..] else {
                    unreachable!("five formulas have five values")
                };
                [density, pressure, speed, (pressure / energy / stretch).sqrt(), stretch]
            };
            (0..count).map(point).collect()
        };
        PLACES.iter().flat_map(|&first| PLACES.map(|second| line([first, second]))).collect()
    }

    pub fn hint(&self, setup: &mut Setup) -> Result<()> {
        let grid = setup.require(GRID)?;
        let clock = setup.require(CLOCK)?;
        let fluid = EquationOfState::of(setup);
        for axis in (0..3).filter(|&axis| grid.cells[axis] > 1) {
            let lines = self.lines(&grid, axis, fluid.unwrap_or_default());
            let [least, most] = range(&lines, 0);
            let [flattest, steepest] = range(&lines, 4);
            let side = grid.size()[axis] * flattest.sqrt();
            let crossings =
                clock.steps.map_or(CROSSINGS, |steps| CROSSINGS.min(steps as f64 / grid.cells[axis] as f64));
            let duration = clock.end.map_or(crossings * side, |end| end - clock.start);
            let spacing = grid.size()[axis] / grid.cells[axis].min(MOST_POINTS) as f64;
            if least <= 0.0 && most > 0.0 {
                setup.hint(SHOCKS, (), "the fluid borders on a vacuum");
            } else if (0..3).any(|quantity| has_jump(&lines, quantity)) {
                setup.hint(SHOCKS, (), "the initial data have a jump");
            } else if greatest_compression(&lines) / spacing * duration > STEEPENING {
                setup.hint(SHOCKS, (), "the flow may steepen into a shock before the end");
            }
            if grid.has(Boundary::Radiative)
                && (8.0 * PI * most * side * side).max(steepest / flattest - 1.0) > WEIGHTLESS
            {
                setup.hint(ISOLATED_BODY, (), "observers would fall into the body");
            }
        }
        Ok(())
    }
}

fn range(lines: &[Line], quantity: usize) -> [f64; 2] {
    let values = lines.iter().flatten().map(|point| point[quantity]);
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[least, most], value| [least.min(value), most.max(value)])
}

fn has_jump(lines: &[Line], quantity: usize) -> bool {
    let [least, most] = range(lines, quantity);
    let fourth = |points: &[[f64; 5]]| {
        points.iter().zip([1.0, -4.0, 6.0, -4.0, 1.0]).map(|(point, weight)| weight * point[quantity]).sum::<f64>()
    };
    let limit = (JUMP * (most - least)).max(ROUND_OFF * most.abs());
    lines.iter().flat_map(|line| line.windows(5)).any(|points| fourth(points).abs() > limit)
}

/// The most that the speed of a wave of sound, or of cold matter, falls by from one point to the next.
fn greatest_compression(lines: &[Line]) -> f64 {
    let fall = |pair: &[[f64; 5]]| {
        let [[_, before, speed, sound, _], [_, after, next_speed, ..]] = [pair[0], pair[1]];
        let of_sound = if before > 0.0 && after > 0.0 { sound * (after / before).ln().abs() } else { 0.0 };
        speed - next_speed + of_sound
    };
    lines.iter().flat_map(|line| line.windows(2)).map(fall).fold(0.0, f64::max)
}
