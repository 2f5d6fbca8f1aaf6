//! Small dense systems of linear equations, solved by nalgebra's LU decomposition with partial pivoting.
//!
//! No function here is generic, so nalgebra's code is compiled once, and optimised in every build. The decomposition
//! gives the same bits on every processor. nalgebra's matrix products do not, and so are not offered.

use nalgebra::{DMatrix, Matrix4, Vector4};

/// Solves A X = B. The square `matrix` A, the right `sides` B and the result X are all given row by row, and B may have
/// any number of columns. If A is singular, X is NaN.
///
/// # Panics
/// Unless A is square, and B has as many rows.
pub fn solve(matrix: &[f64], sides: &[f64]) -> Vec<f64> {
    let size = matrix.len().isqrt();
    let mut unknowns = DMatrix::from_row_slice(size, sides.len() / size, sides);
    if !DMatrix::from_row_slice(size, size, matrix).lu().solve_mut(&mut unknowns) {
        unknowns.fill(f64::NAN);
    }
    unknowns.transpose().data.into()
}

/// Solves four equations A x = b without allocating. If A is singular, x is NaN.
pub fn solve_four(rows: &[[f64; 4]; 4], side: [f64; 4]) -> [f64; 4] {
    let solution = Matrix4::from_row_slice(rows.as_flattened()).lu().solve(&Vector4::from(side));
    solution.map_or([f64::NAN; 4], Into::into)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_system_that_needs_pivoting_is_solved_for_each_side() {
        assert_eq!(solve(&[0.0, 2.0, 4.0, 1.0], &[2.0, 4.0, 6.0, 5.0, 10.0, 3.0]), [1.0, 2.0, 0.0, 1.0, 2.0, 3.0]);
        let rows = [[0.0, 1.0, 0.0, 0.0], [2.0, 0.0, 0.0, 0.0], [0.0, 0.0, 1.0, 1.0], [0.0, 0.0, 0.0, 4.0]];
        assert_eq!(solve_four(&rows, [2.0, 2.0, 7.0, 16.0]), [1.0, 2.0, 3.0, 4.0]);
    }

    #[test]
    fn a_singular_system_gives_nan() {
        assert!(solve(&[1.0, 2.0, 2.0, 4.0], &[1.0, 1.0]).iter().all(|value| value.is_nan()));
        assert!(solve_four(&[[1.0; 4]; 4], [1.0; 4]).iter().all(|value| value.is_nan()));
    }
}
