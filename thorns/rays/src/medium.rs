//! What a ray needs of the spacetime at its place. It is differenced on the grid, and then interpolated.

use std::array::from_fn;
use std::f64::consts::PI;

use cereus_framework::Expr;
use cereus_framework::expressions::derivative;
use cereus_interfaces::curvature::weyl;
use cereus_interfaces::matter::{energy, momentum, stress, vel, w};
use cereus_interfaces::spacetime::{alpha, beta, curv, gamma, gt, psi};

pub(crate) type Vector = [f64; 3];
pub(crate) type Matrix = [Vector; 3];

const PAIRS: [[usize; 2]; 6] = [[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]];

/// The fields at one event.
pub(crate) struct Medium<'a> {
    pub lapse: f64,
    pub shift: Vector,
    pub lapse_slope: Vector,
    /// ∂_i β^j.
    pub shift_slope: Matrix,
    pub metric: Matrix,
    /// ∂_k γ_ij.
    pub metric_slope: [Matrix; 3],
    pub curvature: Matrix,
    pub electric: Matrix,
    pub magnetic: Matrix,
    /// 4π (ℰ γ_ij + S_ij).
    pub focus: Matrix,
    /// 8π J_i.
    pub flow: Vector,
    /// The fluid's u_i.
    pub velocity: Vector,
    /// For each known horizon, a value that is positive near it.
    pub horizons: &'a [f64],
}

/// The expressions for a [`Medium`], in the order in which that reads them, up to the horizons.
pub(crate) fn sources() -> Vec<Expr> {
    let symmetric = |value: &dyn Fn(&[usize]) -> Expr| PAIRS.map(|pair| value(&pair)).to_vec();
    let vector = |value: &dyn Fn(usize) -> Expr| (0..3).map(value).collect::<Vec<_>>();
    let slope = |axis: usize, value: Expr| derivative(&[axis], value);
    let factor = psi.value();
    let [electric, magnetic] = weyl();
    let metric_slope = |k: usize| {
        symmetric(&|ij| (slope(k, gt.at(ij)) - 2.0 * gt.at(ij) * slope(k, factor) / factor) / (factor * factor))
    };
    [
        vec![alpha.value()],
        vector(&|i| beta.at(&[i])),
        vector(&|i| slope(i, alpha.value())),
        (0..3).flat_map(|i| vector(&|j| slope(i, beta.at(&[j])))).collect(),
        symmetric(&|ij| gamma.at(ij)),
        (0..3).flat_map(metric_slope).collect(),
        symmetric(&|ij| curv.at(ij)),
        symmetric(&|ij| electric.component(ij)),
        symmetric(&|ij| magnetic.component(ij)),
        symmetric(&|ij| 4.0 * PI * (energy.value() * gamma.at(ij) + stress.at(ij))),
        vector(&|i| 8.0 * PI * momentum.at(&[i])),
        vector(&|i| w.value() * (0..3).map(|j| gamma.at(&[i, j]) * vel.at(&[j])).sum::<Expr>()),
    ]
    .concat()
}

struct Reader<'a>(&'a [f64]);

impl Reader<'_> {
    fn take<const N: usize>(&mut self) -> [f64; N] {
        let (first, rest) = self.0.split_first_chunk().expect("there is a value for each source");
        self.0 = rest;
        *first
    }

    fn symmetric(&mut self) -> Matrix {
        let [xx, xy, xz, yy, yz, zz] = self.take();
        [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]
    }
}

impl Medium<'_> {
    /// Reads the medium from the values of the [`sources`], which those for the horizons follow.
    pub fn new(values: &[f64]) -> Medium<'_> {
        let mut reader = Reader(values);
        Medium {
            lapse: reader.take::<1>()[0],
            shift: reader.take(),
            lapse_slope: reader.take(),
            shift_slope: from_fn(|_| reader.take()),
            metric: reader.symmetric(),
            metric_slope: from_fn(|_| reader.symmetric()),
            curvature: reader.symmetric(),
            electric: reader.symmetric(),
            magnetic: reader.symmetric(),
            focus: reader.symmetric(),
            flow: reader.take(),
            velocity: reader.take(),
            horizons: reader.0,
        }
    }
}

pub(crate) fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(crate) fn cross(a: Vector, b: Vector) -> Vector {
    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| a[i] * b[j] - a[j] * b[i])
}

pub(crate) fn times(matrix: &Matrix, vector: Vector) -> Vector {
    matrix.map(|row| dot(row, vector))
}

/// a·M·b.
pub(crate) fn between(a: Vector, matrix: &Matrix, b: Vector) -> f64 {
    dot(a, times(matrix, b))
}

/// The inverse of a symmetric matrix, and its determinant.
pub(crate) fn inverse(matrix: &Matrix) -> (Matrix, f64) {
    let adjugate: Matrix = from_fn(|i| cross(matrix[(i + 1) % 3], matrix[(i + 2) % 3]));
    let determinant = dot(matrix[0], adjugate[0]);
    (adjugate.map(|row| row.map(|entry| entry / determinant)), determinant)
}
