//! Formulas on a coarse lattice over the box, for what must be known of them before a run has any storage.

use cereus_framework::functions::abs;
use cereus_framework::{Doubt, Evaluator, Expr, Grid, rounded};

/// The most points along an axis, between two faces. It is prime, so that no harmonic of a few waves passes for a
/// constant.
const INTERVALS: usize = 31;
/// The share of its range by which a formula may fail to join its periodic image.
const MOST_MISFIT: f64 = 1e-4;

/// The values of `N` formulas on a coarse lattice over the box.
pub struct Sample<const N: usize> {
    points: Vec<Point<N>>,
}

struct Point<const N: usize> {
    position: [f64; 3],
    /// The point's weight in a mean.
    weight: f64,
    values: [f64; N],
}

impl<const N: usize> Sample<N> {
    /// Evaluates `formulas` of t, x, y and z at a `time`, on a lattice over the `grid`'s box.
    pub fn new(grid: &Grid, time: f64, formulas: [Expr; N]) -> Sample<N> {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| {
            let varies = formulas.iter().any(|formula| formula.partial(axis + 1).as_number() != Some(0.0));
            let count = if varies { grid.cells[axis].min(INTERVALS) } else { 1 };
            let has_faces = !grid.is_periodic(axis);
            let point = |n: usize| {
                let weight = if has_faces && n.is_multiple_of(count) { 0.5 } else { 1.0 };
                (grid.lower[axis] + grid.size()[axis] * n as f64 / count as f64, weight / count as f64)
            };
            (0..count + usize::from(has_faces)).map(point).collect::<Vec<_>>()
        });
        let evaluator = Evaluator::new(&formulas);
        let mut points = Vec::new();
        for (&(z, of_z), &(y, of_y)) in zs.iter().flat_map(|z| ys.iter().map(move |y| (z, y))) {
            for &(x, of_x) in &xs {
                let values = evaluator.at([time, x, y, z]);
                let values = std::array::from_fn(|n| values[n]);
                points.push(Point { position: [x, y, z], weight: of_x * of_y * of_z, values });
            }
        }
        Sample { points }
    }

    /// The mean of each formula over the box.
    pub fn means(&self) -> [f64; N] {
        std::array::from_fn(|n| self.points.iter().map(|point| point.weight * point.values[n]).sum())
    }

    /// The greatest value of each formula.
    pub fn greatest(&self) -> [f64; N] {
        std::array::from_fn(|n| self.points.iter().map(|point| point.values[n]).fold(f64::NEG_INFINITY, f64::max))
    }

    /// Finds the first point at which a formula is not finite. It gives that formula's index, the place in words, and
    /// the values of all formulas there.
    pub fn flaw(&self) -> Option<(usize, String, [f64; N])> {
        self.points.iter().find_map(|&Point { position, values, .. }| {
            let n = values.iter().position(|value| !value.is_finite())?;
            Some((n, format!("at (x, y, z) = ({})", position.map(|x| rounded(x, 6)).join(", ")), values))
        })
    }
}

/// Warns if a formula jumps, or has a kink, where a periodic box closes. The warning calls the formula `what`.
pub fn check_periodic(grid: &Grid, time: f64, formula: Expr, what: &str) {
    let [most, least] = Sample::new(grid, time, [formula, -formula]).greatest();
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate().filter(|&(axis, _)| grid.is_periodic(axis)) {
        let on = |value: Expr, face: f64| {
            let mut event = [Expr::time(), Expr::coordinate(0), Expr::coordinate(1), Expr::coordinate(2)];
            event[axis + 1] = face.into();
            value.compose(event)
        };
        let jump = |value: Expr| abs(on(value, grid.upper[axis]) - on(value, grid.lower[axis]));
        let misfit = jump(formula) + grid.spacing()[axis] * jump(formula.partial(axis + 1));
        let [misfit] = Sample::new(grid, time, [misfit]).greatest();
        if misfit > MOST_MISFIT * (most + least) + 1e-13 * most.max(least) {
            let text = format!(
                "{what} is not periodic along {name}: over a cell it misses its image by {misfit:.1e}, and the run is \
                 wrong wherever that is felt; make the box larger, or centre it on what the formula describes"
            );
            return Doubt::new("a formula that is not periodic", text).raise();
        }
    }
}
