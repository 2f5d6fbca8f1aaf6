//! The spin of a horizon, from its approximate Killing vectors, which know nothing of the coordinates.
//!
//! A vector φ^A = ε^AB ∂_B z has no divergence on the horizon, so J = ∮ K_ij φ^i s^j dA/8π does not depend on the
//! slicing. The three z that have the least shear ∮ |L_φ q|² for their ∮ z² stand for the rotations. Each is scaled as
//! that of a true rotation is, to ∮ z² dA = A³/48π², and the spin is the length of their three J. It is exact for any
//! horizon that has an axis of symmetry, on any slice.
//!
//! - Cook and Whiting, Phys. Rev. D 76, 041501 (2007), arXiv:0706.0199.
//! - Lovelace, Owen, Pfeiffer and Chu, Phys. Rev. D 78, 084017 (2008), arXiv:0805.4192.

use std::array::from_fn;
use std::f64::consts::PI;

use cereus_framework::Expr;
use cereus_framework::expressions::derivative;
use cereus_framework::ndarray::{Array1, Array2, ArrayView1, Axis, s};
use cereus_interfaces::spacetime::{gt, psi};

use crate::expansion::PAIRS;
use crate::harmonics::Jet;
use crate::sphere::{Vector, dot, moved};

/// The shear is raised by this, in units in which a sphere's rotations have none and its next z have 48.
const SHIFT: f64 = 1.0;
/// The steps of the inverse iteration. On a sphere each leaves 2% of the error.
const ITERATIONS: usize = 12;

type Matrix = [[f64; 2]; 2];

/// ψ and γ̄_ij, each followed by its three derivatives.
pub(crate) fn fields() -> Vec<Expr> {
    let values = [psi.value()].into_iter().chain(gt.components().into_iter().map(|part| part.value()));
    values.flat_map(|f| [f, derivative(&[0], f), derivative(&[1], f), derivative(&[2], f)]).collect()
}

/// A horizon at one of its points. Indices are along θ and φ on the unit sphere of directions, whose derivative is ∇.
pub(crate) struct Patch {
    /// The patch's proper area.
    area: f64,
    /// The horizon's metric q_AB, and its ∇_C q_AB.
    metric: Matrix,
    slopes: [Matrix; 2],
    /// K_Aj s^j.
    momentum: [f64; 2],
}

fn determinant(q: Matrix) -> f64 {
    q[0][0] * q[1][1] - q[0][1] * q[1][0]
}

impl Patch {
    /// The patch at the distance `h` from the centre, in the direction whose frame is `[n, e, f]` and whose share of
    /// the sphere is `weight`. There the [`fields`] have these `values`, and K_ij s^j is `momentum`.
    pub fn new([n, e, f]: [Vector; 3], weight: f64, h: Jet, values: ArrayView1<f64>, momentum: Vector) -> Patch {
        // γ̄_ij or one of its derivatives, on two vectors.
        let conformal = |part: usize, a: Vector, b: Vector| {
            dot(a, PAIRS.map(|row| dot(b, row.map(|place| values[4 * (1 + place) + part]))))
        };
        let product = |a, b| conformal(0, a, b) / values[0].powi(2);
        let change = |along: Vector, a, b| {
            let slope = |k: usize| conformal(1 + k, a, b) - 2.0 * values[1 + k] / values[0] * conformal(0, a, b);
            dot(along, from_fn(slope)) / values[0].powi(2)
        };
        let across = [e, f];
        let tangents: [Vector; 2] = from_fn(|a| moved(across[a].map(|part| h[0] * part), h[1 + a], n));
        let bend = |a: usize, c: usize| {
            let radial = n.map(|part| (h[3 + a + c] - f64::from(a == c) * h[0]) * part);
            moved(moved(radial, h[1 + a], across[c]), h[1 + c], across[a])
        };
        let slope = |c: usize, a: usize, b: usize| {
            change(tangents[c], tangents[a], tangents[b])
                + product(bend(a, c), tangents[b])
                + product(tangents[a], bend(b, c))
        };
        let metric = tangents.map(|a| tangents.map(|b| product(a, b)));
        Patch {
            area: 4.0 * PI * weight * determinant(metric).sqrt(),
            metric,
            slopes: from_fn(|c| from_fn(|a| from_fn(|b| slope(c, a, b)))),
            momentum: tangents.map(|tangent| dot(tangent, momentum)),
        }
    }

    /// For the φ of a function z: the two parts of L_φ q in an orthonormal frame, and K_ij φ^i s^j.
    fn flow(&self, z: &Jet) -> [f64; 3] {
        let q = self.metric;
        let volume = determinant(self.metric).sqrt();
        let growth = self
            .slopes
            .map(|dq| (q[1][1] * dq[0][0] - 2.0 * q[0][1] * dq[0][1] + q[0][0] * dq[1][1]) / (2.0 * volume * volume));
        let phi = [z[2] / volume, -z[1] / volume];
        let gradient: Matrix =
            from_fn(|a| [z[4 + a] / volume - phi[0] * growth[a], -z[3 + a] / volume - phi[1] * growth[a]]);
        let lie = |a: usize, b: usize| -> f64 {
            let term = |c: usize| phi[c] * self.slopes[c][a][b] + q[c][b] * gradient[a][c] + q[a][c] * gradient[b][c];
            term(0) + term(1)
        };
        let plus = lie(0, 0) / q[0][0];
        [plus, (lie(0, 1) - q[0][1] * plus) / volume, phi[0] * self.momentum[0] + phi[1] * self.momentum[1]]
    }
}

/// The spin, from the patches of a quadrature and the harmonics on each; and the share of the square of the functions z
/// that lies in their last two degrees.
pub(crate) fn measure(patches: &[Patch], harmonics: &[Vec<Jet>]) -> (f64, f64) {
    // The constant is left out, and each other harmonic is taken less its mean.
    let count = harmonics[0].len() - 1;
    let area = patches.iter().map(|patch| patch.area).sum::<f64>();
    let radius_squared = area / (4.0 * PI);
    let mut values = Array2::from_shape_fn((patches.len(), count), |(n, m)| harmonics[n][1 + m][0]);
    let shares: Array1<f64> = patches.iter().map(|patch| patch.area / area).collect();
    values -= &shares.dot(&values);
    values *= &shares.sqrt().insert_axis(Axis(1));

    let mut shears = Array2::zeros((2 * patches.len(), count));
    let mut spins = Array1::<f64>::zeros(count);
    for (n, patch) in patches.iter().enumerate() {
        for (m, z) in harmonics[n][1..].iter().enumerate() {
            let [plus, cross, momentum] = patch.flow(z).map(|part| radius_squared * part);
            shears[[2 * n, m]] = (2.0 * shares[n]).sqrt() * plus;
            shears[[2 * n + 1, m]] = (2.0 * shares[n]).sqrt() * cross;
            spins[m] += patch.area * momentum / (8.0 * PI);
        }
    }
    let square = gram(&values);
    let step = solve(&(gram(&shears) + SHIFT * &square), &square);

    // The inverse iteration starts from the rotations of the coordinates.
    let mut rotations = Array2::from_shape_fn((count, 3), |(m, n)| f64::from(m == n));
    for _ in 0..ITERATIONS {
        for n in 0..3 {
            let mut z = step.dot(&rotations.column(n));
            for other in rotations.columns().into_iter().take(n) {
                let overlap = other.dot(&square.dot(&z));
                z.scaled_add(-overlap, &other);
            }
            z /= z.dot(&square.dot(&z)).sqrt();
            rotations.column_mut(n).assign(&z);
        }
    }
    let spin_squared: f64 = rotations.columns().into_iter().map(|z| z.dot(&spins).powi(2) / 3.0).sum();
    let last = ((count + 1).isqrt() - 2).pow(2) - 1;
    (spin_squared.sqrt(), rotations.slice(s![last.., ..]).pow2().sum() / 3.0)
}

/// The X for which `matrix` X = `sides`.
fn solve(matrix: &Array2<f64>, sides: &Array2<f64>) -> Array2<f64> {
    let [matrix_by_rows, sides_by_rows] = [matrix, sides].map(|array| array.iter().copied().collect::<Vec<_>>());
    let solution = cereus_dense::solve(&matrix_by_rows, &sides_by_rows);
    Array2::from_shape_vec(sides.dim(), solution).expect("there is an unknown for each right side")
}

/// The product of a matrix's transpose with the matrix. ndarray's own product rounds in a way that depends on the
/// processor.
fn gram(matrix: &Array2<f64>) -> Array2<f64> {
    let columns = matrix.t().as_standard_layout().into_owned();
    Array2::from_shape_fn([matrix.ncols(); 2], |(a, b)| columns.row(a).dot(&columns.row(b)))
}
