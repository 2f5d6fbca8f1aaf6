//! Refuses a perturbation that is too large to be a universe.

use cereus_framework::functions::{det, min, minimum};
use cereus_framework::{Bin, Equations, Error, Evaluator, Expr, GRID, Grid, Operand, Result, Setup, Stencils};
use cereus_interfaces::matter::{rho, vel};
use cereus_interfaces::spacetime::{alpha, gamma};

/// The search for a formula's least value starts from at most this many points along each axis.
const SAMPLES: usize = 12;

/// Something that must be positive everywhere.
pub(crate) struct Condition {
    value: Expr,
    /// The error without its figure.
    error: Error,
    name: &'static str,
    /// What helps besides a weaker perturbation, with the words that join it to that.
    remedy: &'static str,
}

impl Condition {
    pub fn new(setup: &Setup, value: Expr, name: &'static str, otherwise: &str) -> Condition {
        Condition { value, name, remedy: "", error: setup.error("", format!("the perturbation makes {otherwise}")) }
    }

    /// The condition that the density is positive, given its ratio to the background's.
    pub fn density(setup: &Setup, ratio: Expr) -> Condition {
        let remedy = "; or start earlier, if it is a potential inside the horizon or a spectrum of a later redshift";
        Condition { remedy, ..Condition::new(setup, ratio, "ρ over the background's", "the density rho negative") }
    }

    fn judge(&self, least: f64, place: &str) -> Result<()> {
        if least > 0.0 {
            return Ok(());
        }
        let finding = format!("{} is {least:.4e}{place}", self.name);
        Err(self
            .error
            .clone()
            .with_help(format!("{finding}; lower the amplitude, or the cut-off of a spectrum{}", self.remedy)))
    }

    /// Judges a formula at the lowest grid point that a quick search finds, which takes no storage.
    fn check_formula(&self, grid: &Grid) -> Result<()> {
        let (least, point) = search(self.value, grid);
        self.judge(least, &format!(" at grid point {point:?}"))
    }
}

/// The least of a coarse sample of the points, from which it walks downhill.
fn search(formula: Expr, grid: &Grid) -> (f64, [usize; 3]) {
    let evaluator = Evaluator::new(&Stencils::default().expand(&[formula]));
    let at = |point: [usize; 3]| {
        let [x, y, z] = grid.position(point);
        (evaluator.at([0.0, x, y, z])[0], point)
    };
    let lower = |a @ (old, _): (f64, [usize; 3]), b @ (new, _): (f64, [usize; 3])| {
        if new < old || new.is_nan() { b } else { a }
    };
    let along = |axis: usize| (0..grid.cells[axis]).step_by(grid.cells[axis].div_ceil(SAMPLES));
    let sample = along(0).flat_map(|i| along(1).flat_map(move |j| along(2).map(move |k| [i, j, k])));
    let mut best = sample.map(at).fold(at([0; 3]), lower);
    loop {
        let (least, centre) = best;
        let neighbour = |n: usize| {
            let mut point = centre;
            let axis = n / 2;
            point[axis] = (point[axis] + [1, grid.cells[axis] - 1][n % 2]) % grid.cells[axis];
            at(point)
        };
        match (0..6).map(neighbour).fold(best, lower) {
            next @ (value, _) if value < least => best = next,
            _ => return best,
        }
    }
}

/// What must hold of some initial data.
fn conditions(setup: &Setup, data: &Equations, background_density: f64) -> [Condition; 4] {
    let g = |i: usize, j: usize| gamma.component(data, &[i, j]);
    let v = |i: usize| vel.component(data, &[i]);
    let speed_squared: Expr = (0..9).map(|n| g(n / 3, n % 3) * v(n / 3) * v(n % 3)).sum();
    let least_minor = min(g(0, 0), min(g(0, 0) * g(1, 1) - g(0, 1) * g(0, 1), det(g)));
    [
        Condition::density(setup, rho.component(data, &[]) / background_density),
        Condition::new(setup, least_minor, "a leading minor of γ_ij", "the metric lose its signature"),
        Condition::new(setup, alpha.component(data, &[]), "α", "the lapse imaginary"),
        Condition::new(setup, 1.0 - speed_squared, "1 − v²", "the fluid faster than light"),
    ]
}

fn search_all(setup: &Setup, conditions: &[Condition]) -> Result<()> {
    let grid = setup.require(GRID)?;
    conditions.iter().filter(|it| it.value.is_analytic()).try_for_each(|condition| condition.check_formula(&grid))
}

/// Refuses data that make no sense, as far as they are formulas.
pub(crate) fn check_formulas(setup: &Setup, data: &Equations, background_density: f64) -> Result<()> {
    search_all(setup, &conditions(setup, data, background_density))
}

/// Schedules the equations of the initial data as `<thorn>::set`, after a check that they make sense at every point.
pub(crate) fn schedule(setup: &mut Setup, thorn: &str, data: Equations, background_density: f64) -> Result<()> {
    let conditions = conditions(setup, &data, background_density);
    require(setup, conditions, &format!("{thorn}::set"))?;
    setup.equations(Bin::InitialData, "set", data);
    Ok(())
}

/// Schedules a check of the conditions at every point, before the routine `user`. Formulas are searched at once too, so
/// that `cereus check` refuses them.
pub(crate) fn require<const N: usize>(setup: &mut Setup, conditions: [Condition; N], user: &str) -> Result<()> {
    search_all(setup, &conditions)?;
    let least = conditions.each_ref().map(|condition| minimum(condition.value));
    let check = setup.routine(Bin::InitialData, "check", move |context| {
        conditions.iter().zip(context.scalars(&least)?).try_for_each(|(condition, least)| condition.judge(least, ""))
    });
    check.reads(least).before(user);
    Ok(())
}
