//! Small systems of linear equations.

use cereus_framework::ndarray::{Array2, Axis, concatenate};

/// Solves linear equations whose rows end in one or more right sides. Each row of the result has one unknown, for each.
pub(crate) fn eliminate(mut rows: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let count = rows.len();
    for n in 0..count {
        let pivot = (n..count).max_by(|&a, &b| rows[a][n].abs().total_cmp(&rows[b][n].abs())).unwrap_or(n);
        rows.swap(n, pivot);
        let own = std::mem::take(&mut rows[n]);
        for row in rows.iter_mut().filter(|row| !row.is_empty()) {
            let factor = row[n] / own[n];
            row[n..].iter_mut().zip(&own[n..]).for_each(|(entry, above)| *entry -= factor * above);
        }
        rows[n] = own;
    }
    rows.iter().enumerate().map(|(n, row)| row[count..].iter().map(|side| side / row[n]).collect()).collect()
}

/// The X for which `matrix` X = `sides`.
pub(crate) fn solve(matrix: &Array2<f64>, sides: &Array2<f64>) -> Array2<f64> {
    let both = concatenate![Axis(1), *matrix, *sides];
    let solution = eliminate(both.rows().into_iter().map(|row| row.to_vec()).collect());
    Array2::from_shape_fn(sides.dim(), |(row, column)| solution[row][column])
}
