//! Moves values between two levels. The coarse one has at least half the cells, and need not share the fine points.

use crate::block_array::{Field, span};

/// How many ghost points a transfer reads.
pub(crate) const REACH: usize = 2;

/// Along one axis, the points that a value is made of, with their weights.
type Weights = Vec<(isize, f64)>;

/// The average over the cell round a coarse point, with each fine value constant in its own cell. It keeps both a
/// constant and the mean. Where the cells are halved, the weights are ¼, ½, ¼.
fn averaging(index: isize, fine: isize, coarse: isize) -> Weights {
    // Lengths are in units of the box over 2 · fine · coarse.
    let (low, high) = ((2 * index - 1) * fine, (2 * index + 1) * fine);
    let overlap = |n: isize| (high.min((2 * n + 1) * coarse) - low.max((2 * n - 1) * coarse)).max(0);
    let below = index * fine / coarse;
    (below - 1..=below + 2).map(|n| (n, overlap(n) as f64 / (high - low) as f64)).collect()
}

/// Averaging adds Δ² f''/16 to a smooth f, in terms of the coarse Δ, and this takes it away again.
fn sharpening(index: isize, fine: isize, coarse: isize) -> Weights {
    let side = if fine == coarse { 0.0 } else { -1.0 / 16.0 };
    vec![(index - 1, side), (index, 1.0 - 2.0 * side), (index + 1, side)]
}

/// The cubic through the four nearest coarse points.
fn interpolation(index: isize, coarse: isize, fine: isize) -> Weights {
    let below = index * coarse / fine;
    let beyond = (index * coarse % fine) as f64 / fine as f64;
    let weight = |n: isize| (-1..=2).filter(|&m| m != n).map(|m| (beyond - m as f64) / (n - m) as f64).product();
    (-1..=2).map(|n| (below + n, weight(n))).collect()
}

/// Sets the coarse values to averages of the fine ones.
pub(crate) fn restrict(fine: (&Field, [usize; 3]), coarse: (&mut Field, [usize; 3])) {
    transfer(fine, coarse, averaging, |_, average| average);
}

/// Sets the coarse values to the fine values at the same places, where the cells are halved.
pub(crate) fn inject(fine: (&Field, [usize; 3]), coarse: (&mut Field, [usize; 3])) {
    transfer(fine, coarse, |index, _, _| vec![(2 * index, 1.0)], |_, value| value);
}

/// Raises the order of restricted `averages` from two to four, given the cells of the level that they came from.
///
/// Without it the longest waves reach the coarsest level too weak, and cycles converge half as fast.
pub(crate) fn sharpen(averages: (&Field, [usize; 3]), coarse: (&mut Field, [usize; 3])) {
    transfer(averages, coarse, sharpening, |_, value| value);
}

/// Adds the interpolated coarse values to the fine ones.
pub(crate) fn add_interpolated(coarse: (&Field, [usize; 3]), fine: (&mut Field, [usize; 3])) {
    transfer(coarse, fine, interpolation, |old, more| old + more);
}

fn transfer(
    (source, source_cells): (&Field, [usize; 3]),
    (target, target_cells): (&mut Field, [usize; 3]),
    weights: fn(isize, isize, isize) -> Weights,
    combine: impl Fn(f64, f64) -> f64 + Sync,
) {
    for (source, target) in source.iter().zip(target) {
        let indices = span(&target.region, 0);
        let [across, ..] = span(&source.region, REACH);
        let [along_x, along_y, along_z] = [0, 1, 2].map(|axis| {
            let all = |index| weights(index, source_cells[axis] as isize, target_cells[axis] as isize);
            let used = |index| all(index).into_iter().filter(|&(_, weight)| weight != 0.0).collect();
            indices[axis].clone().map(used).collect::<Vec<Weights>>()
        });
        target.update(|line: &mut Vec<f64>, [y, z], slots| {
            for (slot, row) in slots.enumerate() {
                line.clear();
                line.resize(across.len(), 0.0);
                for &(z, weight_z) in &along_z[(z - indices[2].start) as usize] {
                    for &(y, weight_y) in &along_y[(y - indices[1].start) as usize] {
                        let weight = weight_y * weight_z;
                        let values = source.row(slot, &across, [y, z]);
                        line.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
                    }
                }
                for (value, weights) in row.iter_mut().zip(&along_x) {
                    let terms = weights.iter().map(|&(x, weight)| weight * line[(x - across.start) as usize]);
                    *value = combine(*value, terms.sum());
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::{averaging, interpolation};

    #[test]
    fn averaging_keeps_constants_and_the_mean() {
        for fine in 1..30_isize {
            for coarse in [(fine + 1) / 2, fine] {
                let mut shares = vec![0.0; fine as usize];
                for weights in (0..coarse).map(|index| averaging(index, fine, coarse)) {
                    assert!((weights.iter().map(|(_, weight)| weight).sum::<f64>() - 1.0).abs() < 1e-15);
                    weights.iter().for_each(|&(n, weight)| shares[n.rem_euclid(fine) as usize] += weight);
                }
                assert!(shares.iter().all(|share| (share - coarse as f64 / fine as f64).abs() < 1e-15), "{shares:?}");
            }
        }
    }

    #[test]
    fn interpolation_is_exact_for_a_cubic() {
        let cubic = |x: f64| 1.0 + x * (2.0 - x * (3.0 - 5.0 * x));
        for (coarse, fine) in [(4, 8), (13, 25), (7, 7)] {
            for index in 0..fine {
                let terms = interpolation(index, coarse, fine).into_iter();
                let value: f64 = terms.map(|(n, weight)| weight * cubic(n as f64 / coarse as f64)).sum();
                assert!((value - cubic(index as f64 / fine as f64)).abs() < 1e-14);
            }
        }
    }
}
