//! The inverse of a map q → q + ξ(q) of a closed box onto itself.

use std::array::from_fn;

use cereus_framework::expressions::derivative;
use cereus_framework::{Context, Expr, Result};

use crate::PAIRS;

/// Newton's method stops with a step that is less than this share of the displacement, and of a cell.
const LAST_STEP: f64 = 1e-3;
/// Interpolation tells no positions apart that are closer than this share of a cell.
const RESOLUTION: f64 = 1e-9;
const MOST_ROUNDS: usize = 60;

/// A field ξ on the grid that is a gradient.
#[derive(Clone)]
pub struct Displacement {
    /// ξ, and then its derivatives in the order of [`PAIRS`].
    values: Vec<Expr>,
}

/// The search for the point that one target comes from.
#[derive(Clone, Copy)]
struct Search {
    target: usize,
    /// The present guess less the target, and the step that led to it.
    offset: [f64; 3],
    step: [f64; 3],
    /// By how far the guess before that step missed.
    miss: f64,
}

fn length([x, y, z]: [f64; 3]) -> f64 {
    (x * x + y * y + z * z).sqrt()
}

/// The cofactors of a symmetric matrix and its determinant. Matrix and cofactors are in the order of [`PAIRS`].
pub fn cofactors([xx, xy, xz, yy, yz, zz]: [f64; 6]) -> ([f64; 6], f64) {
    let [a, b, c] = [yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy];
    ([a, b, c, xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy], xx * a + xy * b + xz * c)
}

impl Search {
    /// Takes a step of Newton's method, or half of the last one back if that did harm. It says whether to go on.
    fn advance(&mut self, values: [f64; 9], cell: f64) -> bool {
        let residual: [f64; 3] = from_fn(|axis| self.offset[axis] + values[axis]);
        if length(residual) > self.miss {
            self.step = self.step.map(|part| part / 2.0);
            self.offset = from_fn(|axis| self.offset[axis] - self.step[axis]);
            return true;
        }
        let ([xx, xy, xz, yy, yz, zz], det) =
            cofactors(from_fn(|n| f64::from(PAIRS[n].0 == PAIRS[n].1) + values[3 + n]));
        let times_residual = |row: [f64; 3]| row[0] * residual[0] + row[1] * residual[1] + row[2] * residual[2];
        self.step = [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]].map(|row| -times_residual(row) / det);
        self.offset = from_fn(|axis| self.offset[axis] + self.step[axis]);
        self.miss = length(residual);
        let is_done = length(self.step) <= (LAST_STEP * length(self.offset).min(cell)).max(RESOLUTION * cell);
        !is_done
    }
}

impl Displacement {
    /// The displacement with the given components.
    pub fn new(field: [Expr; 3]) -> Displacement {
        Displacement { values: field.into_iter().chain(PAIRS.map(|(i, j)| derivative(&[j], field[i]))).collect() }
    }

    /// What a routine must declare that it reads.
    pub fn reads(&self) -> Vec<Expr> {
        self.values.clone()
    }

    /// For each of this process's `targets` the q that is taken there, unless the map is too folded to tell for any
    /// process. All processes call it together, and each result depends on its own target alone.
    pub fn origins(&self, context: &mut Context, targets: &[[f64; 3]]) -> Result<Option<Vec<[f64; 3]>>> {
        let cell = context.grid().spacing().into_iter().fold(f64::INFINITY, f64::min);
        let start = |target| Search { target, offset: [0.0; 3], step: [0.0; 3], miss: f64::INFINITY };
        let mut open: Vec<Search> = (0..targets.len()).map(start).collect();
        let mut origins = targets.to_vec();
        for _ in 0..MOST_ROUNDS {
            if context.ranks().greatest(open.len() as f64) == 0.0 {
                return Ok(Some(origins));
            }
            let guesses: Vec<[f64; 3]> = open.iter().map(|search| origins[search.target]).collect();
            let found = context.interpolate(&self.values, &guesses)?;
            let mut columns = found.columns().into_iter();
            open.retain_mut(|search| {
                let values = columns.next().expect("each guess has its values");
                let goes_on = search.advance(from_fn(|n| values[n]), cell);
                origins[search.target] = from_fn(|axis| targets[search.target][axis] + search.offset[axis]);
                goes_on
            });
        }
        Ok(None)
    }
}
